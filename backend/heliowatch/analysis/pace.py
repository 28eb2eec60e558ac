"""Slows the analysis to the pace of a log, which would otherwise be all gaps."""

import math
from collections.abc import Mapping

import numpy as np

from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import LONGEST_HOLD_S
from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_HOLD_INTERVALS = 1.5
# A steadiness period needs this many samples before their scatter and drift mean anything.
_SAMPLES_PER_PERIOD = 4
_SLOWEST_S = 900


def interval_s(time: Floats) -> float:
    return float(np.median(np.diff(time))) if len(time) > 1 else 0.0


def hold_s(interval_s: float) -> int:
    """How long a sample counts."""
    return min(math.ceil(round(_HOLD_INTERVALS * interval_s, 3)), LONGEST_HOLD_S)


def at_the_pace_of(plant: Plant, intervals_s: Mapping[str, float]) -> tuple[Plant, list[str]]:
    """The plant with longer maximum ages and a longer steadiness period where it needs them, and notes that say so."""
    held = {
        name: tag.model_copy(update={"max_age_s": max(tag.max_age_s, hold_s(intervals_s.get(name, 0)))})
        for name, tag in plant.tags.items()
    }
    judged = (Role.FLOW, Role.T_IN, Role.T_OUT, Role.FLUX)
    slowest_s = max(seconds for name, seconds in intervals_s.items() if plant.tags[name].role in judged)
    if slowest_s > _SLOWEST_S:
        raise HeliowatchError(f"Samples {duration(slowest_s)} apart cannot show steadiness. Export them more closely.")
    period_s = max(plant.steady.duration_s, math.ceil(round(_SAMPLES_PER_PERIOD * slowest_s, 3)))
    steady = plant.steady.model_copy(
        update={"duration_s": period_s, "max_level_s": max(plant.steady.max_level_s, 2 * period_s)}
    )
    notes = []
    if period_s > plant.steady.duration_s:
        notes.append(f"Samples are {duration(slowest_s)} apart, so steadiness is judged over {duration(period_s)}.")
    return plant.model_copy(update={"tags": held, "steady": steady}), notes
