"""Slows the analysis to the pace of a log, which would otherwise be all gaps."""

import math
from collections.abc import Iterable, Mapping
from statistics import median_low

import numpy as np

from heliowatch.analysis.levels import trim_s
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import LONGEST_HOLD_S, Series
from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Tag

_HOLD_INTERVALS = 1.5
# A steadiness period needs this many samples before their scatter and drift mean anything.
_SAMPLES_PER_PERIOD = 4
_SLOWEST_S = 900


def interval_s(time: Floats) -> float:
    return float(np.median(np.diff(time))) if len(time) > 1 else 0.0


def hold_s(interval_s: float) -> int:
    """How long a sample counts."""
    return min(math.ceil(round(_HOLD_INTERVALS * interval_s, 3)), LONGEST_HOLD_S)


def steady_period_s(plant: Plant, intervals_s: Iterable[tuple[str, float]]) -> tuple[float, int]:
    """The interval of the slowest role that steadiness is judged on, and the period that it calls for.

    Half of a role's sensors are enough, so a failing one with a few stray values does not set the pace.
    """
    slowest = dict(sorted(intervals_s))
    groups = [group for role in plant.judged_roles for group in plant.groups(role)]
    by_role = ([slowest[name] for name in group if name in slowest] for group in groups)
    slowest_s = max((median_low(each) for each in by_role if each), default=0.0)
    return slowest_s, max(plant.period_s, math.ceil(round(_SAMPLES_PER_PERIOD * slowest_s, 3)))


def extent(plant: Plant, tags: Mapping[str, Series]) -> tuple[int, int]:
    """The first and last second of a log.

    One so slow that a period has only a few rows cannot spare its last. That counts for as long as a level's trimmed
    end, so no level reaches beyond the log.
    """
    _, period_s = steady_period_s(plant, ((name, interval_s(each.time)) for name, each in tags.items()))
    first, last = min(each.time[0] for each in tags.values()), max(each.time[-1] for each in tags.values())
    trimmed = period_s > plant.period_s and not plant.field
    return math.ceil(first), math.floor(last) + (trim_s(period_s) if trimmed else 0)


def _slowed(plant: Plant, tag: Tag, interval_s: float, period_s: int) -> Tag:
    """One held sample must not pass for a steady period, and `max_step` is meant for samples at the live pace."""
    held_s = min(hold_s(interval_s), period_s / 2 if tag.role in plant.judged_roles else math.inf)
    max_step = tag.max_step if interval_s <= tag.max_age_s else None
    return tag.model_copy(update={"max_age_s": max(tag.max_age_s, held_s), "max_step": max_step})


def at_the_pace_of(plant: Plant, intervals_s: Mapping[str, float]) -> tuple[Plant, list[str]]:
    """The plant with longer maximum ages and a longer steadiness period where it needs them, and notes that say so."""
    slowest_s, period_s = steady_period_s(plant, intervals_s.items())
    if slowest_s > _SLOWEST_S:
        raise HeliowatchError(f"Samples {duration(slowest_s)} apart cannot show steadiness. Export them more closely.")
    held = {name: _slowed(plant, tag, intervals_s.get(name, 0), period_s) for name, tag in plant.tags.items()}
    if period_s == plant.period_s:
        return plant.model_copy(update={"tags": held}), []
    if plant.field:
        period_s = math.ceil(period_s / plant.runs.align_s) * plant.runs.align_s
        longer = {"duration_s": period_s, "max_duration_s": max(plant.runs.max_duration_s, period_s)}
        slowed = plant.model_copy(update={"tags": held, "runs": plant.runs.model_copy(update=longer)})
    else:
        longer = {"duration_s": period_s, "max_level_s": max(plant.steady.max_level_s, 2 * period_s)}
        slowed = plant.model_copy(update={"tags": held, "steady": plant.steady.model_copy(update=longer)})
    return slowed, [f"Samples are {duration(slowest_s)} apart, so steadiness is judged over {duration(period_s)}."]
