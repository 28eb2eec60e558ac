"""A field of parabolic troughs: its optics, and the oil's way through it. Every constant is assumed, as typical.

Each subfield is a row of well-mixed cells: a cold header, the loops side by side, and a hot header. That gives both
the transport delay and the thermal inertia.
"""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.fluids import Fluid
from heliowatch_simulators.transport import carried_along

PEAK_OPTICAL_EFFICIENCY = 0.76
_WIDTH_M, _ROW_PITCH_M = 5.75, 15.0
_STOW_ELEVATION_DEG = 8.0
# For each metre of absorber tube. The two headers' pipes are shared out among all of those metres.
_LOOP_OIL_M3, _LOOP_STEEL_J_K = 3.4e-3, 1700.0
_HEADER_OIL_M3, _HEADER_STEEL_J_K, _HEADER_LOSS_W_K = 3.0e-3, 1500.0, 0.06
_HEADER_CELLS, _LOOP_CELLS = 12, 24
_IN_LOOP = np.repeat([False, True, False], [_HEADER_CELLS, _LOOP_CELLS, _HEADER_CELLS])


@dataclass(frozen=True)
class Aim:
    """`caught` is the share of the aperture-normal insolation that reaches the absorber of a focused collector."""

    tracking: bool
    cos_incidence: float
    caught: float


def aim(sun: Floats, axis_bearing_deg: float, axis_tilt_deg: float) -> Aim:
    """`sun` is east, north and up. The axis slopes down towards its bearing."""
    bearing, tilt = math.radians(axis_bearing_deg), math.radians(axis_tilt_deg)
    ahead, up = float(sun[0] * math.sin(bearing) + sun[1] * math.cos(bearing)), float(sun[2])
    along_axis = ahead * math.cos(tilt) - up * math.sin(tilt)
    cos_incidence = math.sqrt(max(1 - along_axis**2, 1e-12))
    if up < math.sin(math.radians(_STOW_ELEVATION_DEG)):
        return Aim(False, cos_incidence, 0.0)
    incidence_deg = math.degrees(math.acos(cos_incidence))
    modifier = 1 + (8.84e-4 * incidence_deg - 5.369e-5 * incidence_deg**2) / cos_incidence
    cos_rotation = (ahead * math.sin(tilt) + up * math.cos(tilt)) / cos_incidence
    unshaded = min(_ROW_PITCH_M / _WIDTH_M * max(cos_rotation, 0), 1)
    return Aim(True, cos_incidence, PEAK_OPTICAL_EFFICIENCY * max(modifier, 0) * unshaded)


def absorber_loss_w_m(oil_k: Floats, ambient_k: float) -> Floats:
    """An evacuated tube, which the wind hardly reaches."""
    oil_c = oil_k - ZERO_CELSIUS_K
    return floats(0.141 * (oil_k - ambient_k) + 6.48e-9 * np.square(oil_c * oil_c))


class TroughField:
    """Arrays have an element, or a row, for each subfield."""

    def __init__(self, fluid: Fluid, apertures_m2: Floats, start_k: float) -> None:
        self._fluid = fluid
        cell_m = apertures_m2[:, None] / _WIDTH_M / np.where(_IN_LOOP, _LOOP_CELLS, _HEADER_CELLS)
        self._cell_m = floats(cell_m)
        self._oil_m3 = cell_m * np.where(_IN_LOOP, _LOOP_OIL_M3, _HEADER_OIL_M3)
        self._steel_j_k = cell_m * np.where(_IN_LOOP, _LOOP_STEEL_J_K, _HEADER_STEEL_J_K)
        self.oil_k = np.full(cell_m.shape, start_k)
        self.losses_w = np.zeros(len(apertures_m2))

    @property
    def loop_inlets_k(self) -> Floats:
        return self.oil_k[:, _HEADER_CELLS - 1]

    @property
    def loop_outlets_k(self) -> Floats:
        return self.oil_k[:, -_HEADER_CELLS - 1]

    @property
    def outlets_k(self) -> Floats:
        return self.oil_k[:, -1]

    def step(self, absorbed_w: Floats, flows_kg_s: Floats, t_in_k: float, ambient_k: float, seconds: float) -> None:
        """Backward Euler in enthalpy, so that any step is stable and the balance closes. The losses lag a step."""
        fluid, oil_k = self._fluid, self.oil_k
        loss_w_m = np.where(_IN_LOOP, absorber_loss_w_m(oil_k, ambient_k), _HEADER_LOSS_W_K * (oil_k - ambient_k))
        lost_w = self._cell_m * loss_w_m
        net_w = absorbed_w[:, None] * _IN_LOOP / _LOOP_CELLS - lost_w
        heat_capacity, before_j_kg = fluid.heat_capacity_j_kgk(oil_k), fluid.enthalpy_j_kg(oil_k)
        held_kg_s = (self._oil_m3 * fluid.density_kg_m3(oil_k) + self._steel_j_k / heat_capacity) / seconds
        total_kg_s = held_kg_s + flows_kg_s[:, None]
        after_j_kg = carried_along(
            float(fluid.enthalpy_j_kg(t_in_k)),
            flows_kg_s[:, None] / total_kg_s,
            (held_kg_s * before_j_kg + net_w) / total_kg_s,
        )
        self.oil_k = oil_k + (after_j_kg - before_j_kg) / heat_capacity
        self.losses_w = lost_w.sum(axis=1)
