"""What the flux and the flow do to a tube: film temperature, stress, the flux that it could bear, and pressure drop."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4, ZERO_CELSIUS_K
from heliowatch.physics.tube_bank import Bank, Surroundings, wall_around_k
from heliowatch.physics.tube_wall import darcy_friction

_TABULATED_C = (300.0, 500.0, 700.0)
# The end segments of the table are continued this far.
MATERIAL_RANGE_C = (230.0, 750.0)


@dataclass(frozen=True)
class Material:
    """Young's modulus and the coefficient of expansion at 300, 500 and 700 degC."""

    modulus_pa: tuple[float, float, float]
    expansion_per_k: tuple[float, float, float]
    poisson: float

    def stress_pa_k(self, t_k: Floats) -> Floats:
        """For each kelvin across a thin wall (Rodriguez-Sanchez 2015, equation 5.14). NaN outside the range."""
        t_c = t_k - ZERO_CELSIUS_K
        step = (
            np.where((t_c >= MATERIAL_RANGE_C[0]) & (t_c <= MATERIAL_RANGE_C[1]), t_c - _TABULATED_C[1], np.nan) / 200
        )
        modulus, expansion = (
            middle + step * np.where(step < 0, middle - low, high - middle)
            for low, middle, high in (self.modulus_pa, self.expansion_per_k)
        )
        return floats(modulus * expansion / (2 * (1 - self.poisson)))


# From Argonne National Laboratory's srlife.
MATERIALS = {
    "316H": Material((176e9, 160e9, 140e9), (19.1e-6, 20.2e-6, 21.7e-6), 0.31),
    "800H": Material((182e9, 170e9, 156e9), (17.2e-6, 18.3e-6, 19.9e-6), 0.31),
}


@dataclass(frozen=True)
class Bearable:
    """Infinite where there is no limit."""

    wall_k: float
    film_k: float
    stress_pa: float


@dataclass(frozen=True)
class Crown:
    """The side of a tube that faces the field. The film is the inner surface of the metal."""

    wall_k: Floats
    film_k: Floats
    stress_pa: Floats
    allowable_w_m2: Floats


def crown(
    bank: Bank,
    material: Material | None,
    bearable: Bearable,
    flux_w_m2: Floats,
    fluid_k: Floats,
    coupling_w_m2k: Floats,
    air: Surroundings,
) -> Crown:
    """The allowable flux is the one that would bring the first of wall, film and stress to its limit.

    It takes the fluid as it is, and the metal's properties too. It is NaN if none of the three has a limit.
    """
    tube, section = bank.tube, bank.section
    wall_k = wall_around_k(bank, flux_w_m2, fluid_k, coupling_w_m2k, air)[..., 0]
    conducted_w_m2 = coupling_w_m2k * (wall_k - fluid_k)
    film_k = wall_k - conducted_w_m2 * tube.wall_resistance_m2k_w
    stress_pa_k = material.stress_pa_k((wall_k + film_k) / 2) if material else np.full_like(wall_k, np.nan)
    stress_per_flux = stress_pa_k * tube.wall_thickness_m / tube.conductivity_w_mk

    most_w_m2 = np.minimum(
        coupling_w_m2k * (bearable.wall_k - fluid_k),
        (bearable.film_k - fluid_k) / (1 / coupling_w_m2k - tube.wall_resistance_m2k_w),
    )
    most_w_m2 = np.maximum(np.fmin(most_w_m2, bearable.stress_pa / stress_per_flux), 0)
    most_w_m2 = np.where(np.isinf(most_w_m2), np.nan, most_w_m2)
    then_k = fluid_k + most_w_m2 / coupling_w_m2k
    emitted = STEFAN_BOLTZMANN_W_M2K4 * (np.square(then_k * then_k) - np.square(np.square(air.ambient_k)))
    lost_w_m2 = air.emitting_gain * bank.emittance * emitted + air.convection_w_m2k * (then_k - air.ambient_k)
    absorbed = most_w_m2 * section.surface[0] + lost_w_m2 * section.exposure[0]
    allowable_w_m2 = absorbed / (air.absorbing_gain * bank.absorptance * section.sunlit[0])
    return Crown(wall_k, film_k, stress_per_flux * np.abs(conducted_w_m2), allowable_w_m2)


def pressure_drop_pa(bank: Bank, flow_kg_s: Real, fluid_k: Floats, length_m: float, loss_coefficient: float) -> Floats:
    """Across a panel, at a path's flow: friction in smooth tubes, and its headers and bends. No static head."""
    bore_m, in_tube_kg_s = bank.tube.inner_diameter_m, flow_kg_s / bank.tubes_per_panel
    dynamic_pa = (in_tube_kg_s / (math.pi / 4 * bore_m**2)) ** 2 / (2 * bank.fluid.density_kg_m3(fluid_k))
    friction = darcy_friction(bank.tube.reynolds(bank.fluid, in_tube_kg_s, fluid_k))
    return floats(dynamic_pa * (friction * length_m / bore_m + loss_coefficient))
