"""Units at the edges: what a tag is logged in, what is computed in, and what the API reports."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    import pint

_SPELLINGS = {"m2": "m**2", "m3": "m**3", "²": "**2", "³": "**3", "°": "deg"}
# pint would work out any sum in a unit, however large.
_NO_ARITHMETIC = re.compile(r"(?:[^\d*^]|\*(?!\*)|(?<=[^\W\d])(?:\^|\*\*)?-?\d(?!\d)){1,40}")
# pint takes half a second to load, which a plant with these units is spared. Each has its SI unit, scale and offset.
USUAL_UNITS = {
    **{unit: (unit, 1.0, 0.0) for unit in ("K", "kg/s", "m3/s", "W/m2", "m/s", "rad", "m2", "W", "J/kg/K")},
    "degC": ("K", 1.0, ZERO_CELSIUS_K),
    "°C": ("K", 1.0, ZERO_CELSIUS_K),
    "m3/h": ("m3/s", 1 / 3600, 0.0),
    "t/h": ("kg/s", 1 / 3.6, 0.0),
    "km/h": ("m/s", 1 / 3.6, 0.0),
    "kW/m2": ("W/m2", 1e3, 0.0),
    "deg": ("rad", math.pi / 180, 0.0),
    "kW": ("W", 1e3, 0.0),
    "MW": ("W", 1e6, 0.0),
    "kJ/kg/K": ("J/kg/K", 1e3, 0.0),
}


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
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=4096)
def conversion(unit: str, target: str) -> Conversion | None:
    """None if the unit is unknown or measures something else."""
    if unit == target:
        return Conversion(1.0, 0.0)
    if unit not in USUAL_UNITS or target not in USUAL_UNITS:
        return by_pint(unit, target)
    (si_unit, scale, offset), (their_si_unit, their_scale, their_offset) = USUAL_UNITS[unit], USUAL_UNITS[target]
    return Conversion(scale / their_scale, (offset - their_offset) / their_scale) if si_unit == their_si_unit else None


def by_pint(unit: str, target: str) -> Conversion | None:
    if not _NO_ARITHMETIC.fullmatch(unit):
        return None
    for spelling, meaning in _SPELLINGS.items():
        unit, target = unit.replace(spelling, meaning), target.replace(spelling, meaning)
    try:
        zero, big = (float(_registry().Quantity(x, unit).to(target).magnitude) for x in (0.0, 1e6))
    except Exception:  # pint's parser raises anything from TokenError to AssertionError on a malformed unit
        return None
    return Conversion((big - zero) / 1e6, zero)
