"""Checks the linear coverage intervals against Monte Carlo, after JCGM 101 section 8."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliowatch.analysis.assessment import Assessment, budgeted, model_of
from heliowatch.arrays import Floats
from heliowatch.physics.uncertainty import COVERAGE_FACTOR, Model, monte_carlo

Verdict = Literal["confirmed", "refuted", "undecided"]

SEED = 101
# What k = 2 covers of a normal distribution. Comparing with 95 % would find a difference where there is none.
PROBABILITY = math.erf(COVERAGE_FACTOR / math.sqrt(2))
LEVELS_PER_GROUP = 6
_TRIALS = (40_000, 200_000)
_TRIALS_AT_ONCE = 2000
# A test makes hundreds of comparisons, so each allows four standard errors of sampling noise.
_NOISE_WIDTHS = 4.0


@dataclass(frozen=True)
class Comparison:
    """`difference` is the larger of those at the two ends, and `noise` how much of it sampling could explain."""

    linear: tuple[float, float]
    sampled: tuple[float, float]
    difference: float
    tolerance: float
    noise: float
    trials: int
    verdict: Verdict


def numerical_tolerance(u: float, digits: int) -> float:
    """Half a unit in the last meaningful digit of the standard uncertainty (JCGM 101, 7.9.2)."""
    exponent = int(f"{u:.{digits - 1}e}".partition("e")[2])
    return 0.5 * 10.0 ** (exponent - digits + 1)


def compare(value: float, u: float, samples: Floats, digits: int) -> Comparison:
    """Refutes the linear interval only if an end is off by more than the tolerance, wherever sampling has put it.

    The rank of a quantile among the samples is binomial whatever their distribution, and that bounds each end.
    """
    tail = (1 - PROBABILITY) / 2
    spread = _NOISE_WIDTHS * math.sqrt(tail * (1 - tail) / len(samples))
    least, sampled, most = np.quantile(samples, np.add.outer([-spread, 0, spread], [tail, 1 - tail]))
    linear = value + COVERAGE_FACTOR * u * np.array([-1, 1])
    tolerance = numerical_tolerance(u, digits)
    verdict: Verdict = "undecided"
    if np.maximum(least - linear, linear - most).max() > tolerance:
        verdict = "refuted"
    elif np.maximum(most - linear, linear - least).max() <= tolerance:
        verdict = "confirmed"
    return Comparison(
        linear=(float(linear[0]), float(linear[1])),
        sampled=(float(sampled[0]), float(sampled[1])),
        difference=float(np.abs(sampled - linear).max()),
        tolerance=tolerance,
        noise=float(np.maximum(most - sampled, sampled - least).max()),
        trials=len(samples),
        verdict=verdict,
    )


def validate(assessment: Assessment, digits: int = 1, seed: int = SEED) -> dict[tuple[int, str], Comparison]:
    """By level number and KPI. A large group is checked at levels spread from its least power to its most."""
    arranged, levels = assessment.arranged, assessment.levels
    found: dict[tuple[int, str], Comparison] = {}
    if arranged is None:
        return {}
    for batch in arranged.batches:
        by_power = batch.index[np.argsort([levels[i].kpis["thermal_power"].value or 0 for i in batch.index])]
        chosen = np.unique(by_power[np.rint(np.linspace(0, len(by_power) - 1, LEVELS_PER_GROUP)).astype(int)])
        for trials in _TRIALS:
            with np.errstate(divide="ignore", invalid="ignore"):  # only in results that are withheld
                samples = _sample(model_of(assessment.findings.plant, arranged, batch, chosen), trials, seed)
            compared = {
                (index + 1, name): compare(kpi.value, kpi.u, samples[name][:, point], digits)
                for point, index in enumerate(chosen.tolist())
                for name in budgeted(assessment.findings.plant)
                if (kpi := levels[index].kpis[name]).value is not None and kpi.u
            }
            found |= compared
            chosen = np.unique([number - 1 for (number, _), each in compared.items() if each.verdict == "undecided"])
            if not chosen.size:
                break
    return dict(sorted(found.items(), key=lambda item: item[0][0]))


def _sample(model: Model, trials: int, seed: int) -> Mapping[str, Floats]:
    rng = np.random.default_rng(seed)
    parts = [monte_carlo(model, _TRIALS_AT_ONCE, rng) for _ in range(trials // _TRIALS_AT_ONCE)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
