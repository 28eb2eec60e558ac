"""What an import would store, and what stands in its way. The preview shows this, and the import follows it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from heliowatch.analysis.pace import hold_s, interval_s, steady_period_s
from heliowatch.analysis.reasons import duration
from heliowatch.arrays import floats
from heliowatch.clock import to_datetime
from heliowatch.importing.assignments import Assignment, assign, used
from heliowatch.importing.coverage import Coverage
from heliowatch.importing.findings import Finding, FrameSurvey
from heliowatch.importing.frames import odd_shape, usual_shape
from heliowatch.importing.mapping import Choice, match_columns
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted, some
from heliowatch.importing.staging import StagedFile
from heliowatch.importing.survey import GAP_INTERVALS, TableSurvey
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import Sight, sights_of

_EARLIEST = 86_400
Frames = list[tuple[StagedFile, FrameSurvey]]


@dataclass(frozen=True)
class Given:
    """With a `file`, it holds only for the tables that have the same columns as that file."""

    column: str
    choice: Choice
    file: str | None = None


@dataclass(frozen=True)
class Problem:
    message: str
    file: str | None = None
    column: str | None = None


@dataclass(frozen=True)
class PlannedTable:
    file: StagedFile
    survey: TableSurvey
    assignments: list[Assignment]


@dataclass(frozen=True)
class Plan:
    """`groups` holds the tables by their `signature`, and `frames` is in time order."""

    options: ReadOptions
    groups: Mapping[str, list[PlannedTable]]
    frames: Frames
    problems: list[Problem]

    @property
    def tables(self) -> list[PlannedTable]:
        return [table for group in self.groups.values() for table in group]

    @property
    def files(self) -> list[StagedFile]:
        return [table.file for table in self.tables] + [file for file, _ in self.frames]

    @property
    def intervals_s(self) -> list[tuple[str, float]]:
        return [(tag, each.column.interval_s) for table in self.tables for tag, each in used(table.assignments)]

    @property
    def tags(self) -> list[str]:
        return list(dict(self.intervals_s))

    @property
    def frame_intervals_s(self) -> dict[str, float]:
        """By camera."""
        return {name: interval_s(np.unique([f.time for _, f in own])) for name, own in _by_camera(self.frames).items()}

    @property
    def frame_interval_s(self) -> float:
        """Of the slowest camera."""
        return max(self.frame_intervals_s.values(), default=0.0)

    @property
    def extent(self) -> tuple[float, float] | None:
        times = [time for table in self.tables for time in (table.survey.first, table.survey.last)]
        times += [frame.time for _, frame in self.frames]
        return (min(times), max(times)) if times else None

    @property
    def frame_spans(self) -> list[tuple[float, float]]:
        coverage = Coverage(GAP_INTERVALS * self.frame_interval_s)
        coverage.add(floats([frame.time for _, frame in self.frames]))
        return coverage.spans

    def choices(self, signature: str) -> dict[str, Choice]:
        assignments = self.groups[signature][0].assignments
        return {
            each.column.info.name: Choice(each.match.tag, each.match.unit) for each in assignments if each.match.basis
        }


def signature(survey: TableSurvey) -> str:
    """The same for tables with the same names and units, in any order."""
    columns = sorted((column.info.name, column.info.unit or "") for column in survey.columns)
    return hashlib.sha256(json.dumps(columns).encode()).hexdigest()


def joint_spans(tables: Sequence[PlannedTable]) -> list[tuple[float, float]]:
    coverage = Coverage(max((table.survey.gap_s for table in tables), default=0.0))
    for table in tables:
        coverage.add_spans(*floats(table.survey.spans).reshape(-1, 2).T)
    return coverage.spans


def make_plan(
    plant: Plant,
    findings: Mapping[StagedFile, Finding],
    options: ReadOptions,
    given: Sequence[Given],
    remembered: Mapping[str, Mapping[str, Choice]],
    now: float,
) -> Plan:
    """`remembered` holds earlier mappings by signature."""
    problems = [Problem(found, file.name) for file, found in findings.items() if isinstance(found, str)]
    alike: dict[str, dict[StagedFile, TableSurvey]] = defaultdict(dict)
    for file, found in findings.items():
        if isinstance(found, TableSurvey):
            alike[signature(found)][file] = found
            problems += _impossible_times(file, found.first, found.last, now)
    groups, unused = {}, set(given)
    for key, surveys in alike.items():
        columns = [column.info for column in next(iter(surveys.values())).columns]
        names, files = {column.name for column in columns}, {None, *(file.name for file in surveys)}
        own = [each for each in given if each.file in files and each.column in names]
        unused -= set(own)
        matches = match_columns(plant, columns, {each.column: each.choice for each in own}, remembered.get(key, {}))
        groups[key] = [
            PlannedTable(f, survey, assign(plant, survey, matches, options)) for f, survey in surveys.items()
        ]
        problems += _table_problems(groups[key])
    if not any(isinstance(found, str) for found in findings.values()):
        problems += [
            Problem(f"No table has a column {quoted(each.column)}.", None, each.column)
            for each in given
            if each in unused
        ]
    frames = [(file, found) for file, found in findings.items() if isinstance(found, FrameSurvey)]
    frames.sort(key=lambda pair: pair[1].time)
    problems += [problem for own in _by_camera(frames).values() for problem in _frame_problems(own, now)]
    return Plan(options, groups, frames, problems if findings else [Problem("There is no file yet. Upload one.")])


def warnings(plant: Plant, plan: Plan, stored_tags: Collection[str], stored_frames: bool) -> Iterator[str]:
    """`stored_tags` and `stored_frames` say what the database already has in the plan's period."""
    if shared := [tag for tag in plan.tags if tag in stored_tags] + (["frames"] * bool(plan.frames and stored_frames)):
        yield (
            f"This period already has stored data for {some(shared, 6)}. What is stored stays: equal values are not "
            "stored twice, and differing ones are reported as conflicts."
        )
    absent = [tag for tag in plant.measuring_tags if tag not in plan.tags and tag not in stored_tags]
    # A file that cannot be read yet may well have them.
    if absent and all(problem.column for problem in plan.problems):
        yield f"This period has no values for {some(absent)}. KPIs that need them are withheld until it has."
    slowest_s, period_s = steady_period_s(plant, plan.intervals_s)
    if period_s > plant.period_s:
        found, table = ("test runs", "runs") if plant.field else ("steady levels", "steady")
        yield (
            f"Samples are {duration(slowest_s)} apart, too slow to judge steadiness over the plant's "
            f"{duration(plant.period_s)}, so {found} may be missing. Export them more closely, or set "
            f"{table}.duration_s to {period_s} or more in the plant file."
        )
    if not plan.frames:
        return
    sights, frames = sights_of(plant), _by_camera(plan.frames)
    if plan.options.frame_scale and plan.options.frame_offset is None and plan.options.frame_unit is None:
        yield "With no --frame-offset, zero counts are 0 °C. Most cameras count from −273.15 °C."
    if absent := [name for name in sights if name not in frames]:
        yield f"These files have no frames from {some(absent)}. The semi-analytical results need every camera."
    for name, own in frames.items():
        yield from map(sights[name].about, _frame_warnings(plant, sights[name], plan, own))


def _by_camera(frames: Frames) -> dict[str, Frames]:
    found: dict[str, Frames] = defaultdict(list)
    for file, frame in frames:
        found[frame.camera].append((file, frame))
    return found


def _frame_warnings(plant: Plant, sight: Sight, plan: Plan, frames: Frames) -> Iterator[str]:
    camera, apart_s = sight.settings, plan.frame_intervals_s[sight.name]
    held_s = max(camera.max_age_s, min(hold_s(apart_s), plant.steady.duration_s / 2))
    if apart_s > held_s:
        yield (
            f"Frames are {duration(apart_s)} apart but count for {duration(held_s)}, so the "
            f"semi-analytical results will have gaps. Raise {sight.key}.max_age_s in the plant file."
        )
    if dim := [file.name for file, frame in frames if 100 * frame.seen < camera.min_seen_percent]:
        yield f"Too many pixels are dead, hidden or saturated for the analysis to use {some(dim, 3)}."
    if (same := _repeats(frames, camera.max_age_s)) and camera.check_frozen:
        yield (
            f"The very same picture goes on for over {duration(camera.max_age_s)} in {some(same, 3)}. They will be "
            "used as they are, so leave them out if the camera was frozen."
        )
    times = floats([frame.time for _, frame in frames])
    during = [(times >= each.survey.first - held_s) & (times <= each.survey.last) for each in plan.tables]
    if during and not np.any(during):
        yield "No frame is from the time of the tables. Check that both are in the same time zone."


def _repeats(frames: Frames, max_age_s: float) -> list[str]:
    runs = (list(run) for digest, run in groupby(frames, lambda pair: pair[1].digest) if digest is not None)
    return [file.name for run in runs for file, frame in run if frame.time - run[0][1].time > max_age_s]


def _table_problems(group: Sequence[PlannedTable]) -> list[Problem]:
    """One for each column, however many of the tables have it."""
    problems: dict[str, Problem] = {}
    for table in group:
        for each in table.assignments:
            if each.problem:
                name = each.column.info.name
                problems.setdefault(name, Problem(f"{table.file.name}: {each.problem}", table.file.name, name))
    if not any(used(table.assignments) for table in group):
        name = group[0].file.name
        return [Problem(f"{name}: No column with values has a tag. Choose the tags, or leave the file out.", name)]
    return list(problems.values())


def _frame_problems(frames: Frames, now: float) -> Iterator[Problem]:
    usual = usual_shape(frame.shape for _, frame in frames)
    for file, frame in frames:
        yield from _impossible_times(file, frame.time, frame.time, now)
        if frame.shape != usual:
            yield Problem(odd_shape(file.name, frame.shape, usual), file.name)


def _impossible_times(file: StagedFile, first: float, last: float, now: float) -> Iterator[Problem]:
    if last > now:
        yield Problem(
            f"{file.name} reaches {to_datetime(last):%Y-%m-%d %H:%M:%S} UTC, which is {duration(last - now)} in the "
            "future. Check the logger's clock, or give --timezone or --date-order.",
            file.name,
        )
    if first < _EARLIEST:
        yield Problem(
            f"{file.name} starts at {to_datetime(first):%Y-%m-%d %H:%M:%S} UTC, as if the logger's clock was not set. "
            "Correct those rows.",
            file.name,
        )
