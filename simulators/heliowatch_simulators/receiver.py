"""A tower receiver as the one-dimensional model of Fernandez-Torrijos et al. 2022, with thermal inertia added.

Each cell has one wall temperature. Inside, arrays have a row per flow path and run from its inlet to its outlet.
Headers and crossovers hold no salt and lose no heat.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch_simulators.layout import Layout
from heliowatch_simulators.transport import carried_along

_STEEL_J_M3K = 7900 * 570


@dataclass(frozen=True)
class Drive:
    """What acts on the receiver. `flux_w_m2` is a map of incident flux, and `flow_kg_s` is that of each path."""

    flux_w_m2: Floats
    flow_kg_s: Real
    t_in_k: float
    ambient_k: float
    convection_w_m2k: float


class Receiver:
    def __init__(self, absorptance: float, emittance: float, start_k: float, layout: Layout) -> None:
        self.absorptance = absorptance
        self.layout = layout
        self._emittance = emittance
        self._wall_k = np.full(layout.order.shape, start_k)
        self._leaving_k = self._wall_k.copy()
        self._salt_k = self._wall_k.copy()
        self._to_salt_w = np.zeros(layout.order.shape)
        self._flow_kg_s = np.ones((len(layout.paths), 1))
        self.path_losses_w = np.zeros(len(layout.paths))

    @property
    def loss_w(self) -> float:
        return float(self.path_losses_w.sum())

    @property
    def outlets_k(self) -> Floats:
        return self._leaving_k[:, -1]

    @property
    def t_out_k(self) -> float:
        """Where the paths have joined."""
        if len(self.layout.paths) == 1:
            return float(self.outlets_k[0])
        flows_kg_s = self._flow_kg_s[:, 0]
        return float(SOLAR_SALT.temperature_k(flows_kg_s @ SOLAR_SALT.enthalpy_j_kg(self.outlets_k) / flows_kg_s.sum()))

    @property
    def mean_wall_k(self) -> float:
        return float(self._wall_k.sum()) / self._wall_k.size

    @property
    def wall_k(self) -> Floats:
        return self.layout.as_map(self._wall_k)

    @property
    def film_k(self) -> Floats:
        drop_k = self._to_salt_w / self.layout.cell_heated_m2 * self.layout.tube.wall_resistance_m2k_w
        return self.layout.as_map(self._wall_k - drop_k)

    @property
    def salt_k(self) -> Floats:
        return self.layout.as_map(self._salt_k)

    @property
    def reynolds(self) -> Floats:
        layout = self.layout
        return layout.as_map(layout.tube.reynolds(SOLAR_SALT, self._flow_kg_s / layout.tubes_per_panel, self._salt_k))

    def step(self, drive: Drive, seconds: float) -> None:
        """Backward Euler, so that any step is stable. The losses lag a step; they are small beside the conduction."""
        layout, salt_k = self.layout, self._mean_salt_k(drive.t_in_k)
        self._flow_kg_s[:, 0] = drive.flow_kg_s
        heat_capacity = SOLAR_SALT.heat_capacity_j_kgk(salt_k)
        coupling_w_k = layout.cell_heated_m2 * layout.tube.overall_coefficient_w_m2k(
            SOLAR_SALT, self._flow_kg_s / layout.tubes_per_panel, salt_k
        )
        lost_w = layout.cell_face_m2 * (
            self._emittance * STEFAN_BOLTZMANN_W_M2K4 * (np.square(self._wall_k**2) - drive.ambient_k**4)
            + drive.convection_w_m2k * (self._wall_k - drive.ambient_k)
        )
        net_w = self.absorptance * layout.cell_face_m2 * layout.along_paths(drive.flux_w_m2) - lost_w

        # With the new wall temperature eliminated, the salt gains offered - pull x (its mean temperature).
        steel_w_k = layout.cell_steel_m3 * _STEEL_J_M3K / seconds
        share = coupling_w_k / (coupling_w_k + steel_w_k)
        offered_w, pull_w_k = share * (net_w + steel_w_k * self._wall_k), share * steel_w_k
        held_w_k = layout.cell_salt_m3 / seconds * SOLAR_SALT.density_kg_m3(salt_k) * heat_capacity
        carried_w_k = self._flow_kg_s * heat_capacity
        total_w_k = held_w_k + carried_w_k + pull_w_k / 2
        passed, added_k = (carried_w_k - pull_w_k / 2) / total_w_k, (held_w_k * self._leaving_k + offered_w) / total_w_k
        self._leaving_k = carried_along(drive.t_in_k, passed, added_k)

        self._salt_k = self._mean_salt_k(drive.t_in_k)
        self._to_salt_w = offered_w - pull_w_k * self._salt_k
        self._wall_k = self._salt_k + self._to_salt_w / coupling_w_k
        self.path_losses_w = lost_w.sum(axis=1)

    def _mean_salt_k(self, t_in_k: float) -> Floats:
        entering_k = np.empty_like(self._leaving_k)
        entering_k[:, 0], entering_k[:, 1:] = t_in_k, self._leaving_k[:, :-1]
        return floats((entering_k + self._leaving_k) / 2)
