"""Turns a table and a folder of frames into a recording of a plant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliowatch.analysis.pace import at_the_pace_of, extent
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.importing.assignments import Assignment, assign, used
from heliowatch.importing.frame_folders import read_frames
from heliowatch.importing.mapping import Choice, Match, match_columns
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted, some
from heliowatch.importing.survey import TableSurvey, survey_table
from heliowatch.plant.schema import Plant


@dataclass(frozen=True)
class PlantFiles:
    """`plant` is narrowed to the tags that the table has, and slowed to its pace. `notes` say how."""

    plant: Plant
    recording: Recording
    first: int
    last: int
    notes: list[str]


def read_for_plant(
    plant: Plant, table: Path, frames: Path | None, options: ReadOptions, given: Mapping[str, Choice] | None = None
) -> PlantFiles:
    """Takes the columns that are `given` or named as tags. It never acts on a guess."""
    survey = survey_table(table, options.at_site(plant.site.date_order), plant.site.timezone)
    assigned = _assigned(plant, table.name, survey, options, given or {})
    series = survey.table.whole([each.column.info.name for each in assigned.values()])
    notes = []
    if absent := [name for name in plant.measuring_tags if name not in assigned]:
        notes.append(f"{table.name} has no values for {', '.join(absent)}, so the analysis goes without.")
    tags = {name: each.in_tag_unit(series.pop(each.column.info.name)) for name, each in assigned.items()}
    plant = plant.narrowed(tags).model_copy(update={"sources": {}})
    tags, conflict_notes = _without_repeats(tags)
    first, last = extent(plant, tags)
    plant, pace_notes = at_the_pace_of(plant, {name: each.column.interval_s for name, each in assigned.items()})
    notes += [*pace_notes, *conflict_notes, *filter(None, (each.warning for each in assigned.values()))]
    frame_series = read_frames(plant, frames, options, first, last) if frames else FrameSeries()
    return PlantFiles(plant, Recording(tags, frame_series), first, last, [*notes, *survey.layout.notes])


def _assigned(
    plant: Plant, name: str, survey: TableSurvey, options: ReadOptions, given: Mapping[str, Choice]
) -> dict[str, Assignment]:
    columns = [column.info for column in survey.columns]
    listed = some(column.name for column in columns)
    for unknown in given.keys() - {column.name for column in columns}:
        raise HeliowatchError(f"{name} has no column {quoted(unknown)}. Its columns are: {listed}.")
    matches = {
        column: match if match.basis != "guess" and match.tag in plant.measuring_tags else Match()
        for column, match in match_columns(plant, columns, given, {}).items()
    }
    assignments = assign(plant, survey, matches, options)
    for each in assignments:
        if each.problem:
            how = f"--map '{each.column.info.name}={each.match.tag}:{each.likely_unit}'"
            raise HeliowatchError(f"{name}: {each.problem}" + (f" That is: {how}." if each.likely_unit else ""))
    assigned = dict(used(assignments))
    if wanted := plant.lacking(assigned):
        raise HeliowatchError(
            f"{name} has no values for {' or '.join(wanted)}. Name its columns as the plant's tags, or give "
            f"--map 'COLUMN={wanted[0]}'; they are now: {listed}."
        )
    return {tag: assigned[tag] for tag in plant.tags if tag in assigned}


def _without_repeats(tags: Mapping[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """As in an import, the first sample of each time counts."""
    distinct, conflicts = {}, {}
    for name, series in tags.items():
        leads = np.diff(series.time, prepend=-np.inf) > 0
        distinct[name] = replace(
            series, time=series.time[leads], value=series.value[leads], quality=series.quality[leads]
        )
        same = np.isclose(series.value, series.value[leads][np.cumsum(leads) - 1], rtol=1e-9, atol=0, equal_nan=True)
        if not same.all():
            conflicts[name] = series.time[~same]
    if not conflicts:
        return distinct, []
    count, first = sum(map(len, conflicts.values())), min(times[0] for times in conflicts.values())
    return distinct, [
        f"Where {some(conflicts, 6)} had differing values for one time, the first counts. That leaves out {count:,}, "
        f"from {to_datetime(first).isoformat()} on."
    ]
