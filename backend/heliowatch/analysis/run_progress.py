"""How far a trough field's present run has got. It looks ahead, where the search for runs only looks back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.levels import Level
from heliowatch.analysis.run_criteria import (
    Check,
    DataPoints,
    completeness,
    data_points,
    out_of_hours,
    stability,
    weather,
)
from heliowatch.analysis.signals import Signals
from heliowatch.plant.schema import Plant

Phase = Literal["waiting", "pre_test", "running", "valid"]
_FEWEST_POINTS, _STARTS_TRIED = 3, 30


@dataclass(frozen=True)
class Progress:
    """`reason` says what is waited for, or else what ended the stretch before this one.

    The run starts at `run_start`, which may lie ahead, if all stays as it is. `checks` cover the last `checked_s`.
    """

    time: int
    phase: Phase
    reason: str | None
    pre_test_s: int
    run_start: int | None
    checked_s: int
    checks: list[Check]


def progress(plant: Plant, signals: Signals, found: Sequence[Level]) -> Progress:
    """At the end of signals that span `plant.steady.duration_s`. `found` are the latest runs by then."""
    runs, points = plant.runs, data_points(plant, signals)
    now, last_run = int(points.time[-1]), found[-1] if found else None
    stable, disturbance = _stable_points(plant, points)
    checked = min(max(stable, _FEWEST_POINTS), runs.duration_s // runs.point_s)
    each_point = weather(plant, points, 1)[:2]
    unfit = np.logical_or.reduce([check.failed for check in each_point])
    fit_since = int(points.time[unfit].max(initial=points.time[0] - runs.point_s))
    in_weather = min(checked, max((now - fit_since) // runs.point_s, 1))
    checks = [*_stability(plant, points, checked), *weather(plant, points.last(in_weather), in_weather)]

    def at(phase: Phase, reason: str | None, start: int | None) -> Progress:
        held_s = min(stable * runs.point_s, runs.pre_test_s)
        return Progress(now, phase, reason, held_s, start, checked * runs.point_s, checks)

    missing = signals.no_power[-1] or signals.no_incident[-1]
    failing = next((check.reason for check in (*each_point[:1], *checks) if check.failed[-1]), None)
    if missing or failing or not stable:
        return at("waiting", missing or failing or disturbance, None)
    earliest = max(now - stable * runs.point_s + runs.pre_test_s, fit_since)
    still_valid = earliest <= now - runs.duration_s and not out_of_hours(plant, points.time[-1:])[0]
    if still_valid and last_run and now < last_run.end + runs.align_s <= last_run.start - 1 + runs.max_duration_s:
        return at("valid", None, last_run.start - 1)
    first = math.ceil(max(earliest, now - runs.duration_s, last_run.end if last_run else 0) / runs.align_s)
    starts = np.arange(first * runs.align_s, now + runs.pre_test_s + runs.align_s + 1, runs.align_s)
    too_late = out_of_hours(plant, starts + runs.duration_s)
    if reasons.given(too_late).all():
        return at("waiting", too_late[0], None)
    start = int(starts[np.argmin(reasons.given(too_late))])
    return at("pre_test" if start > now else "running", disturbance, start)


def _stability(plant: Plant, points: DataPoints, count: int) -> list[Check]:
    return [completeness(plant, points.last(count), count), *stability(plant, points.last(count), count)]


def _stable_points(plant: Plant, points: DataPoints) -> tuple[int, str | None]:
    """How many of the newest points could begin a pre-test period, and what was wrong before them."""
    window, step_s = plant.runs.duration_s // plant.runs.point_s, plant.runs.point_s
    why = reasons.first(*(c.why_not for c in (completeness(plant, points, window), *stability(plant, points, window))))
    if not why[-1]:
        failed = np.flatnonzero(reasons.given(why))
        return (len(points.time) - int(failed[-1]) - 1, why[failed[-1]]) if failed.size else (len(points.time), None)
    # The starts that are tried are fixed on the clock, so that the count rises evenly from one call to the next.
    stride, before = max(window // _STARTS_TRIED, 1), why[-1]
    for count in range(window - 1, _FEWEST_POINTS - 1, -1):
        if (points.time[-1] // step_s - count) % stride == 0 or count == _FEWEST_POINTS:
            reason = next((check.reason for check in _stability(plant, points, count) if check.failed[0]), None)
            if reason is None:
                return count, before
            before = reason
    return 0, before
