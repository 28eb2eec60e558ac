"""Heat transfer from a tube's outer wall to the fluid inside (Fernandez-Torrijos et al. 2022, equations 8 and 9)."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.fluids import Fluid

LOWEST_REYNOLDS = 3000


def darcy_friction(reynolds: Real) -> Floats:
    """Petukhov's factor for a smooth tube, and NaN for laminar flow."""
    return floats(1 / np.square(0.790 * np.log(np.where(reynolds >= LOWEST_REYNOLDS, reynolds, np.nan)) - 1.64))


def nusselt_in_tube(reynolds: Real, prandtl: Real) -> Floats:
    """Petukhov above Re 1e4, Gnielinski from Re 3000, and NaN below, where neither holds."""
    eighth_friction, pr = darcy_friction(reynolds) / 8, np.where(prandtl > 0, prandtl, np.nan)
    sublayer = 12.7 * np.sqrt(eighth_friction) * (pr ** (2 / 3) - 1)
    petukhov, gnielinski = reynolds / (1.07 + sublayer), (reynolds - 1000) / (1 + sublayer)
    return floats(eighth_friction * pr * np.where(reynolds > 1e4, petukhov, gnielinski))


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
        return self._reynolds(flow_kg_s, fluid.viscosity_pa_s(fluid_k))

    def _reynolds(self, flow_kg_s: Real, viscosity_pa_s: Floats) -> Floats:
        return 4 / (math.pi * self.inner_diameter_m) * flow_kg_s / viscosity_pa_s

    def overall_coefficient_w_m2k(self, fluid: Fluid, flow_kg_s: Real, fluid_k: Real) -> Floats:
        """U from the outer wall to the bulk fluid, per unit of outer surface, for the flow in one tube."""
        conductivity, viscosity = fluid.conductivity_w_mk(fluid_k), fluid.viscosity_pa_s(fluid_k)
        prandtl = viscosity * fluid.heat_capacity_j_kgk(fluid_k) / conductivity
        nusselt = nusselt_in_tube(self._reynolds(flow_kg_s, viscosity), prandtl)
        fouling = self.fouling_m2k_w * self.outer_diameter_m / self.inner_diameter_m
        return 1 / (self.outer_diameter_m / (nusselt * conductivity) + fouling + self.wall_resistance_m2k_w)
