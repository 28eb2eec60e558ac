"""What a test's raw data holds: its levels, what each steadiness criterion rejected, and how complete it is."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.finished import Stretch, scan, why_no_level
from heliowatch.analysis.frame_coverage import at_their_own_pace, frame_coverage
from heliowatch.analysis.kpis import conditions_of
from heliowatch.analysis.levels import Level
from heliowatch.analysis.pace import at_the_pace_of, extent, interval_s
from heliowatch.analysis.recording import Quality, Recording
from heliowatch.analysis.redundancy import vote
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant

MOST_LEVELS = 300
# Runs form no pairs, so they cost less. This is a month of short ones.
MOST_RUNS = 1000
_MOST_POINTS = 1500
_DRAWN = ("flow", "t_in", "t_out", "flux", "ani", "wind")
_SECONDS_AT_ONCE = 86_400


@dataclass(frozen=True)
class Rejection:
    """Seconds at which the period just ended failed a criterion. `alone_s` are those at which no other failed."""

    name: str
    label: str
    limit: str
    rejected_s: int
    alone_s: int
    spans: list[tuple[int, int]]


@dataclass(frozen=True)
class Coverage:
    """`share` is the part of the range that passed screening and voting. `digest` changes with any raw sample."""

    name: str
    samples: int
    share: float
    longest_gap_s: int
    digest: str


@dataclass(frozen=True)
class Timeline:
    """`conditions` are means over `step_s` from `start` on, in the units of `CONDITIONS`."""

    start: int
    step_s: int
    conditions: dict[str, Floats]
    judged_s: int
    steady_s: int
    rejections: list[Rejection]


@dataclass(frozen=True)
class Findings:
    """`plant` is fitted to the data, and `notes` say how. A table of levels has no timeline and no coverage."""

    plant: Plant
    levels: list[Level]
    notes: list[str]
    timeline: Timeline | None = None
    coverage: list[Coverage] = field(default_factory=list)


def survey(plant: Plant, recording: Recording, start: int, end: int) -> Findings:
    """Treats the recording as `heliowatch analyze` treats a file: it knows nothing from before or after it."""
    recording = replace(recording, frames=at_their_own_pace(plant, recording.frames))
    tags = {name: series for name, series in recording.tags.items() if np.isfinite(series.value).any()}
    if wanted := plant.lacking(tags):
        note = f"This range has no values for {' or '.join(wanted)}. Import them, or change the range."
        return Findings(plant, [], [note], None, _coverage(plant, recording, start, end))
    notes = []
    if absent := [name for name in plant.measuring_tags if name not in tags]:
        notes.append(f"This range has no values for {', '.join(absent)}, so the analysis goes without.")
    try:
        paced, pace_notes = at_the_pace_of(plant, {name: interval_s(series.time) for name, series in tags.items()})
    except HeliowatchError as error:
        return Findings(plant, [], [str(error)], None, _coverage(plant, recording, start, end))
    fitted = paced.narrowed(tags)
    first, last = extent(plant, tags)
    tally, levels = _Tally(plant, start, end), []
    for stretch in scan(fitted, replace(recording, tags=tags), first, last):
        levels += stretch.levels
        tally.add(replace(stretch, end=min(stretch.end, end)))
    if not levels:
        pace_notes += why_no_level(fitted, tally.reasons)[: None if plant.field else 1]
    return Findings(fitted, levels, notes + pace_notes, tally.timeline(), _coverage(paced, recording, start, end))


def joined(days: Sequence[Findings]) -> Findings:
    """For a test that is too large to read at once. It keeps what each criterion rejected, but not when."""
    useful = [day for day in days if day.levels] or days
    timelines = [day.timeline for day in days if day.timeline]
    rejections: dict[str, Rejection] = {}
    for each in (each for timeline in timelines for each in timeline.rejections):
        so_far = rejections.get(each.name, replace(each, rejected_s=0, alone_s=0, spans=[]))
        rejected_s, alone_s = so_far.rejected_s + each.rejected_s, so_far.alone_s + each.alone_s
        rejections[each.name] = replace(so_far, rejected_s=rejected_s, alone_s=alone_s)
    judged_s, steady_s = sum(each.judged_s for each in timelines), sum(each.steady_s for each in timelines)
    timeline = Timeline(timelines[0].start, 1, {}, judged_s, steady_s, list(rejections.values())) if timelines else None
    notes = list(dict.fromkeys(note.replace("This range", "A day") for day in useful for note in day.notes))
    notes.append("The range holds too many samples to be read at once, so each day was searched on its own.")
    return Findings(useful[-1].plant, [level for day in days for level in day.levels], notes, timeline)


class _Tally:
    """Gathers stretches into arrays with one element for each second from `start` to `end`."""

    def __init__(self, plant: Plant, start: int, end: int) -> None:
        self.reasons: Counter[str] = Counter()
        self._plant, self._start, self._count = plant, start, end - start + 1
        self._conditions: dict[str, Floats] = {}
        self._failed: dict[tuple[str, str, str], Bools] = {}
        self._judged = np.zeros(self._count, dtype=bool)

    def add(self, stretch: Stretch) -> None:
        signals = stretch.signals.between(stretch.start, stretch.end)
        where = slice(stretch.start - self._start, stretch.end + 1 - self._start)
        measured = conditions_of(self._plant, signals)
        for name, values in ((name, measured[name]) for name in _DRAWN if name in measured):
            self._conditions.setdefault(name, np.full(self._count, np.nan))[where] = values
        self._judged[where] = signals.has_data
        self.reasons.update(filter(None, stretch.steadiness.why_not[: len(signals.time)][signals.has_data]))
        for name, criterion in stretch.steadiness.criteria.items():
            failed = self._failed.setdefault((name, criterion.label, criterion.limit), np.zeros_like(self._judged))
            failed[where] = reasons.given(criterion.why_not[: len(signals.time)]) & signals.has_data

    def timeline(self) -> Timeline:
        step_s = math.ceil(self._count / _MOST_POINTS)
        starts = np.arange(0, self._count, step_s)
        means = {}
        for name, values in self._conditions.items():
            present = np.add.reduceat(floats(~np.isnan(values)), starts)
            means[name] = np.add.reduceat(np.nan_to_num(values), starts) / np.where(present > 0, present, np.nan)
        failures = sum(self._failed.values(), np.zeros(self._count, dtype=np.int64))
        rejections = [
            Rejection(
                *criterion,
                rejected_s=int(failed.sum()),
                alone_s=int((failed & (failures == 1)).sum()),
                spans=[(self._start + a, self._start + b) for a, b in _runs(failed, step_s)],
            )
            for criterion, failed in self._failed.items()
        ]
        steady = self._judged & (failures == 0)
        return Timeline(self._start, step_s, means, int(self._judged.sum()), int(steady.sum()), rejections)


def _runs(marked: Bools, bridge: int) -> list[tuple[int, int]]:
    """The first and last index of each run. Runs no more than `bridge` apart are one."""
    index = np.flatnonzero(marked)
    parts = np.split(index, np.flatnonzero(np.diff(index) > bridge) + 1)
    return [(int(part[0]), int(part[-1])) for part in parts if part.size]


def _coverage(plant: Plant, recording: Recording, start: int, end: int) -> list[Coverage]:
    ends = floats(np.arange(start + 1, end + 1))
    days = np.split(ends, np.arange(_SECONDS_AT_ONCE, len(ends), _SECONDS_AT_ONCE))
    believed: dict[str, Bools] = {}
    for role in {plant.tags[name].role for name in recording.tags}:
        good = np.vstack([vote(plant, recording, role, day).quality == Quality.GOOD for day in days])
        believed |= zip(plant.tags_for(role), good.T, strict=True)
    found = [_covered(name, raw.time, raw.value, believed[name]) for name, raw in recording.tags.items()]
    return found + [_covered(*camera) for camera in frame_coverage(plant, recording.frames, ends)]


def _covered(name: str, time: Floats, values: Floats, believed: Bools) -> Coverage:
    gap_s = max((last - first + 1 for first, last in _runs(~believed, 1)), default=0)
    digest = hashlib.sha256(time.tobytes() + np.nan_to_num(values, nan=-1e300).tobytes()).hexdigest()
    return Coverage(name, len(time), float(believed.mean()), gap_s, digest)
