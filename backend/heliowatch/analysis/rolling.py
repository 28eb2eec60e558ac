"""KPIs for each second. Every value uses only data up to its own time, so recomputing gives what was shown live."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.averages import Averages, average, usable
from heliowatch.analysis.evaluation import NOT_PAIRED, Batch, Budget, Points, budgets, evaluate
from heliowatch.analysis.kpis import Column, conditions_of
from heliowatch.analysis.levels import Level, find_levels
from heliowatch.analysis.pairing import matches, no_level, pair
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.screening import lookback_s
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.analysis.steadiness import incomplete, judge
from heliowatch.arrays import Floats, Ints, Texts
from heliowatch.plant.schema import Plant


@dataclass(frozen=True)
class Rolling:
    """One element per second that has data. `conditions` are window means in the units of `CONDITIONS`."""

    time: Ints
    not_steady: Texts
    kpis: dict[str, Column]
    conditions: dict[str, Floats]


@dataclass(frozen=True)
class Span:
    """The seconds from `start` to `end` that are wanted, and what it takes to compute them.

    Levels are searched from `resume`, which is earlier than `start` if one is still open then, and are followed to
    their end up to `until`. `settled` are the levels that no data from `start` on can change.
    """

    start: int
    end: int
    resume: int
    until: int
    settled: Sequence[Level]

    @classmethod
    def plan(cls, plant: Plant, start: int, end: int, data_end: int, earlier: Sequence[Level]) -> "Span":
        """`earlier` are the levels found before `start`, as far back as `level_memory_s`."""
        still_open = [level.found for level in earlier if level.final > start]
        resume = min(still_open, default=start)
        settled = [level for level in earlier if level.found < resume]
        return cls(start, end, resume, min(data_end, end + plant.steady.max_level_s), settled)


def reach_s(plant: Plant) -> int:
    """How far apart a sample and a second can be while the one still affects the other, other than through levels."""
    return plant.steady.duration_s + math.ceil(plant.longest_hold_s + lookback_s(plant)) + 1


def level_memory_s(plant: Plant) -> int:
    """How long after it was found a level can affect live values."""
    paired_s = 0 if plant.field else math.ceil(plant.power_on.max_level_age_h * 3600)
    return plant.steady.max_level_s + paired_s + plant.steady.duration_s


def analyse_span(plant: Plant, recording: Recording, span: Span) -> tuple[Rolling, list[Level]]:
    """The span's seconds, and the levels found from its `resume` to its `end`."""
    period = plant.steady.duration_s
    signals = to_signals(plant, recording, span.resume - period + 1, span.until)
    steadiness = judge(plant, signals)
    levels = [level for level in find_levels(plant, signals, steadiness, span.resume) if level.found <= span.end]

    signals = signals.between(span.start - period + 1, span.end)
    wanted = np.flatnonzero(signals.has_data[period - 1 :])
    points, batches = _prepare(plant, signals, wanted, [*span.settled, *levels])
    rolling = Rolling(
        time=span.start + wanted,
        not_steady=steadiness.why_transient[span.start - span.resume + wanted],
        kpis=evaluate(plant, points, batches),
        conditions={name: values[wanted] for name, values in _conditions(plant, signals).items()},
    )
    return rolling, levels


def budgets_at(plant: Plant, recording: Recording, time: int, levels: Sequence[Level]) -> dict[str, Budget]:
    signals = to_signals(plant, recording, time - plant.steady.duration_s + 1, time)
    point, (batch,) = _prepare(plant, signals, np.zeros(1, dtype=np.int64), levels)
    return budgets(plant, point, batch.pairing)


def _prepare(plant: Plant, signals: Signals, wanted: Ints, levels: Sequence[Level]) -> tuple[Points, list[Batch]]:
    """`wanted` counts from the end of the signals' first steadiness period."""
    period, window = plant.steady.duration_s, plant.averaging.window_s
    recent = signals.between(int(signals.time[period - window]), int(signals.time[-1]))

    def gap(values: Floats, why_not: Texts) -> Texts:
        return reasons.first(why_not[window - 1 :], incomplete(plant, usable(values, why_not), window))

    points = Points(
        average(plant, recent, window),
        no_power=gap(recent.flow_kg_s, recent.no_power),
        no_flux=gap(recent.flux_w_m2, recent.no_flux),
        no_wind=recent.no_wind[window - 1 :],
        no_wall=gap(recent.wall_seen, recent.no_wall),
        no_incident=gap(recent.incident_w, recent.no_incident) if plant.field else None,
        no_parasitic=gap(recent.parasitic_w, recent.no_parasitic) if plant.field else None,
    )[wanted]
    if plant.field:
        return points, [Batch(np.arange(len(wanted)), NOT_PAIRED)]
    # Gusts would make the match flicker, so the wind is compared over a whole period, as a level's is.
    to_match = replace(points.averages, wind_m_s=windows.mean(signals.wind_m_s, period)[wanted])
    return points, _batches(plant, signals.time[period - 1 + wanted], to_match, levels)


def _batches(plant: Plant, time: Ints, points: Averages, levels: Sequence[Level]) -> list[Batch]:
    """Splits the points by which levels, as known at their time, they match."""
    if not levels or not time.size:
        return [Batch(np.arange(len(time)), no_level(plant))]
    memory_s = plant.power_on.max_level_age_h * 3600
    versions = Averages.join([version for level in levels for version in (level.opening, level.whole)])
    known_from = np.ravel([(level.found, level.final) for level in levels])
    known_until = np.ravel([(level.final, level.end + memory_s) for level in levels])
    known = (time[:, None] >= known_from) & (time[:, None] < known_until)
    superseded = (known & (points.calibration[:, None] != versions.calibration)).any(axis=1)
    drawn_on = np.column_stack([matches(plant, points, versions) & known, superseded])
    changes = np.flatnonzero((drawn_on[1:] != drawn_on[:-1]).any(axis=1)) + 1
    runs: dict[bytes, list[Ints]] = {}
    for run in np.split(np.arange(len(time)), changes):
        runs.setdefault(drawn_on[run[0]].tobytes(), []).append(run)
    batches = []
    for parts in runs.values():
        first = parts[0][0]
        pairing = pair(plant, versions[drawn_on[first, :-1]])
        if isinstance(pairing, str) and superseded[first]:
            pairing += " Levels from before the last change of calibration do not count."
        batches.append(Batch(np.concatenate(parts), pairing))
    return batches


def _conditions(plant: Plant, signals: Signals) -> dict[str, Floats]:
    period, window = plant.steady.duration_s, plant.averaging.window_s
    return {
        name: np.where(np.isnan(values[period - 1 :]), np.nan, windows.mean(values[period - window :], window))
        for name, values in conditions_of(plant, signals).items()
    }
