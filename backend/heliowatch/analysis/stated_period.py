"""A trough field's results over a period that the user names, and whether that would be a valid run."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.averages import average
from heliowatch.analysis.finished import LevelResult, arrange, results_of
from heliowatch.analysis.levels import Level
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.steadiness import judge
from heliowatch.arrays import Texts
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant

SHORTEST_S, LONGEST_S = 5, 86_400


@dataclass(frozen=True)
class StatedPeriod:
    """`why_not` lists every criterion for a run that it fails."""

    result: LevelResult
    why_not: list[str]


def check_period(plant: Plant, start: int, end: int) -> None:
    plant.require("trough", "A stated period")
    if not SHORTEST_S <= end - start <= LONGEST_S:
        raise HeliowatchError(f"A period ends from {SHORTEST_S} s to {reasons.duration(LONGEST_S)} after its start.")


def analyse_period(plant: Plant, recording: Recording, start: int, end: int) -> StatedPeriod:
    """The recording should reach back over the pre-test period."""
    check_period(plant, start, end)
    first_judged = min(start + plant.runs.duration_s, end)
    signals = to_signals(plant, recording, first_judged - plant.steady.duration_s + 1, end)
    within = signals.between(start + 1, end)
    means = average(plant, within, end - start)
    arranged = arrange(plant, [Level(end, end, start + 1, end, means, means, None)])
    power, incident, parasitic = (
        _gap(plant, why) for why in (within.no_power, within.no_incident, within.no_parasitic)
    )
    points = replace(arranged.points, no_power=power, no_incident=incident, no_parasitic=parasitic)
    arranged = replace(arranged, points=points)
    why_not = [f"It is shorter than a run, {reasons.duration(plant.runs.duration_s)}."]
    if end - start >= plant.runs.duration_s:
        failures = (Counter(filter(None, each.why_not)) for each in judge(plant, signals).criteria.values())
        why_not = [counts.most_common(1)[0][0] for counts in failures if counts]
    if end - start > plant.runs.max_duration_s:
        why_not.append(f"It is longer than a run, {reasons.duration(plant.runs.max_duration_s)}.")
    (result,) = results_of(plant, arranged)
    return StatedPeriod(result, why_not)


def _gap(plant: Plant, why_not: Texts) -> Texts:
    least, missing = plant.averaging.min_coverage_percent, reasons.given(why_not)
    if 100 * np.mean(~missing) >= least:
        return reasons.none(1)
    commonest = Counter(why_not[missing]).most_common(1)[0][0]
    return reasons.always(1, commonest if missing.all() else f"Less than {least:g} % of it is usable. {commonest}")
