"""Counts how often the 95 % intervals of many campaigns hold the truth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.validation.campaigns import CASES, INDEPENDENT, METHODS, NO_FLAW, Outcome, run_campaign
from benchmarks.validation.checks import Check, Verdict, target
from benchmarks.validation.flaws import FLAWS
from heliowatch.arrays import Bools, Floats, floats

LEAST_CAMPAIGNS = 1000
_COVERAGE_PERCENT, _MOST_U95_POINTS = (93, 98), 5
_LABELS = dict(zip(METHODS, ("power-on", "load-corrected power-on", "semi-analytical"), strict=True))


def run_numbered(case: str, number: int, flawed: bool) -> list[Outcome]:
    """Without a flaw, and then with each. No two campaigns of the study have the same seed."""
    seed = len(CASES) * number + list(CASES).index(case)
    return run_campaign(CASES[case], seed, (NO_FLAW, *FLAWS) if flawed else (NO_FLAW,))


def held(outcomes: Outcome, measure: str) -> Bools:
    """By campaign and level. Where there is no result, nothing is held."""
    return np.abs(outcomes.errors[measure]) <= outcomes.u95[measure]


def _percent(counted: Bools | np.bool) -> Floats:
    return floats(100 * counted.sum(axis=0) / len(np.asarray(counted)))


def _span(values: Floats, digits: int = 1) -> str:
    return f"{np.fmin.reduce(values, axis=None):.{digits}f}-{np.fmax.reduce(values, axis=None):.{digits}f}"


def _mean(values: Floats) -> Floats:
    """Over the campaigns that have a result."""
    count = np.isfinite(values).sum(axis=0)
    return floats(np.nansum(values, axis=0) / np.where(count > 0, count, np.nan))


def coverage_checks(outcomes: Outcome) -> Iterator[Check]:
    """Fewer campaigns than `LEAST_CAMPAIGNS` scatter too much for a verdict on the intervals."""
    count, (low, high) = len(outcomes.disagree), _COVERAGE_PERCENT

    def judged(check: Check) -> Check:
        unjudged = replace(check, verdict=Verdict.MEASURED, beside=f"no verdict below {LEAST_CAMPAIGNS} campaigns")
        return check if count >= LEAST_CAMPAIGNS else unjudged

    for method, label in _LABELS.items():
        name, measure = label.capitalize(), f"efficiency_{method}"
        percent, u95_points = _percent(held(outcomes, measure)), 100 * outcomes.u95[measure]
        met = bool(((percent >= low) & (percent <= high)).all())
        yield judged(target(f"{name}, efficiency held, over the levels", met, f"{_span(percent)} %", f"{low}-{high} %"))
        largest = float(np.fmax.reduce(u95_points, axis=None))
        widest = f"{name}, largest U95 of any level and campaign, points"
        if method == "semi_analytical":
            yield Check(Verdict.MEASURED, widest, f"{largest:.2f}")
        else:
            over = f"at most {_MOST_U95_POINTS}; over it in {(u95_points > _MOST_U95_POINTS).any(axis=1).sum()}"
            yield judged(target(widest, largest <= _MOST_U95_POINTS, f"{largest:.2f}", f"{over} campaigns"))
        missing = np.isnan(u95_points)
        yield target(f"{name}, campaigns with a result", not missing.all(), str((~missing).any(axis=1).sum()), "any")
        for what, figure in (
            ("levels with no result", f"{missing.sum()} of {missing.size}"),
            ("mean U95, over the levels, points", _span(_mean(u95_points), 2)),
            ("mean error, over the levels, points", _signed(100 * _mean(outcomes.errors[measure]))),
            ("efficiency held at all levels at once", f"{_percent(held(outcomes, measure).all(axis=1)):.1f} %"),
            ("loss held, over the levels", f"{_span(_percent(held(outcomes, f'loss_{method}')))} %"),
        ):
            yield Check(Verdict.MEASURED, f"{name}, {what}", figure)
    name = "All-independent power-on"
    yield Check(Verdict.MEASURED, f"{name}, efficiency held", f"{_span(_percent(held(outcomes, INDEPENDENT)))} %")
    yield Check(Verdict.MEASURED, f"{name}, mean U95, points", _span(100 * _mean(outcomes.u95[INDEPENDENT])))
    yield Check(Verdict.MEASURED, "Campaigns in which the methods are said to disagree", _disagreeing(outcomes))


def _signed(values: Floats) -> str:
    return f"{np.fmin.reduce(values):+.2f} to {np.fmax.reduce(values):+.2f}"


def _disagreeing(outcomes: Outcome) -> str:
    return f"{_percent((outcomes.disagree > 0).any(axis=1)):.1f} %"


def flaw_check(name: str, outcomes: Outcome) -> Check:
    """Here a withheld result is no miss, for it misleads nobody. It is counted apart."""

    def worst(measure: str) -> str:
        shares = _mean(np.where(np.isnan(outcomes.errors[measure]), np.nan, held(outcomes, measure)))
        return f"{100 * np.fmin.reduce(shares):3.0f}"

    errors = outcomes.errors["efficiency_power_on"]
    shares = " ".join(worst(measure) for measure in (*(f"efficiency_{method}" for method in METHODS), INDEPENDENT))
    rest = (
        f"power-on error {_signed(100 * _mean(errors))} points, withheld {100 * np.isnan(errors).mean():.0f} %, "
        f"methods disagree in {_disagreeing(outcomes)}"
    )
    return Check(Verdict.MEASURED, name, shares, rest)


FLAW_COLUMNS = f"% held at the worst level by {', '.join(_LABELS.values())} and all-independent power-on"
