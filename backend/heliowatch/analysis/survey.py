"""What a test's raw data holds: its levels, what each steadiness criterion rejected, and how complete it is."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.finished import Stretch, scan
from heliowatch.analysis.levels import Level
from heliowatch.analysis.recording import Recording, Series
from heliowatch.analysis.screening import screen, time_weighted
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

MOST_LEVELS = 300
_MOST_POINTS = 1500
_SAMPLES_PER_PERIOD = 4
_SLOWEST_S = 900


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
    """`share` is the part of the range with a believed value, and `digest` changes with any raw sample."""

    name: str
    samples: int
    believed: int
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
    tags = {name: replace(s, hold_s=0.0) for name, s in recording.tags.items() if np.isfinite(s.value).any()}
    for role in (Role.FLOW, Role.T_IN, Role.T_OUT):
        if not tags.keys() & plant.tags_for(role):
            note = (
                f"This range has no values for {' or '.join(plant.tags_for(role))}. Import them, or change the range."
            )
            return Findings(plant, [], [note], None, _coverage(plant, recording, start, end))
    notes = []
    if absent := [name for name in plant.measuring_tags if name not in tags]:
        notes.append(f"This range has no values for {', '.join(absent)}, so the analysis goes without.")
    try:
        paced, pace_notes = at_the_pace_of(plant, tags)
    except HeliowatchError as error:
        return Findings(plant, [], [str(error)], None, _coverage(plant, recording, start, end))
    fitted = paced.model_copy(update={"tags": {name: paced.tags[name] for name in tags}})
    first = math.ceil(min(series.time[0] for series in tags.values()))
    last = math.floor(max(series.time[-1] for series in tags.values()))
    tally, levels = _Tally(start, end), []
    for stretch in scan(fitted, replace(recording, tags=tags), first, last):
        levels += stretch.levels
        tally.add(stretch)
    if not levels:
        pace_notes.append(f"No period of {reasons.duration(fitted.steady.duration_s)} was steady.")
    return Findings(fitted, levels, notes + pace_notes, tally.timeline(), _coverage(paced, recording, start, end))


def at_the_pace_of(plant: Plant, tags: Mapping[str, Series]) -> tuple[Plant, list[str]]:
    """A log that is slower than the live link would otherwise be all gaps."""
    intervals_s = {name: float(np.median(np.diff(s.time))) if len(s.time) > 1 else 0.0 for name, s in tags.items()}
    held = {
        name: tag.model_copy(update={"max_age_s": max(tag.max_age_s, 1.5 * intervals_s.get(name, 0))})
        for name, tag in plant.tags.items()
    }
    judged = (Role.FLOW, Role.T_IN, Role.T_OUT, Role.FLUX)
    slowest_s = max(interval_s for name, interval_s in intervals_s.items() if plant.tags[name].role in judged)
    apart = reasons.duration(slowest_s)
    if slowest_s > _SLOWEST_S:
        raise HeliowatchError(f"Samples {apart} apart cannot show steadiness. Export them more closely.")
    period_s = max(plant.steady.duration_s, math.ceil(_SAMPLES_PER_PERIOD * slowest_s))
    steady = plant.steady.model_copy(
        update={"duration_s": period_s, "max_level_s": max(plant.steady.max_level_s, 2 * period_s)}
    )
    notes = []
    if period_s > plant.steady.duration_s:
        notes.append(f"Samples are {apart} apart, so steadiness is judged over {reasons.duration(period_s)}.")
    return plant.model_copy(update={"tags": held, "steady": steady}), notes


class _Tally:
    """Gathers stretches into arrays with one element for each second from `start` to `end`."""

    def __init__(self, start: int, end: int) -> None:
        self._start, self._count = start, end - start + 1
        self._conditions: dict[str, Floats] = {}
        self._failed: dict[tuple[str, str, str], Bools] = {}
        self._judged = np.zeros(self._count, dtype=bool)

    def add(self, stretch: Stretch) -> None:
        signals = stretch.signals.between(stretch.start, stretch.end)
        where = slice(stretch.start - self._start, stretch.end + 1 - self._start)
        measured = {
            "flow": signals.flow_kg_s,
            "t_in": signals.t_in_k - ZERO_CELSIUS_K,
            "t_out": signals.t_out_k - ZERO_CELSIUS_K,
            "flux": signals.flux_w_m2,
            "wind": signals.wind_m_s,
        }
        for name, values in measured.items():
            self._conditions.setdefault(name, np.full(self._count, np.nan))[where] = values
        self._judged[where] = signals.has_data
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
    edges = floats(np.arange(start, end + 1))
    found = []
    for name, raw in recording.tags.items():
        series = screen(plant, name, replace(raw, hold_s=0.0))
        covered_s = time_weighted(plant.tags[name], series, edges).covered_s
        believed = int(np.isfinite(series.value).sum())
        found.append(_covered(name, raw.time, believed, covered_s, raw.value))
    if camera := plant.camera:
        frames = recording.frames
        good = frames.seen >= camera.min_seen_percent / 100
        expires = np.append((frames.time + np.maximum(camera.max_age_s, frames.hold_s))[good], -np.inf)
        fresh = edges[1:] <= expires[np.searchsorted(frames.time[good], edges[1:], side="right") - 1]
        found.append(_covered("IR frames", frames.time, int(good.sum()), floats(fresh), frames.moments))
    return found


def _covered(name: str, time: Floats, believed: int, covered_s: Floats, values: Floats) -> Coverage:
    gap_s = max((last - first + 1 for first, last in _runs(covered_s == 0, 1)), default=0)
    digest = hashlib.sha256(time.tobytes() + np.nan_to_num(values, nan=-1e300).tobytes()).hexdigest()
    return Coverage(name, len(time), believed, float(covered_s.mean()), gap_s, digest)
