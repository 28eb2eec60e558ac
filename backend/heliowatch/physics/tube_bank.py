"""A receiver's tubes at steady state, with temperatures that vary around them (Rodriguez-Sanchez 2015, chapter 3).

Heat crosses the wall radially, and one tube stands for its panel. As in both measuring methods, the absorptance is that
of the whole face, and the convection coefficient is per unit of face.

Arrays end in the axes (paths, cells), with cells of equal area from inlet to outlet. Those that hold for a whole case
end in (1, 1). Walls have a further axis of sections.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.fluids import Fluid
from heliowatch.physics.tube_section import CrossSection
from heliowatch.physics.tube_wall import Tube

# A fixed number, so that a case's result does not depend on the cases beside it. It settles walls to 0.01 K.
_ROUNDS, _WALL_STEPS = 5, 3


@dataclass(frozen=True)
class Bank:
    fluid: Fluid
    tube: Tube
    tubes_per_panel: int
    section: CrossSection
    cell_m2: float
    absorptance: float
    emittance: float

    def coupling_w_m2k(self, flow_kg_s: Real, fluid_k: Real) -> Floats:
        """From the outer wall to the fluid, per unit of outer surface, at a path's flow. NaN for laminar flow."""
        return self.tube.overall_coefficient_w_m2k(self.fluid, flow_kg_s / self.tubes_per_panel, fluid_k)


@dataclass(frozen=True)
class Streams:
    """What flows through each path. If `pooled`, only the outlets' mixture is known, and `t_out_k` is that."""

    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    pooled: bool

    def total(self, values: Floats) -> Floats:
        """The sum over the cells that one energy balance covers."""
        return floats(values.sum(axis=(-2, -1) if self.pooled else -1, keepdims=True))


@dataclass(frozen=True)
class Surroundings:
    """The gains scale the absorbed sunlight and the infrared exchange, for trying errors of the coating."""

    ambient_k: Floats
    convection_w_m2k: Floats
    absorbing_gain: Real = 1.0
    emitting_gain: Real = 1.0


@dataclass(frozen=True)
class BankState:
    """`fluid_k` is at the cells' borders. `seen_k` is the wall's mean as the field sees it."""

    flux_w_m2: Floats
    fluid_k: Floats
    coupling_w_m2k: Floats
    surroundings: Surroundings
    seen_k: Floats
    radiated_w_m2: Floats
    convected_w_m2: Floats

    @property
    def mean_fluid_k(self) -> Floats:
        return middles(self.fluid_k)


def middles(borders: Floats) -> Floats:
    return (borders[..., :-1] + borders[..., 1:]) / 2


def accumulated(values: Floats) -> Floats:
    """The sum of the cells before each border."""
    return floats(np.insert(np.cumsum(values, axis=-1), 0, 0.0, axis=-1))


def wall_around_k(bank: Bank, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats, air: Surroundings) -> Floats:
    """The outer wall of each section, where that flux meets fluid of that temperature."""
    wall_k = _without_loss_k(bank, flux_w_m2, fluid_k, coupling_w_m2k)
    for _ in range(_WALL_STEPS):
        wall_k = _nearer(bank, wall_k, flux_w_m2, fluid_k, coupling_w_m2k, air)
    return wall_k


def _without_loss_k(bank: Bank, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats) -> Floats:
    rise_k = bank.absorptance * flux_w_m2 / coupling_w_m2k
    return fluid_k[..., None] + rise_k[..., None] * (bank.section.sunlit / bank.section.surface)


def _exchanged_w_m2(bank: Bank, wall_k: Floats, air: Surroundings) -> Floats:
    emitted = np.square(wall_k * wall_k) - np.square(np.square(air.ambient_k))[..., None]
    by_section = emitted.reshape(-1, emitted.shape[-1]) @ (STEFAN_BOLTZMANN_W_M2K4 * bank.section.exchange)
    return floats(floats(air.emitting_gain)[..., None] * by_section.reshape(emitted.shape))


def _nearer(
    bank: Bank, wall_k: Floats, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats, air: Surroundings
) -> Floats:
    """A step of Newton's method for each section on its own; what its neighbours send it changes little."""
    section = bank.section
    conducting, convecting = (
        coupling_w_m2k[..., None] * section.surface,
        air.convection_w_m2k[..., None] * section.exposure,
    )
    surplus = (
        (air.absorbing_gain * bank.absorptance * flux_w_m2)[..., None] * section.sunlit
        + _exchanged_w_m2(bank, wall_k, air)
        - convecting * (wall_k - air.ambient_k[..., None])
        - conducting * (wall_k - fluid_k[..., None])
    )
    radiating = -4 * STEFAN_BOLTZMANN_W_M2K4 * np.diagonal(section.exchange) * wall_k * wall_k * wall_k
    return floats(wall_k + surplus / (conducting + convecting + radiating))


def match_streams(
    bank: Bank,
    streams: Streams,
    base_w_m2: Floats,
    shape: Floats,
    ambient_k: Floats,
    convection_w_m2k: Callable[[Floats], Floats],
) -> BankState:
    """The state under the flux `base + factor x shape`, with the factor that brings the fluid to its outlet.

    `convection_w_m2k` is given the face's mean temperature. A case with laminar flow anywhere is NaN.
    """
    fluid, section = bank.fluid, bank.section
    inlet_j_kg = fluid.enthalpy_j_kg(streams.t_in_k)
    wanted_w_m2 = streams.total(streams.flow_kg_s * (fluid.enthalpy_j_kg(streams.t_out_k) - inlet_j_kg)) / bank.cell_m2
    kept = bank.absorptance * section.sunlit.sum()

    def balanced(lost_w_m2: Floats) -> tuple[Floats, Floats]:
        factor = (wanted_w_m2 - streams.total(kept * base_w_m2 - lost_w_m2)) / streams.total(kept * shape)
        flux_w_m2 = base_w_m2 + factor * shape
        gained_j_kg = accumulated(kept * flux_w_m2 - lost_w_m2) * bank.cell_m2 / streams.flow_kg_s
        return flux_w_m2, fluid.temperature_k(inlet_j_kg + gained_j_kg)

    flux_w_m2, fluid_k = balanced(np.zeros_like(shape))
    wall_k = _without_loss_k(
        bank, flux_w_m2, middles(fluid_k), bank.coupling_w_m2k(streams.flow_kg_s, middles(fluid_k))
    )
    seen_k = wall_k @ (section.exposure / section.exposure.sum())
    for _ in range(_ROUNDS):
        air = Surroundings(ambient_k, convection_w_m2k(seen_k.mean(axis=(-2, -1), keepdims=True)))
        coupling = bank.coupling_w_m2k(streams.flow_kg_s, middles(fluid_k))
        wall_k = _nearer(bank, wall_k, flux_w_m2, middles(fluid_k), coupling, air)
        seen_k = wall_k @ (section.exposure / section.exposure.sum())
        emitted_w_m2 = -_exchanged_w_m2(bank, wall_k, air).sum(axis=-1)
        convected_w_m2 = air.convection_w_m2k * section.exposure.sum() * (seen_k - ambient_k)
        flux_w_m2, fluid_k = balanced(emitted_w_m2 + convected_w_m2)
    # The back wall sends some of its sunlight out again.
    radiated_w_m2 = emitted_w_m2 + (bank.absorptance - kept) * flux_w_m2
    return BankState(flux_w_m2, fluid_k, coupling, air, seen_k, radiated_w_m2, convected_w_m2)
