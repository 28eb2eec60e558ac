"""Arrays of reasons: at each point, the sentence that says why a value is missing, or None."""

import numpy as np

from heliowatch.arrays import Bools, Texts
from heliowatch.plant.tags import Role


def none(count: int) -> Texts:
    return np.empty(count, dtype=object)  # which NumPy fills with None


def when(condition: Bools, reason: str) -> Texts:
    reasons = none(len(condition))
    reasons[condition] = reason
    return reasons


def always(count: int, reason: str | None) -> Texts:
    return np.full(count, reason, dtype=object)


def given(reasons: Texts) -> Bools:
    return reasons.astype(bool)


def only(condition: Bools, reasons: Texts) -> Texts:
    return np.where(condition, reasons, none(len(reasons)))


def first(*candidates: Texts) -> Texts:
    """At each point, the first reason that applies."""
    result = candidates[-1].copy()
    for candidate in candidates[-2::-1]:
        np.copyto(result, candidate, where=given(candidate))
    return result


def duration(seconds: float) -> str:
    if seconds >= 4 * 86_400:
        return f"{seconds / 86_400:,.0f} days"
    if seconds >= 7200:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"


def no_tag(role: Role) -> str:
    return f'The plant file has no tag with role = "{role}".'
