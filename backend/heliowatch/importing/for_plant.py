"""Turns a table and a folder of frames into a recording of a plant."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_frame_file, read_frame, time_from_name
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import open_table, read_table
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch.plant.units import conversion

_USUAL_UNITS = ("degC", "K", "degF", "kg/s", "t/h", "kg/h", "kW/m2", "W/m2", "m/s", "km/h")
# A steadiness period needs this many samples before their scatter and drift mean anything.
_SAMPLES_PER_PERIOD = 4


@dataclass(frozen=True)
class PlantFiles:
    """`plant` is narrowed to the tags that the table has, and slowed to its pace. `notes` say how."""

    plant: Plant
    recording: Recording
    first: int
    last: int
    notes: list[str]


def read_for_plant(plant: Plant, table: Path, frames: Path | None, options: ReadOptions) -> PlantFiles:
    options = replace(options, timezone=options.timezone or plant.site.timezone)
    tags = _read_tags(plant, table, options)
    notes = []
    if absent := [name for name in plant.measuring_tags if name not in tags]:
        notes.append(f"{table.name} has no values for {', '.join(absent)}, so the analysis goes without.")
    plant = plant.model_copy(update={"tags": {name: plant.tags[name] for name in tags}, "sources": {}})
    plant, pace_notes = _at_the_pace_of(plant, tags)
    times = np.concatenate([series.time for series in tags.values()])
    first, last = math.ceil(times.min()), math.floor(times.max())
    frame_series = _read_frames(plant, frames, options, first, last) if frames else FrameSeries()
    return PlantFiles(plant, Recording(tags, frame_series), first, last, notes + pace_notes)


def _read_tags(plant: Plant, path: Path, options: ReadOptions) -> dict[str, Series]:
    columns = open_table(path, options).columns
    chosen = {}
    for name in plant.measuring_tags:
        named = [c for c in columns if name.casefold() in (c.name.casefold(), c.bare_name.casefold())]
        if len(named) > 1:
            raise HeliowatchError(f"{path.name} has {len(named)} columns for {name}. Rename all but one.")
        if named:
            chosen[name] = named[0]
    table = read_table(path, options, [column.name for column in chosen.values()]) if chosen else {}
    tags = {}
    for name, column in chosen.items():
        series, unit = table[column.name], plant.tags[name].unit
        if (convert := conversion(column.unit or unit, unit)) is None:
            raise HeliowatchError(f"{path.name} gives {name} in {column.unit}, but the plant file expects {unit}.")
        if np.isfinite(series.value).any():
            tags[name] = replace(series, value=convert(series.value))
            check_unit(plant, name, tags[name].value)
    for role in (Role.FLOW, Role.T_IN, Role.T_OUT):
        if not tags.keys() & plant.tags_for(role):
            raise HeliowatchError(
                f"{path.name} has no values for {' or '.join(plant.tags_for(role))}. Name its columns as the plant's "
                f"tags; they are now: {_some(column.name for column in columns)}."
            )
    return tags


def check_unit(plant: Plant, name: str, values: Floats) -> None:
    """Refuses a column that makes no sense in the tag's unit but would in another."""
    tag, known = plant.tags[name], values[np.isfinite(values)]
    low, high = tag.plausible
    if tag.role in (Role.T_IN, Role.T_OUT) and (from_celsius := conversion("degC", tag.unit)):
        high = min(high, float(from_celsius(plant.loop.properties.range_c[1])))
    # Nights read about zero in any unit, so the upper readings decide.
    typical = float(np.quantile(known, 0.75)) if known.size else low
    if low <= typical <= high:
        return
    for unit in _USUAL_UNITS:
        if (convert := conversion(unit, tag.unit)) and low <= convert(typical) <= high:
            raise HeliowatchError(
                f"{name} reads about {typical:.4g}, outside {low:g} to {high:g} {tag.unit}. If it is in {unit}, "
                f"name the column '{name} [{unit}]' or change the tag's unit in the plant file."
            )


def _at_the_pace_of(plant: Plant, tags: Mapping[str, Series]) -> tuple[Plant, list[str]]:
    """A log that is slower than the live link would otherwise be all gaps."""
    intervals_s = {name: float(np.median(np.diff(s.time))) if len(s.time) > 1 else 0.0 for name, s in tags.items()}
    held = {
        name: tag.model_copy(update={"max_age_s": max(tag.max_age_s, 1.5 * intervals_s[name])})
        for name, tag in plant.tags.items()
    }
    judged = (Role.FLOW, Role.T_IN, Role.T_OUT, Role.FLUX)
    slowest_s = max(intervals_s[name] for name, tag in plant.tags.items() if tag.role in judged)
    if slowest_s > 900:
        raise HeliowatchError(f"Samples {duration(slowest_s)} apart cannot show steadiness. Export them more closely.")
    period_s = max(plant.steady.duration_s, math.ceil(_SAMPLES_PER_PERIOD * slowest_s))
    steady = plant.steady.model_copy(
        update={"duration_s": period_s, "max_level_s": max(plant.steady.max_level_s, 2 * period_s)}
    )
    notes = []
    if period_s > plant.steady.duration_s:
        notes.append(f"Samples are {duration(slowest_s)} apart, so steadiness is judged over {duration(period_s)}.")
    return plant.model_copy(update={"tags": held, "steady": steady}), notes


def _read_frames(plant: Plant, folder: Path, options: ReadOptions, first: int, last: int) -> FrameSeries:
    if plant.camera is None:
        raise HeliowatchError("The plant file has no [camera], so it cannot use --frames.")
    try:
        paths = [path for path in folder.iterdir() if is_frame_file(path.name) and path.is_file()]
    except OSError as error:
        raise HeliowatchError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    timed = sorted((time_from_name(path.name, options.timezone or "UTC"), path) for path in paths)
    during = [(time, path) for time, path in timed if first - plant.camera.max_age_s <= time <= last]
    if not during:
        raise HeliowatchError(
            f"None of the {len(paths)} frames in {folder} is from the time of the table. Frames are named like "
            "20260621T101500Z.csv; if the table's times are local, give --timezone."
        )
    # The other options describe the table.
    scale = ReadOptions(
        frame_scale=options.frame_scale, frame_offset=options.frame_offset, frame_unit=options.frame_unit
    )
    rows = []
    for time, path in during:
        pixels_c = read_frame(path, scale)
        try:
            frame = reduce_frame(plant.camera, time, pixels_c)
        except HeliowatchError as error:
            raise HeliowatchError(f"{path.name}: {error}") from error
        rows.append([time, frame.seen, *frame.moments])
    table = floats(rows)
    return FrameSeries(table[:, 0], table[:, 2:], table[:, 1])


def _some(names: Iterable[str], most: int = 20) -> str:
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")
