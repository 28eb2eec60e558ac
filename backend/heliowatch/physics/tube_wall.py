"""Heat transfer from a tube's outer wall to the fluid inside (Fernandez-Torrijos et al. 2022, equations 8 and 9)."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.fluids import Fluid

LOWEST_REYNOLDS = 3000


def darcy_friction(reynolds: Real) -> Floats:
    """Petukhov's factor for a smooth tube, and NaN for laminar flow."""
    return floats((0.790 * np.log(np.where(floats(reynolds) >= LOWEST_REYNOLDS, reynolds, np.nan)) - 1.64) ** -2)


def nusselt_in_tube(reynolds: Real, prandtl: Real) -> Floats:
    """Petukhov above Re 1e4, Gnielinski from Re 3000, and NaN below, where neither holds."""
    holds = (floats(reynolds) >= LOWEST_REYNOLDS) & (floats(prandtl) > 0)
    re, pr = np.where(holds, reynolds, np.nan), np.where(holds, prandtl, np.nan)
    eighth_friction = darcy_friction(re) / 8
    sublayer = 12.7 * np.sqrt(eighth_friction) * (pr ** (2 / 3) - 1)
    return floats(eighth_friction * pr * np.where(re > 1e4, re / (1.07 + sublayer), (re - 1000) / (1 + sublayer)))


@dataclass(frozen=True)
class Tube:
    """`fouling_m2k_w` is per unit of inner surface."""

    outer_diameter_m: float
    wall_thickness_m: float
    conductivity_w_mk: float
    fouling_m2k_w: float = 0.0

    @property
    def inner_diameter_m(self) -> float:
        return self.outer_diameter_m - 2 * self.wall_thickness_m

    @property
    def wall_resistance_m2k_w(self) -> float:
        """Per unit of outer surface."""
        ratio = self.outer_diameter_m / self.inner_diameter_m
        return self.outer_diameter_m * math.log(ratio) / (2 * self.conductivity_w_mk)

    def reynolds(self, fluid: Fluid, flow_kg_s: Real, fluid_k: Real) -> Floats:
        return 4 * flow_kg_s / (math.pi * self.inner_diameter_m * fluid.viscosity_pa_s(fluid_k))

    def overall_coefficient_w_m2k(self, fluid: Fluid, flow_kg_s: Real, fluid_k: Real) -> Floats:
        """U from the outer wall to the bulk fluid, per unit of outer surface, for the flow in one tube."""
        conductivity = fluid.conductivity_w_mk(fluid_k)
        prandtl = fluid.viscosity_pa_s(fluid_k) * fluid.heat_capacity_j_kgk(fluid_k) / conductivity
        nusselt = nusselt_in_tube(self.reynolds(fluid, flow_kg_s, fluid_k), prandtl)
        fouling = self.fouling_m2k_w * self.outer_diameter_m / self.inner_diameter_m
        return 1 / (self.outer_diameter_m / (nusselt * conductivity) + fouling + self.wall_resistance_m2k_w)
