"""Heat-transfer fluids."""

from dataclasses import dataclass

from heliowatch.arrays import Bools, Floats, Real, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K


def _polynomial(coefficients: tuple[float, ...], t_k: Real) -> Floats:
    t_c = floats(t_k) - ZERO_CELSIUS_K
    total = floats(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * t_c + coefficient
    return total


@dataclass(frozen=True)
class Fluid:
    """Properties as polynomials in degrees Celsius, lowest power first, giving SI values.

    The methods evaluate at any temperature, because propagation nudges inputs across the edge of the range. Callers
    screen measured temperatures with `covers` first.
    """

    name: str
    range_c: tuple[float, float]
    density: tuple[float, ...]
    heat_capacity: tuple[float, ...]
    viscosity: tuple[float, ...]
    conductivity: tuple[float, ...]

    def covers(self, t_k: Real) -> Bools:
        low_c, high_c = self.range_c
        return (floats(t_k) >= low_c + ZERO_CELSIUS_K) & (floats(t_k) <= high_c + ZERO_CELSIUS_K)

    def density_kg_m3(self, t_k: Real) -> Floats:
        return _polynomial(self.density, t_k)

    def heat_capacity_j_kgk(self, t_k: Real) -> Floats:
        return _polynomial(self.heat_capacity, t_k)

    def viscosity_pa_s(self, t_k: Real) -> Floats:
        return _polynomial(self.viscosity, t_k)

    def conductivity_w_mk(self, t_k: Real) -> Floats:
        return _polynomial(self.conductivity, t_k)

    def enthalpy_j_kg(self, t_k: Real) -> Floats:
        """The integral of the heat capacity from 0 degC. Only differences have meaning."""
        return _polynomial((0.0, *(c / power for power, c in enumerate(self.heat_capacity, 1))), t_k)

    def temperature_k(self, enthalpy_j_kg: Real) -> Floats:
        """The inverse of `enthalpy_j_kg`, by Newton's method from the middle of the range."""
        t_k = floats(sum(self.range_c) / 2 + ZERO_CELSIUS_K)
        for _ in range(5):
            t_k = t_k + (enthalpy_j_kg - self.enthalpy_j_kg(t_k)) / self.heat_capacity_j_kgk(t_k)
        return t_k


# 60 % NaNO3 and 40 % KNO3 by mass (Zavoico 2001).
SOLAR_SALT = Fluid(
    name="solar salt",
    range_c=(260.0, 600.0),
    density=(2090.0, -0.636),
    heat_capacity=(1443.0, 0.172),
    viscosity=(22.714e-3, -0.120e-3, 2.281e-7, -1.474e-10),
    conductivity=(0.443, 1.9e-4),
)

FLUIDS = {"solar_salt": SOLAR_SALT}
