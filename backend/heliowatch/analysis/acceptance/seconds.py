"""Sorts each second of a day into measured, known to be zero, a gap, or not counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.acceptance.calendar import Day, Suspension, suspended
from heliowatch.analysis.acceptance.projection import Projection
from heliowatch.analysis.pace import interval_s
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.arrays import Bools, Floats, Texts
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import FLUID_ROLES, Role

# The guideline's test readings (Kearney 2011, 3.3).
_READING_S = 10
_NO_DATA = "Nothing was recorded."


@dataclass(frozen=True)
class Seconds:
    """`power_w` is zero where the meters show that nothing flows, and NaN, with the reason, where it is not known.

    `counted` are the seconds within the daily hours that are not `suspended`. `reading_s` is the shortest time over
    which the log gives independent means.
    """

    plant: Plant
    day: Day
    signals: Signals
    power_w: Floats
    flowing: Bools
    why_not: Texts
    counted: Bools
    suspended: Bools
    projected_w: Floats
    projected_efficiency: Floats
    reading_s: int


def seconds_of(
    plant: Plant, recording: Recording, day: Day, suspensions: Sequence[Suspension], projection: Projection | None
) -> Seconds:
    """The recording must reach back as far as a sample can count and screening looks."""
    plant, ends = _fitted(plant, recording), day.ends
    signals = to_signals(plant, recording, day.start + 1, day.end)
    fluid, least_kg_s = plant.loop.properties, plant.averaging.min_flow_kg_s
    flowing = ~reasons.given(signals.no_power)
    # Each circuit on its own: one that runs backwards would otherwise cancel one that runs forwards.
    still = (np.abs(signals.flow_kg_s) < least_kg_s) & (np.abs(signals.circuit_flows_kg_s) < least_kg_s).all(axis=1)
    rise_j_kg = fluid.rise_j_kg(signals.t_in_k, signals.t_out_k)
    power_w = np.where(flowing, signals.flow_kg_s * rise_j_kg, np.where(still, 0.0, np.nan))
    why_not = reasons.first(
        reasons.when(~signals.has_data, _NO_DATA),
        reasons.when(signals.flow_kg_s <= -least_kg_s, "The flowmeter shows the fluid flowing backwards."),
        signals.no_power,
    )
    in_hours, paused = (ends > day.opens) & (ends <= day.closes), suspended(suspensions, ends)
    projected_w, efficiency = projection.over(ends) if projection else (np.full(len(ends), np.nan),) * 2
    logged = [recording.tags[name].time for role in FLUID_ROLES for name in plant.tags_for(role)]
    slowest_s = min(max(map(interval_s, logged)), plant.longest_hold_s)
    return Seconds(
        plant=plant,
        day=day,
        signals=signals,
        power_w=power_w,
        flowing=flowing,
        why_not=np.where(np.isnan(power_w), why_not, reasons.none(len(ends))),
        counted=in_hours & ~paused,
        suspended=paused,
        projected_w=projected_w,
        projected_efficiency=efficiency,
        reading_s=max(_READING_S, math.ceil(slowest_s)),
    )


def _fitted(plant: Plant, recording: Recording) -> Plant:
    """Without the sensors that were not logged but have a partner that was, and with a slow log's samples held.

    Only the hold that an import stored counts. Judging it from the samples would bridge the gaps of a failing link.
    """
    logged = {name for name, series in recording.tags.items() if np.isfinite(series.value).any()}
    groups = [group for role in {tag.role for tag in plant.tags.values()} for group in plant.groups(role)]
    alone = {name for group in groups if logged.isdisjoint(group) for name in group}
    computable = plant.tags_for(Role.INCIDENCE) if plant.knows_sun else []
    fitted = plant.narrowed(logged | alone.difference(computable))
    # A sample is held for at most half a steadiness period, and nothing is judged steady here.
    period_s = 2 * math.ceil(max(float(np.max(series.hold_s, initial=0)) for series in recording.tags.values()))
    table, settings = ("runs", plant.runs) if plant.field else ("steady", plant.steady)
    return fitted.model_copy(update={table: settings.model_copy(update={"duration_s": max(plant.period_s, period_s)})})
