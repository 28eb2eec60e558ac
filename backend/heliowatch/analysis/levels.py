"""Joins steady seconds into levels. Those of a trough field are its test runs."""

from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.averages import Averages, average
from heliowatch.analysis.signals import Signals
from heliowatch.analysis.steadiness import Steadiness
from heliowatch.arrays import Bools, Ints
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


@dataclass(frozen=True)
class Level:
    """A steady level, averaged from `start` to `end`.

    It was recognised at `found`. Until `final` it could still grow, so live values in between use `opening`, the
    means of its first period. That keeps each live value independent of everything that came after it.
    """

    found: int
    final: int
    start: int
    end: int
    opening: Averages
    whole: Averages
    no_wall: str | None


def find_levels(plant: Plant, signals: Signals, steadiness: Steadiness, since: int) -> list[Level]:
    """The levels found from `since` on, given that no earlier one is still open then.

    A level lasts while steady periods overlap and their means stay near those of its first period. A trough's run
    lasts while every period is valid, and starts and ends on the plant's grid.
    """
    period = plant.period_s
    on_grid = steadiness.time % (plant.runs.align_s if plant.field else 1) == 0
    steady = np.flatnonzero(steadiness.steady & (steadiness.time >= since))
    levels = []
    while on_grid[steady].any():
        steady = steady[np.argmax(on_grid[steady]) :]
        first = steady[0]
        run = steady[: np.searchsorted(steady, first + plant.steady.max_level_s - plant.steady.duration_s, "right")]
        broken = np.diff(run, prepend=first) > 1 if plant.field else _broken(plant, steadiness, run)
        run = run[: np.argmax(broken)] if broken.any() else run
        last = run[on_grid[run]][-1]
        make = _run if plant.field else _level
        levels.append(make(plant, signals, int(steadiness.time[first]), int(steadiness.time[last])))
        steady = steady[np.searchsorted(steady, last + period) :]
    return levels


def _broken(plant: Plant, steadiness: Steadiness, run: Ints) -> Bools:
    first, tolerance_k = run[0], plant.power_on.temperature_tolerance_k
    broken: Bools = (
        (np.diff(run, prepend=first) >= plant.period_s)
        | (np.abs(steadiness.load[run] / steadiness.load[first] - 1) > plant.steady.same_load_percent / 100)
        | (np.abs(steadiness.t_in_k[run] - steadiness.t_in_k[first]) > tolerance_k)
        | (np.abs(steadiness.t_out_k[run] - steadiness.t_out_k[first]) > tolerance_k)
    )
    return broken


def _run(plant: Plant, signals: Signals, found: int, end: int) -> Level:
    """Its band keeps steps out of its ends, so nothing is trimmed. No live value draws on it."""
    start = found - plant.period_s + 1
    means = average(plant, signals.between(start, end), end - start + 1)
    return Level(found, end + plant.period_s, start, end, means, means, None)


def trim_s(period_s: int) -> int:
    """A period still passes with the first seconds of a step at either end, so the ends are left out of the means."""
    return period_s // 10


def _level(plant: Plant, signals: Signals, found: int, last_steady: int) -> Level:
    period = plant.steady.duration_s
    trim = trim_s(period)
    start, end = found - period + trim + 1, last_steady - trim
    opening, whole = (_own_frames(signals.between(start, stop)) for stop in (found - trim, end))
    if _why_no_wall(plant, whole) == _NO_FRAME:
        whole = _with_frame_from_ends(plant, whole, signals, found - period + 1, last_steady)
    return Level(
        found=found,
        final=last_steady + period,
        start=start,
        end=end,
        opening=average(plant, opening, len(opening.time)),
        whole=average(plant, whole, len(whole.time)),
        no_wall=_why_no_wall(plant, whole),
    )


def _own_frames(signals: Signals) -> Signals:
    """A frame from before the level may show the transient that led to it."""
    earlier = reasons.when(signals.oldest_frame_time < signals.time[0] - 1, _NO_FRAME)
    return replace(signals, no_wall=reasons.first(earlier, signals.no_wall))


def _with_frame_from_ends(plant: Plant, level: Signals, signals: Signals, first: int, last: int) -> Signals:
    """A level with no frame of its own takes one from its trimmed ends, if flow and flux were then the level's."""
    ends, limits = signals.between(first, last), plant.steady
    age_s = ends.time - ends.oldest_frame_time
    just_taken = (age_s <= 1) & ((age_s > 0) | (ends.time == signals.time[-1]))
    fits = just_taken & ~reasons.given(ends.no_wall)
    compared = [(ends.flow_kg_s, level.flow_kg_s, limits.flow_drift_percent)]
    if plant.tags_for(Role.FLUX):
        compared.append((ends.stepless_flux, level.stepless_flux, limits.flux_drift_percent))
    for then, throughout, percent in compared:
        fits &= np.abs(then / np.nanmean(throughout) - 1) <= percent / 100
    if not fits.any():
        return level
    taken = np.full(len(level.time), np.flatnonzero(fits)[-1])
    wall = ("wall_moments", "wall_seen", "wall_from_tags", "no_wall")
    return replace(level, **{name: getattr(ends, name)[taken] for name in wall})


def _why_no_wall(plant: Plant, signals: Signals) -> str | None:
    if not reasons.given(signals.no_wall).all():
        return None
    with_frame = signals.no_wall[signals.frame_time >= signals.time[0] - 1]
    if plant.camera and not with_frame.size:
        return _NO_FRAME
    return str(with_frame[-1] if with_frame.size else signals.no_wall[-1])


_NO_FRAME = "No IR frame was taken during this level."
