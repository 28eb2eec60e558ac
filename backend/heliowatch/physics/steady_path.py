"""A flow path at steady state: the one-dimensional model of Fernandez-Torrijos et al. 2022, equations 8 and 9.

The wall has one temperature at each place along the path. It absorbs and loses heat over its projected face, and
passes the rest to the fluid through the front half of the tube. Equation 8 is taken with its last term on wall minus
fluid temperature, as in equation 9; the paper prints the ambient's there.

Cells of equal area lie along the last axis, from inlet to outlet. Any axes before it are cases, solved together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.fluids import Fluid
from heliowatch.physics.tube_wall import Tube

_MOST_ITERATIONS = 60
_SETTLED_K = 1e-5


@dataclass(frozen=True)
class FlowPath:
    """`tubes` run side by side, each `length_m` long from inlet to outlet, behind `face_m2` of the aperture."""

    fluid: Fluid
    tube: Tube
    tubes: int
    length_m: float
    face_m2: float
    absorptance: float
    emittance: float

    @property
    def heated_per_face(self) -> float:
        return self.tubes * self.length_m * math.pi * self.tube.outer_diameter_m / 2 / self.face_m2

    def coupling_w_m2k(self, flow_kg_s: Real, fluid_k: Real) -> Floats:
        """From the wall to the fluid, per unit of face."""
        return self.heated_per_face * self.tube.overall_coefficient_w_m2k(self.fluid, flow_kg_s / self.tubes, fluid_k)

    def loss_w_m2(self, wall_k: Floats, ambient_k: Real, convection_w_m2k: Real) -> Floats:
        radiated = self.emittance * STEFAN_BOLTZMANN_W_M2K4 * (np.square(wall_k * wall_k) - ambient_k**4)
        return floats(radiated + convection_w_m2k * (wall_k - ambient_k))


@dataclass(frozen=True)
class SteadyPath:
    """All NaN for a case that has no steady state with turbulent flow throughout.

    `fluid_k` is at the cells' borders, so it has one element more than `wall_k`. The others have one per case.
    """

    flow_kg_s: Floats
    power_w: Floats
    loss_w: Floats
    convection_w_m2k: Floats
    fluid_k: Floats
    wall_k: Floats


def wall_and_film_k(
    path: FlowPath, flux_w_m2: Real, flow_kg_s: Real, fluid_k: Floats, ambient_k: Real, convection_w_m2k: Real
) -> tuple[Floats, Floats]:
    """The outer and inner surface of the tube, where that flux meets fluid of that temperature."""
    coupling = path.coupling_w_m2k(flow_kg_s, fluid_k)
    absorbed = path.absorptance * flux_w_m2
    # The wall with no loss is too hot, and from there Newton's method falls steadily to the answer.
    wall_k = fluid_k + absorbed / coupling
    for _ in range(_MOST_ITERATIONS):
        surplus = absorbed - path.loss_w_m2(wall_k, ambient_k, convection_w_m2k) - coupling * (wall_k - fluid_k)
        radiating = 4 * path.emittance * STEFAN_BOLTZMANN_W_M2K4 * wall_k * wall_k * wall_k
        step_k = surplus / (coupling + convection_w_m2k + radiating)
        wall_k = wall_k + step_k
        if not (np.abs(step_k) > _SETTLED_K).any():
            break
    conducted_w_m2 = coupling * (wall_k - fluid_k) / path.heated_per_face
    return wall_k, wall_k - conducted_w_m2 * path.tube.wall_resistance_m2k_w


def hold_outlet(
    path: FlowPath,
    flux_w_m2: Floats,
    t_in_k: Real,
    t_out_k: Real,
    ambient_k: Real,
    convection_w_m2k: Callable[[Floats], Real],
) -> SteadyPath:
    """The state in which the flow is set to bring the fluid to `t_out_k`, which must be above `t_in_k`.

    `flux_w_m2` is the incident flux on each cell. `convection_w_m2k` is given each case's mean wall temperature.
    """
    fluid, cell_m2 = path.fluid, path.face_m2 / flux_w_m2.shape[-1]
    inlet_k, outlet_k, air_k = (floats(t_k)[..., None] for t_k in (t_in_k, t_out_k, ambient_k))
    inlet_j_kg = fluid.enthalpy_j_kg(inlet_k)
    rise_j_kg = fluid.enthalpy_j_kg(outlet_k) - inlet_j_kg
    # A wall as cold as the inlet loses too little, so the flow approaches its answer from the turbulent side.
    wall_k = inlet_k + np.zeros(np.broadcast(flux_w_m2, outlet_k, air_k).shape)
    for _ in range(_MOST_ITERATIONS):
        h = np.broadcast_to(convection_w_m2k(wall_k.mean(axis=-1)), wall_k.shape[:-1])[..., None]
        lost_w = cell_m2 * path.loss_w_m2(wall_k, air_k, h)
        gained_w = np.cumsum(cell_m2 * path.absorptance * flux_w_m2 - lost_w, axis=-1)
        flow_kg_s = np.where(gained_w[..., -1:] > 0, gained_w[..., -1:], np.nan) / rise_j_kg
        fluid_k = fluid.temperature_k(inlet_j_kg + np.insert(gained_w, 0, 0.0, axis=-1) / flow_kg_s)
        before_k = wall_k
        wall_k, _ = wall_and_film_k(path, flux_w_m2, flow_kg_s, (fluid_k[..., :-1] + fluid_k[..., 1:]) / 2, air_k, h)
        change_k = np.abs(wall_k - before_k).max(axis=-1)
        if not (change_k > _SETTLED_K).any():
            break
    solved = np.where(change_k <= _SETTLED_K, 1.0, np.nan)
    return SteadyPath(
        flow_kg_s=solved * flow_kg_s[..., 0],
        power_w=solved * gained_w[..., -1],
        loss_w=solved * lost_w.sum(axis=-1),
        convection_w_m2k=solved * h[..., 0],
        fluid_k=solved[..., None] * fluid_k,
        wall_k=solved[..., None] * wall_k,
    )
