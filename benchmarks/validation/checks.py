"""A line of the report: our figure beside its target."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from heliowatch.arrays import Real


class Verdict(StrEnum):
    PASSED = "ok"
    FAILED = "FAIL"
    # The rest have no target, and so are no passes.
    DIFFERS = "diff"
    MEASURED = "info"
    SKIPPED = "skip"


@dataclass(frozen=True)
class Check:
    verdict: Verdict
    name: str
    figure: str
    beside: str = ""

    def __str__(self) -> str:
        return f"{self.verdict:<4}  {self.name:<66} {self.figure:>12}  {self.beside}".rstrip()


def target(name: str, met: bool, figure: str, wanted: str) -> Check:
    return Check(Verdict.PASSED if met else Verdict.FAILED, name, figure, f"target {wanted}")


def near(name: str, ours: Real, reference: float, digits: int, tolerance: float | None = None) -> Check:
    """The reference has `digits` decimals. Unless another is given, the tolerance is its rounding."""
    value, tolerance = np.asarray(ours).item(), tolerance or 0.5 * 10.0**-digits
    wanted = f"{reference:.{digits}f} ± {np.format_float_positional(tolerance, 2, fractional=False, trim='-')}"
    return target(name, abs(value - reference) <= tolerance, f"{value:.{digits + 1}f}", wanted)


def within(name: str, ours: Real, reference: Real, percent: float) -> Check:
    """For a whole curve."""
    worst = 100 * float(np.max(np.abs(np.divide(ours, reference) - 1)))
    return target(f"{name}, largest departure", worst <= percent, f"{worst:.3f} %", f"at most {percent:g} %")


def differs(name: str, ours: Real, reference: float, digits: int, why: str) -> Check:
    """A known difference. It fails only if we have no figure to report."""
    value = np.asarray(ours).item()
    beside = f"against {reference:.{digits}f} ({100 * (value / reference - 1):+.2f} %): {why}"
    return Check(Verdict.DIFFERS if math.isfinite(value) else Verdict.FAILED, name, f"{value:.{digits + 1}f}", beside)


def summary(checks: Sequence[Check]) -> str:
    def counts() -> Iterator[str]:
        words = ("passed", "failed", "known differences", "figures without a target", "skipped")
        for verdict, word in zip(Verdict, words, strict=True):
            yield f"{sum(check.verdict is verdict for check in checks)} {word}"

    return f"validate: {', '.join(counts())}"
