"""Units at the edges: what a tag is logged in, what is computed in, and what the API reports."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import pint

from heliowatch.arrays import Floats, Real, floats

_SPELLINGS = {"m2": "m**2", "m3": "m**3", "²": "**2", "³": "**3", "°": "deg"}
# pint would work out any sum in a unit, however large.
_NO_ARITHMETIC = re.compile(r"(?:[^\d*^]|\*(?!\*)|(?<=[^\W\d])(?:\^|\*\*)?-?\d(?!\d)){1,40}")


@dataclass(frozen=True)
class Conversion:
    scale: float
    offset: float

    def __call__(self, values: Real) -> Floats:
        return floats(values) * self.scale + self.offset

    def inverse(self, values: Real) -> Floats:
        return (floats(values) - self.offset) / self.scale


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    return pint.UnitRegistry()


@lru_cache(maxsize=4096)
def conversion(unit: str, target: str) -> Conversion | None:
    """None if the unit is unknown or measures something else."""
    if unit == target:
        return Conversion(1.0, 0.0)
    if not _NO_ARITHMETIC.fullmatch(unit):
        return None
    for spelling, meaning in _SPELLINGS.items():
        unit, target = unit.replace(spelling, meaning), target.replace(spelling, meaning)
    try:
        zero, big = (float(_registry().Quantity(x, unit).to(target).magnitude) for x in (0.0, 1e6))
    except Exception:  # pint's parser raises anything from TokenError to AssertionError on a malformed unit
        return None
    return Conversion((big - zero) / 1e6, zero)
