"""A receiver's tubes at steady state, with temperatures that vary around them (Rodriguez-Sanchez 2015, chapter 3).

Heat crosses the wall radially, and one tube stands for its panel. As in both measuring methods, the absorptance is that
of the whole face, and the convection coefficient is per unit of face.

Arrays end in the axes (paths, cells), with cells of equal area from inlet to outlet. Those that hold for a whole case
end in (1, 1). While walls are solved, their sections are the first axis, which keeps NumPy's inner loops long.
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
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


def wall_around_k(bank: Bank, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats, air: Surroundings) -> Floats:
    """The outer wall where that flux meets fluid of that temperature, with a last axis of sections."""
    gains = (air.ambient_k, air.convection_w_m2k, air.absorbing_gain, air.emitting_gain)
    flux_w_m2 = np.broadcast_to(flux_w_m2, np.broadcast(flux_w_m2, fluid_k, coupling_w_m2k, *gains).shape)
    wall_k = _without_loss_k(bank, flux_w_m2, fluid_k, coupling_w_m2k)
    return np.moveaxis(_nearer(bank, wall_k, flux_w_m2, fluid_k, coupling_w_m2k, air, _WALL_STEPS), 0, -1)


def _without_loss_k(bank: Bank, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats) -> Floats:
    rise_k = bank.absorptance * flux_w_m2 / coupling_w_m2k
    return fluid_k + np.multiply.outer(bank.section.sunlit / bank.section.surface, rise_k)


def _over_sections(weights: Floats, values: Floats) -> Floats:
    """A weighted sum of the sections, or one for each row of weights."""
    return (weights @ values.reshape(len(values), -1)).reshape(*weights.shape[:-1], *values.shape[1:])


def _excess_k4(wall_k: Floats, air: Surroundings) -> Floats:
    return floats(np.square(wall_k * wall_k) - np.square(np.square(air.ambient_k)))


def _nearer(
    bank: Bank, wall_k: Floats, flux_w_m2: Floats, fluid_k: Floats, coupling: Floats, air: Surroundings, steps: int = 1
) -> Floats:
    """Steps of Newton's method for each section on its own; what its neighbours send it changes little."""
    section, exchange = bank.section, STEFAN_BOLTZMANN_W_M2K4 * bank.section.exchange.T
    surface, exposure, sunlit, radiating = (
        each.reshape(-1, *[1] * (wall_k.ndim - 1))
        for each in (section.surface, section.exposure, section.sunlit, -4 * np.diagonal(exchange))
    )
    # Apart from radiation, a section gains offered - pull x its temperature.
    convecting = exposure * air.convection_w_m2k
    pull = surface * coupling + convecting
    offered = sunlit * (air.absorbing_gain * bank.absorptance * flux_w_m2) + surface * (coupling * fluid_k)
    offered = offered + convecting * air.ambient_k
    for _ in range(steps):
        surplus = offered - pull * wall_k + air.emitting_gain * _over_sections(exchange, _excess_k4(wall_k, air))
        wall_k = wall_k + surplus / (pull + radiating * wall_k * wall_k * wall_k)
    return wall_k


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

    seeing = section.exposure / section.exposure.sum()
    emitting = -STEFAN_BOLTZMANN_W_M2K4 * section.exchange.sum(axis=1)
    flux_w_m2, fluid_k = balanced(np.zeros_like(shape))
    coupling = bank.coupling_w_m2k(streams.flow_kg_s, middles(fluid_k))
    wall_k = _without_loss_k(bank, flux_w_m2, middles(fluid_k), coupling)
    seen_k = _over_sections(seeing, wall_k)
    for number in range(_ROUNDS):
        air = Surroundings(ambient_k, convection_w_m2k(seen_k.mean(axis=(-2, -1), keepdims=True)))
        coupling = bank.coupling_w_m2k(streams.flow_kg_s, middles(fluid_k)) if number else coupling
        wall_k = _nearer(bank, wall_k, flux_w_m2, middles(fluid_k), coupling, air)
        seen_k, emitted_w_m2 = _over_sections(seeing, wall_k), _over_sections(emitting, _excess_k4(wall_k, air))
        convected_w_m2 = air.convection_w_m2k * section.exposure.sum() * (seen_k - ambient_k)
        flux_w_m2, fluid_k = balanced(emitted_w_m2 + convected_w_m2)
    # The back wall sends some of its sunlight out again.
    radiated_w_m2 = emitted_w_m2 + (bank.absorptance - kept) * flux_w_m2
    return BankState(flux_w_m2, fluid_k, coupling, air, seen_k, radiated_w_m2, convected_w_m2)
