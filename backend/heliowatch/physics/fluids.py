"""Heat-transfer fluids."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from heliowatch.arrays import Bools, Floats, Ints, Real, floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K


@dataclass(frozen=True)
class Polynomial:
    """In degrees Celsius, lowest power first."""

    coefficients: tuple[float, ...]

    def __call__(self, t_c: Floats) -> Floats:
        *lower, highest = self.coefficients
        if not lower:
            return highest + 0 * t_c
        total = highest * t_c + lower.pop()
        for coefficient in reversed(lower):
            total = total * t_c + coefficient
        return total

    @cached_property
    def _mean_from_zero(self) -> "Polynomial":
        return Polynomial(tuple(coefficient / power for power, coefficient in enumerate(self.coefficients, 1)))

    def integral(self, t_c: Floats) -> Floats:
        return self._mean_from_zero(t_c) * t_c

    def where_integral_is(self, integral: Floats, near_c: float) -> Floats:
        """Exact for a straight line, and otherwise by Newton's method."""
        if len(self.coefficients) <= 2:
            first, slope = float(self(floats(near_c))), sum(self.coefficients[1:])
            return near_c + _run(first, slope, integral - self.integral(floats(near_c)))
        t_c = floats(near_c)
        for _ in range(5):
            t_c = t_c + (integral - self.integral(t_c)) / self(t_c)
        return t_c


def _run(first: Real, slope: Real, area: Floats) -> Floats:
    """How far a line that starts at `first` goes until it has that area under it. NaN if it never has."""
    last_squared = first**2 + 2 * slope * area
    return floats(2 * area / (first + np.sqrt(np.where(last_squared >= 0, last_squared, np.nan))))


@dataclass(frozen=True)
class Table:
    """Straight lines between rows in rising order of degrees Celsius. The first and last line carry on."""

    t_c: tuple[float, ...]
    values: tuple[float, ...]

    def _row(self, t_c: Floats) -> Ints:
        return np.searchsorted(self.t_c[1:-1], t_c)

    def __call__(self, t_c: Floats) -> Floats:
        row, slopes = self._row(t_c), np.diff(self.values) / np.diff(self.t_c)
        return floats(floats(self.values)[row] + slopes[row] * (t_c - floats(self.t_c)[row]))

    def _integrals_at_rows(self) -> Floats:
        values = floats(self.values)
        return floats(np.append(0, np.cumsum(np.diff(self.t_c) * (values[1:] + values[:-1]) / 2)))

    def integral(self, t_c: Floats) -> Floats:
        row, knots, values = self._row(t_c), floats(self.t_c), floats(self.values)
        return floats(self._integrals_at_rows()[row] + (t_c - knots[row]) * (values[row] + self(t_c)) / 2)

    def where_integral_is(self, integral: Floats) -> Floats:
        """Exact, because Newton's method can run away where the values rise and fall. NaN if it is never reached."""
        at_rows, slopes = self._integrals_at_rows(), np.diff(self.values) / np.diff(self.t_c)
        row = np.searchsorted(at_rows[1:-1], integral)
        return floats(self.t_c)[row] + _run(floats(self.values)[row], slopes[row], integral - at_rows[row])


Curve: TypeAlias = Polynomial | Table


def _within(t_k: Real, range_c: tuple[float, float]) -> Bools:
    return (floats(t_k) >= range_c[0] + ZERO_CELSIUS_K) & (floats(t_k) <= range_c[1] + ZERO_CELSIUS_K)


@dataclass(frozen=True)
class Fluid:
    """Properties in SI units. The density may be known over another range than the rest.

    The methods evaluate at any temperature, because propagation nudges inputs across the edge of the range. Callers
    screen measured temperatures with `covers` and `covers_density` first.
    """

    name: str
    range_c: tuple[float, float]
    density_range_c: tuple[float, float]
    heat_capacity: Curve
    density: Curve | None = None
    viscosity: Curve | None = None
    conductivity: Curve | None = None

    def covers(self, t_k: Real) -> Bools:
        return _within(t_k, self.range_c)

    def covers_density(self, t_k: Real) -> Bools:
        return _within(t_k, self.density_range_c)

    def _at(self, curve: Curve | None, what: str, t_k: Real) -> Floats:
        if curve is None:
            raise HeliowatchError(f"The {what} of {self.name} is not known. State it in [loop.fluid].")
        return curve(floats(t_k) - ZERO_CELSIUS_K)

    def density_kg_m3(self, t_k: Real) -> Floats:
        return self._at(self.density, "density", t_k)

    def heat_capacity_j_kgk(self, t_k: Real) -> Floats:
        return self._at(self.heat_capacity, "heat capacity", t_k)

    def viscosity_pa_s(self, t_k: Real) -> Floats:
        return self._at(self.viscosity, "viscosity", t_k)

    def conductivity_w_mk(self, t_k: Real) -> Floats:
        return self._at(self.conductivity, "conductivity", t_k)

    def enthalpy_j_kg(self, t_k: Real) -> Floats:
        """An integral of the heat capacity. Only differences have meaning."""
        return self.heat_capacity.integral(floats(t_k) - ZERO_CELSIUS_K)

    def rise_j_kg(self, t_in_k: Real, t_out_k: Real) -> Floats:
        return self.enthalpy_j_kg(t_out_k) - self.enthalpy_j_kg(t_in_k)

    def temperature_k(self, enthalpy_j_kg: Real) -> Floats:
        """The inverse of `enthalpy_j_kg`."""
        if isinstance(self.heat_capacity, Table):
            return self.heat_capacity.where_integral_is(floats(enthalpy_j_kg)) + ZERO_CELSIUS_K
        return self.heat_capacity.where_integral_is(floats(enthalpy_j_kg), sum(self.range_c) / 2) + ZERO_CELSIUS_K


# 60 % NaNO3 and 40 % KNO3 by mass (Zavoico 2001).
SOLAR_SALT = Fluid(
    name="solar salt",
    range_c=(260.0, 600.0),
    density_range_c=(260.0, 600.0),
    density=Polynomial((2090.0, -0.636)),
    heat_capacity=Polynomial((1443.0, 0.172)),
    viscosity=Polynomial((22.714e-3, -0.120e-3, 2.281e-7, -1.474e-10)),
    conductivity=Polynomial((0.443, 1.9e-4)),
)

# The eutectic of biphenyl and diphenyl oxide, as a liquid. The tests hold these fits against CoolProp.
THERMINOL_VP1 = Fluid(
    name="Therminol VP-1",
    range_c=(12.0, 400.0),
    density_range_c=(12.0, 400.0),
    density=Polynomial((1074.0, -0.6367, -7.762e-4)),
    heat_capacity=Polynomial((1509.0, 2.496, 7.888e-4)),
)

FLUIDS = {"solar_salt": SOLAR_SALT, "therminol_vp1": THERMINOL_VP1}
