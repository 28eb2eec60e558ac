"""The HPMS-II receiver as the one-dimensional model of Fernandez-Torrijos et al. 2022, with thermal inertia added.

Eight panels stand side by side and the salt passes through them in series, up the first and down the second.
Maps have one column per panel, top row first.
"""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Ints
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.tube_wall import Tube

PANELS, TUBES_PER_PANEL, ROWS = 8, 2, 22
HEIGHT_M = 2.2
# The paper gives no wall thickness; 2 mm yields its minimum flow and its film limit at the ends of its range.
TUBE = Tube(outer_diameter_m=0.0368, wall_thickness_m=0.002, conductivity_w_mk=21.5)
WIDTH_M = PANELS * TUBES_PER_PANEL * TUBE.outer_diameter_m
AREA_M2 = WIDTH_M * HEIGHT_M
FLOW_RANGE_KG_S = (3.2, 12.8)

_STEEL_J_M3K = 7900 * 570
_CELL_TUBE_M = TUBES_PER_PANEL * HEIGHT_M / ROWS
_CELL_FACE_M2 = AREA_M2 / (PANELS * ROWS)
_CELL_HEATED_M2 = _CELL_FACE_M2 * math.pi / 2
_CELL_SALT_M3 = _CELL_TUBE_M * math.pi / 4 * TUBE.inner_diameter_m**2
_CELL_STEEL_J_K = (_CELL_TUBE_M * math.pi / 4 * TUBE.outer_diameter_m**2 - _CELL_SALT_M3) * _STEEL_J_M3K


def _flow_path() -> Ints:
    cells = np.arange(ROWS * PANELS).reshape(ROWS, PANELS)
    return np.concatenate([cells[:: 1 if panel % 2 else -1, panel] for panel in range(PANELS)])


_PATH = _flow_path()
_MAP = np.argsort(_PATH)


@dataclass(frozen=True)
class Drive:
    """What acts on the receiver. `flux_w_m2` is a map of incident flux."""

    flux_w_m2: Floats
    flow_kg_s: float
    t_in_k: float
    ambient_k: float
    convection_w_m2k: float


class Receiver:
    def __init__(self, absorptance: float, emittance: float, start_k: float) -> None:
        self.absorptance = absorptance
        self._emittance = emittance
        self._wall_k = np.full(ROWS * PANELS, start_k)
        self._leaving_k = self._wall_k.copy()
        self._to_salt_w = np.zeros(ROWS * PANELS)
        self.loss_w = 0.0

    @property
    def t_out_k(self) -> float:
        return float(self._leaving_k[-1])

    @property
    def wall_k(self) -> Floats:
        return self._wall_k[_MAP].reshape(ROWS, PANELS)

    @property
    def film_k(self) -> Floats:
        drop_k = self._to_salt_w / _CELL_HEATED_M2 * TUBE.wall_resistance_m2k_w
        return self.wall_k - drop_k[_MAP].reshape(ROWS, PANELS)

    def step(self, drive: Drive, seconds: float) -> None:
        """Backward Euler, so that any step is stable. The losses lag a step; they are small beside the conduction."""
        salt_k = (np.append(drive.t_in_k, self._leaving_k[:-1]) + self._leaving_k) / 2
        heat_capacity = SOLAR_SALT.heat_capacity_j_kgk(salt_k)
        coupling_w_k = _CELL_HEATED_M2 * TUBE.overall_coefficient_w_m2k(
            SOLAR_SALT, drive.flow_kg_s / TUBES_PER_PANEL, salt_k
        )
        lost_w = _CELL_FACE_M2 * (
            self._emittance * STEFAN_BOLTZMANN_W_M2K4 * (self._wall_k**4 - drive.ambient_k**4)
            + drive.convection_w_m2k * (self._wall_k - drive.ambient_k)
        )
        net_w = self.absorptance * drive.flux_w_m2.ravel()[_PATH] * _CELL_FACE_M2 - lost_w

        # With the new wall temperature eliminated, the salt gains offered - pull x (its mean temperature).
        steel_w_k = _CELL_STEEL_J_K / seconds
        share = coupling_w_k / (coupling_w_k + steel_w_k)
        offered_w, pull_w_k = share * (net_w + steel_w_k * self._wall_k), share * steel_w_k
        held_w_k = _CELL_SALT_M3 * SOLAR_SALT.density_kg_m3(salt_k) * heat_capacity / seconds
        carried_w_k = drive.flow_kg_s * heat_capacity
        total_w_k = held_w_k + carried_w_k + pull_w_k / 2
        # leaving[i] = passed[i] x leaving[i - 1] + added[i], solved for all cells at once.
        passed = np.cumprod((carried_w_k - pull_w_k / 2) / total_w_k)
        added_k = (held_w_k * self._leaving_k + offered_w) / total_w_k
        self._leaving_k = passed * (drive.t_in_k + np.cumsum(added_k / passed))

        salt_k = (np.append(drive.t_in_k, self._leaving_k[:-1]) + self._leaving_k) / 2
        self._to_salt_w = offered_w - pull_w_k * salt_k
        self._wall_k = salt_k + self._to_salt_w / coupling_w_k
        self.loss_w = float(lost_w.sum())
