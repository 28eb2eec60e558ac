"""Quantities as an alarm's message gives them."""

import math
from dataclasses import dataclass

from heliowatch.physics.uncertainty import COVERAGE_FACTOR

_SIGNS = {"degC": "°C", "degF": "°F", "kW/m2": "kW/m²", "W/m2": "W/m²", "1": ""}


@dataclass(frozen=True)
class Scale:
    """`unit` is worth `size` of the API's unit."""

    unit: str
    size: float = 1.0

    def plain(self, value: float) -> str:
        return self._with_unit(f"{value / self.size:.6g}")

    def banded(self, value: float, u: float) -> str:
        """U95 to two significant digits, and the value to the same place (JCGM 100, 7.2.6)."""
        band = COVERAGE_FACTOR * u / self.size
        if not band > 0:
            return self.plain(value)
        places = 1 - math.floor(math.log10(float(f"{band:.1e}")))
        both = (f"{round(number, places) + 0.0:.{max(places, 0)}f}" for number in (value / self.size, band))
        return self._with_unit(" ± ".join(both))

    def _with_unit(self, numbers: str) -> str:
        return f"{numbers.replace('-', '−')} {_SIGNS.get(self.unit, self.unit)}".rstrip()


PERCENT, POINTS = Scale("%", 0.01), Scale("points", 0.01)
# As the limits are in the plant file.
_MARGIN_SCALES = {
    "peak_flux": Scale("kW/m2", 1e3),
    "thermal_stress": Scale("MPa", 1e6),
    "pressure_drop": Scale("bar", 1e5),
}


def margin_scale(name: str, unit: str) -> Scale:
    return _MARGIN_SCALES.get(name, Scale(unit))


def kpi_scale(unit: str, value: float) -> Scale:
    if unit == "W":
        return Scale("MW", 1e6) if abs(value) >= 2e6 else Scale("kW", 1e3)
    return PERCENT if unit == "1" else Scale(unit)
