"""Sets a measured result against a projected one. The rule is the parties' to agree (Kearney 2011, 2.3 and 3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from heliowatch.analysis.kpis import Reading
from heliowatch.physics.uncertainty import COVERAGE_FACTOR

Rule = Literal["at_least", "at_least_with_uncertainty", "surely_at_least", "overlap_or_above", "overlap", "within"]
Verdict = Literal["pass", "fail"]

NO_PROJECTION = "No projection is attached."
NO_RULE = "No rule has been stated, and there is no default."
NO_MODEL_BAND = "The model's U95 has not been stated."


@dataclass(frozen=True)
class _Limits:
    """How many of each U95 count in the plant's favour, and whether too much fails as well."""

    measured: int
    model: int
    two_sided: bool
    wording: str


_RULES: dict[Rule, _Limits] = {
    "at_least": _Limits(0, 0, False, "the measured value is at least the projection less {}"),
    "at_least_with_uncertainty": _Limits(
        1, 0, False, "the measured value plus its U95 is at least the projection less {}"
    ),
    "surely_at_least": _Limits(-1, 0, False, "the measured value minus its U95 is at least the projection less {}"),
    "overlap_or_above": _Limits(
        1, 1, False, "the measured band reaches the projected band, lowered by {}, or is above"
    ),
    "overlap": _Limits(1, 1, True, "the measured band overlaps the projected band, widened by {} on each side"),
    "within": _Limits(0, 0, True, "the measured value is within {} of the projection, above or below"),
}


def needs_model_band(rule: Rule) -> bool:
    return bool(_RULES[rule].model)


@dataclass(frozen=True)
class Criterion:
    """Both percentages are of the projected value. Without a rule there is a comparison, but no verdict."""

    rule: Rule | None = None
    tolerance_percent: float | None = None
    model_u95_percent: float | None = None

    @property
    def wording(self) -> str | None:
        return self.rule and f"It passes if {_RULES[self.rule].wording.format(f'{self.tolerance_percent:g} %')}."


@dataclass(frozen=True)
class Comparison:
    """A measured value from `least` to `most` passes. `reason` says why there is no verdict."""

    measured: Reading
    projected: Reading
    overlap: bool | None = None
    least: float | None = None
    most: float | None = None
    verdict: Verdict | None = None
    reason: str | None = None


def compare(measured: Reading, projected: Reading, criterion: Criterion, withheld: str | None = None) -> Comparison:
    """`projected` comes without an uncertainty. With `withheld`, the bands are compared but no verdict is given."""
    if projected.value is not None:
        percent = criterion.model_u95_percent
        model_u = None if percent is None else abs(projected.value) * percent / 100 / COVERAGE_FACTOR
        projected = Reading(projected.value, model_u, None)
    if measured.value is None or measured.u is None or projected.value is None:
        return Comparison(measured, projected, reason=projected.reason or measured.reason)
    band, model_band = COVERAGE_FACTOR * measured.u, COVERAGE_FACTOR * (projected.u or 0)
    overlap = None if projected.u is None else abs(measured.value - projected.value) <= band + model_band
    if criterion.rule is None or criterion.tolerance_percent is None:
        return Comparison(measured, projected, overlap, reason=NO_RULE)
    limits = _RULES[criterion.rule]
    if limits.model and projected.u is None:
        withheld = withheld or NO_MODEL_BAND
    if projected.value <= 0:
        withheld = withheld or "The model projects no output for this time. Check the projection's time zone."
    if withheld:
        return Comparison(measured, projected, overlap, reason=withheld)
    allowance = projected.value * criterion.tolerance_percent / 100 + limits.measured * band + limits.model * model_band
    least, most = projected.value - allowance, projected.value + allowance if limits.two_sided else None
    passed = measured.value >= least and (most is None or measured.value <= most)
    return Comparison(measured, projected, overlap, least, most, "pass" if passed else "fail")


@dataclass(frozen=True)
class Tally:
    passed: int
    failed: int
    verdict: Verdict | None
    reason: str | None


def tally(runs: Sequence[Comparison], min_runs: int, max_failed_percent: float, withheld: str | None = None) -> Tally:
    """Every run that counts needs a verdict, or a projection that leaves out the poor runs would pass."""
    passed, failed = (sum(run.verdict == verdict for run in runs) for verdict in ("pass", "fail"))
    if undecided := [run for run in runs if run.verdict is None]:
        some = "" if len(undecided) == len(runs) else f"{len(undecided)} of {len(runs)} runs have no verdict. "
        withheld = f"{some}{undecided[0].reason}"
    elif len(runs) < min_runs:
        withheld = (
            f"The terms ask for at least {min_runs} valid {'runs' if min_runs > 1 else 'run'}; {len(runs)} count."
        )
    if withheld:
        return Tally(passed, failed, None, withheld)
    return Tally(passed, failed, "pass" if 100 * failed <= max_failed_percent * len(runs) else "fail", None)
