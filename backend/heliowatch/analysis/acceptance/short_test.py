"""The short steady-state test (Kearney 2011, section 3.2): each run, or each level of a tower, against the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis.acceptance.calendar import Suspension
from heliowatch.analysis.acceptance.projection import Projection, mean_efficiency
from heliowatch.analysis.acceptance.verdicts import NO_PROJECTION, Comparison, Criterion, compare
from heliowatch.analysis.assessment import Assessment
from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.repeatability import Repeatability, repeatability
from heliowatch.arrays import Bools, Ints

_NO_METHOD = Reading(None, None, "A tower has several efficiencies, and the terms name none.")


@dataclass(frozen=True)
class ComparedRun:
    """`left_out` says why it does not count."""

    number: int
    start: int
    end: int
    left_out: str | None
    power: Comparison
    efficiency: Comparison


@dataclass(frozen=True)
class Basis:
    """`measured` marks the seconds after `start` that have a power. `efficiency` names the KPI to compare."""

    start: int
    measured: Bools
    suspensions: Sequence[Suspension]
    projection: Projection | None
    efficiency: str | None
    repeated: Repeatability | None


def _suspension_of(run: LevelResult, suspensions: Sequence[Suspension]) -> Suspension | None:
    return next((each for each in suspensions if each.start < run.end and run.start <= each.end), None)


def repeatability_of(assessment: Assessment, suspensions: Sequence[Suspension]) -> Repeatability | None:
    """Of a trough's runs that are neither excluded nor suspended."""
    plant, unknown = assessment.findings.plant, {"efficiency": Reading(None, None, "The test was suspended.")}
    runs = [replace(r, kpis=r.kpis | unknown) if _suspension_of(r, suspensions) else r for r in assessment.levels]
    return repeatability(plant, runs) if plant.field else None


def compare_runs(assessment: Assessment, basis: Basis, power: Criterion, efficiency: Criterion) -> list[ComparedRun]:
    """The projection is averaged over the same seconds as the run's means.

    Outliers are invalid runs (section 4.4.2). They are set aside only while they are no more than the plant allows.
    """
    found, outliers = [], basis.repeated.outliers if basis.repeated and basis.repeated.passed else {}
    for number, (run, excluded) in enumerate(zip(assessment.levels, assessment.excluded, strict=True), 1):
        start, end = run.start - 1, run.end  # a second is named by its end
        paused = _suspension_of(run, basis.suspensions)
        causes = {"Excluded": excluded, "Suspended": paused and paused.reason, "Outlier": outliers.get(number)}
        left_out = next((f"{kind}: {reason}" for kind, reason in causes.items() if reason), None)
        ends = np.flatnonzero(basis.measured[max(start - basis.start, 0) : end - basis.start])
        of_power, of_efficiency = _projected(basis.projection, ends + max(start, basis.start) + 1)
        measured = run.kpis[basis.efficiency] if basis.efficiency else _NO_METHOD
        found.append(
            ComparedRun(
                number,
                start,
                end,
                left_out,
                compare(run.kpis["thermal_power"], of_power, power, left_out),
                compare(measured, of_efficiency, efficiency, left_out),
            )
        )
    return found


def _projected(projection: Projection | None, ends: Ints) -> tuple[Reading, Reading]:
    power_w, efficiency = projection.over(ends) if projection else (np.empty(0), np.empty(0))
    if projection is None or not len(ends) or np.isnan(power_w).any():
        missing = Reading(None, None, "The projection does not cover the whole run." if projection else NO_PROJECTION)
        return missing, missing
    mean = mean_efficiency(power_w, efficiency)
    no_efficiency = Reading(None, None, "The projection gives no efficiency.")
    return Reading(float(power_w.mean()), None, None), no_efficiency if np.isnan(mean) else Reading(mean, None, None)
