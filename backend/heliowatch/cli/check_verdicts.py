"""Judges the tags and frames that `heliowatch check` has heard, as the monitor would."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.survey import Findings
from heliowatch.analysis.frames import digest
from heliowatch.analysis.recording import Quality, Recording, Series
from heliowatch.analysis.redundancy import vote
from heliowatch.analysis.screening import explain, screen, state_at
from heliowatch.arrays import floats
from heliowatch.importing.assignments import MOST_COOLING_K, fitting_unit, sensible_range
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.plant.tags import Role


@dataclass(frozen=True)
class TagState:
    """`value` is as the source gave it, before any calibration."""

    source: str | None
    value: float | None = None
    quality: Quality = Quality.STALE
    advice: str | None = None

    @property
    def label(self) -> str:
        if self.source is None:
            return "no source"
        return "silent" if self.quality is Quality.STALE else self.quality.name.lower().replace("_", " ")


def frame_fault(plant: Plant, findings: Findings, now: float) -> str | None:
    if frame := findings.newest_frame:
        sight = sight_named(plant, frame.camera)
        camera, digests = sight.settings, [digest(sight, each.pixels_c) for each in findings.frames]
        if camera.check_frozen and digests[0] is not None and digests[1:] == digests[:1]:
            return "The newest two frames are the very same picture, noise and all. The camera looks frozen."
        if now - frame.time <= camera.max_age_s and frame.seen >= camera.min_seen_percent / 100:
            return None
    return "No usable frame is arriving. Check the camera's export, its clock and its view."


def tag_states(plant: Plant, found: Mapping[str, Findings], now: float) -> dict[str, TagState]:
    states = dict.fromkeys(plant.tags, TagState(None))
    newest = [sample for findings in found.values() for sample in findings.newest.values()]
    outlets = [(plant.tags[each.tag], each.value) for each in newest if each.tag in plant.tags_for(Role.T_OUT)]
    outlet_k = max((float(tag.to_si(value)) for tag, value in outlets if value is not None), default=None)
    for source, findings in found.items():
        for name in findings.tags:
            if findings.outage:
                states[name] = TagState(source, quality=Quality.LINK_DOWN)
            elif sample := findings.newest.get(name):
                states[name] = _judged(plant, source, sample, now, outlet_k)
            else:
                states[name] = TagState(source, advice=f"Nothing came for {name}. Check its address, or --wait longer.")
    at = floats([now])
    good = {name: Series.of(at - 1, floats([state.value])) for name, state in states.items() if not state.quality}
    for role in {plant.tags[name].role for name in plant.measuring_tags}:
        voted = vote(plant, Recording(good), role, at)
        for name, quality in zip(voted.names, voted.quality[0], strict=True):
            if quality == Quality.DISAGREES:
                advice = explain(name, plant.tags[name], Quality.DISAGREES)
                states[name] = replace(states[name], quality=Quality.DISAGREES, advice=advice)
    return states


def _judged(plant: Plant, source: str, sample: Sample, now: float, outlet_k: float | None) -> TagState:
    name, tag = sample.tag, plant.tags[sample.tag]
    raw = Series(floats([min(sample.time, now)]), floats([sample.value]), np.array([sample.quality]))
    quality = Quality(state_at(tag, screen(plant, name, raw), floats([now]))[1][0])
    advice = explain(name, tag, quality)
    if quality in (Quality.GOOD, Quality.OUT_OF_RANGE) and (unit := _likely_unit(plant, name, raw.value[0], outlet_k)):
        quality = Quality.OUT_OF_RANGE
        advice = f'{name} makes no sense in {tag.unit}, but would in {unit}. If so, set unit = "{unit}" and its range.'
    elif quality is Quality.OUT_OF_RANGE and plant.sources[source].protocol == "modbus":
        advice = f"{advice} --register {name} shows its other types and byte orders."
    return TagState(source, None if quality is Quality.STALE else sample.value, quality, advice)


def _likely_unit(plant: Plant, name: str, value: float, outlet_k: float | None) -> str | None:
    """Another unit in which the value makes sense, if it makes none in the tag's own."""
    tag = plant.tags[name]
    low, high = sensible_range(plant, tag)
    if tag.role is Role.T_IN and outlet_k is not None and plant.loop.properties.covers(outlet_k):
        high = min(high, float(tag.to_si.inverse(outlet_k + MOST_COOLING_K)))
    return None if (unit := fitting_unit(tag, value, low, high)) == tag.unit else unit
