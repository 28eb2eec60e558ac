"""How the receiver would run under a given flux, by the tube model."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.health.layout import Layout
from heliowatch.arrays import Floats, floats
from heliowatch.physics.tube_bank import Bank, BankState, Streams, match_streams
from heliowatch.plant.schema import Plant

_FLOW_STEPS = 4


@dataclass(frozen=True)
class Running:
    """One case for each flux, with the axes of `tube_bank`."""

    bank: Bank
    flow_kg_s: Floats
    state: BankState

    def total_w(self, values_w_m2: Floats) -> Floats:
        return floats(values_w_m2.sum(axis=(-2, -1)) * self.bank.cell_m2)

    @property
    def loss_w(self) -> Floats:
        return self.total_w(self.state.radiated_w_m2 + self.state.convected_w_m2)


def run_at(
    plant: Plant, flux_w_m2: Floats, t_in_k: float, t_out_k: float, ambient_k: float, wind_m_s: float
) -> Running:
    """Each path's flow is set to reach the outlet. The flux broadcasts to (cases, paths, cells)."""
    layout, receiver = Layout.of(plant), plant.receiver
    bank = layout.bank(plant, receiver.absorptance, receiver.emittance)
    flux_w_m2 = flux_w_m2 + np.zeros(layout.order.shape)
    inlet_k, outlet_k, air_k = (np.full((1, 1, 1), t_k) for t_k in (t_in_k, t_out_k, ambient_k))
    per_flux = bank.absorptance * bank.cell_m2 / bank.fluid.rise_j_kg(inlet_k, outlet_k)

    def matched(flow_kg_s: Floats) -> BankState:
        return match_streams(
            bank,
            Streams(flow_kg_s, inlet_k, outlet_k, pooled=False),
            np.zeros_like(flux_w_m2),
            flux_w_m2,
            air_k,
            lambda wall_k: receiver.convection_w_m2k(wall_k, ambient_k, wind_m_s),
        )

    # With no loss the flow would be too high, so it comes down to its answer from the turbulent side.
    flow_kg_s = per_flux * flux_w_m2.sum(axis=-1, keepdims=True)
    for _ in range(_FLOW_STEPS):
        flow_kg_s = flow_kg_s + per_flux * (flux_w_m2 - matched(flow_kg_s).flux_w_m2).sum(axis=-1, keepdims=True)
    return Running(bank, flow_kg_s, matched(flow_kg_s))
