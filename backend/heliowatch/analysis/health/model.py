"""The measurement model of the receiver's health: margins, losses and expected efficiency from the named errors."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.health import trials
from heliowatch.analysis.health.fluxes import Flux, every_cell, fluid_with_errors_k
from heliowatch.analysis.health.results import MARGINS
from heliowatch.analysis.health.trials import Setting, Trial, try_errors, wide
from heliowatch.arrays import Floats, Ints, floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.energy_balance import efficiency
from heliowatch.physics.semi_analytical import Wall, losses_w
from heliowatch.physics.tube_bank import Surroundings
from heliowatch.physics.tube_loads import MATERIALS, Bearable, crown, pressure_drop_pa
from heliowatch.physics.uncertainty import Errors, Estimate, Source, propagate

# The margins that depend on where the flux falls.
LOCAL = ("peak_flux", "wall_temperature", "film_temperature", "allowable_flux", "thermal_stress")
POWERS = ("incident", "reflected", "radiated", "convected", "delivered")
_TRIALS_AT_ONCE, _MANY_MOMENTS = 10, 12
_MEASURED_LOSS = Source("measured_loss", "Load-corrected power-on loss", "W")


def local_margins(
    setting: Setting, flux_w_m2: Floats, fluid_k: Floats, coupling_w_m2k: Floats, air: Surroundings
) -> dict[str, Floats]:
    """In the units of `MARGINS`."""
    limits, material = setting.plant.limits, setting.layout.tubes.material
    wall_c, film_c, stress_mpa = (
        (limits and getattr(limits, key)) or math.inf for key in ("max_wall_c", "max_film_c", "max_stress_mpa")
    )
    bearable = Bearable(wall_c + ZERO_CELSIUS_K, film_c + ZERO_CELSIUS_K, 1e6 * stress_mpa)
    found = crown(
        setting.bank, MATERIALS[material] if material else None, bearable, flux_w_m2, fluid_k, coupling_w_m2k, air
    )
    return {
        "peak_flux": flux_w_m2,
        "wall_temperature": found.wall_k - ZERO_CELSIUS_K,
        "film_temperature": found.film_k - ZERO_CELSIUS_K,
        "allowable_flux": flux_w_m2 / found.allowable_w_m2,
        "thermal_stress": found.stress_pa,
    }


def pressure_drops_pa(setting: Setting, flow_kg_s: Floats, fluid_k: Floats) -> Floats:
    """Each cell's share of its path's."""
    tubes, cells = setting.layout.tubes, fluid_k.shape[-1]
    across_panel = pressure_drop_pa(
        setting.bank, flow_kg_s, fluid_k, setting.layout.height_m, tubes.panel_loss_coefficient
    )
    return floats(across_panel * (tubes.panels / tubes.parallel_paths / cells))


@dataclass(frozen=True)
class Findings:
    """`worst` holds each local margin's place among the flattened cells. `peak_u_w_m2` is there only if asked for."""

    estimates: dict[str, Estimate]
    worst: dict[str, Ints]
    peak_u_w_m2: Floats | None


def evaluate(
    setting: Setting, flux: Flux, power_on_loss: tuple[Floats, Floats], *, each_cell: bool = False
) -> Findings:
    """The local margins are found among all cells, and their errors are then followed in the worst cell alone.

    `power_on_loss` is a value and its uncertainty, to set against the model where no wall is measured.
    """
    state, count = flux.state, len(setting.moments)
    everywhere = local_margins(setting, flux.peak_w_m2, state.mean_fluid_k, state.coupling_w_m2k, state.surroundings)
    assert all(MARGINS[name].upper for name in LOCAL)
    # A cell too hot for the table of the metal has no stress, and then nor has the receiver.
    worst = {name: everywhere[name].reshape(count, -1).argmax(axis=-1) for name in LOCAL}
    moment, columns = np.arange(count)[:, None, None], np.stack(list(worst.values()), axis=-1)[:, None, :]
    path, cell = np.divmod(columns, setting.layout.order.shape[1])

    def at_worst(values: Floats) -> Floats:
        """With the margins along the axis of cells."""
        return np.broadcast_to(values, (*values.shape[:-3], *state.flux_w_m2.shape))[..., moment, path, cell]

    peak_w_m2, fluid_k, coupling = map(at_worst, (flux.peak_w_m2, state.mean_fluid_k, state.coupling_w_m2k))
    paths_pa = pressure_drops_pa(setting, setting.moments.streams.flow_kg_s, state.mean_fluid_k).sum(axis=-1)

    def model(errors: Errors) -> dict[str, Floats]:
        trial = try_errors(errors, setting)
        cells = flux.tried(errors, trial, every_cell if each_cell else at_worst)
        rough_k = fluid_with_errors_k(setting, trial, cells.mean_w_m2, at_worst)
        tried_w_m2 = at_worst(cells.peak_w_m2) if each_cell else cells.peak_w_m2
        # The first trial has no errors, and the others move the model's own values by their differences from it.
        local = local_margins(
            setting,
            peak_w_m2 + tried_w_m2 - tried_w_m2[:1],
            fluid_k + rough_k - rough_k[:1],
            coupling * at_worst(trial.coupling_gain),
            trial.surroundings(state.surroundings.convection_w_m2k),
        )
        return {
            **{name: local[name][..., 0, position] for position, name in enumerate(LOCAL)},
            **_powers(errors, setting, flux, trial, power_on_loss),
            "pressure_drop": _pressure_drop_pa(errors, setting, paths_pa, trial),
            "camera_offset": cells.camera_offset_k[..., 0, 0],
            **({"cells": cells.peak_w_m2} if each_cell else {}),
        }

    estimates = propagate(model, _TRIALS_AT_ONCE if count >= _MANY_MOMENTS else None)
    return Findings(estimates, worst, estimates.pop("cells").u if each_cell else None)


def _pressure_drop_pa(errors: Errors, setting: Setting, paths_pa: Floats, trial: Trial) -> Floats:
    """Of the path that has the most. Errors of flow count with their square."""
    tried_pa = paths_pa * (trial.streams.flow_kg_s[..., 0] / setting.moments.flows_kg_s) ** 2
    friction = 1 + errors.shared(trials.FRICTION, setting.layout.tubes.uncertainty.friction_percent / 100)
    return floats(tried_pa[:, np.arange(len(paths_pa)), paths_pa.argmax(axis=-1)] * friction)


def _powers(
    errors: Errors, setting: Setting, flux: Flux, trial: Trial, power_on_loss: tuple[Floats, Floats]
) -> dict[str, Floats]:
    state, bank, moments, u = flux.state, setting.bank, setting.moments, setting.stated.u
    means, streams = moments.averages, moments.streams

    def face_mean(values: Floats) -> Floats:
        return floats(values.mean(axis=(-2, -1), keepdims=True))

    wall_k = face_mean(state.seen_k)
    moved_k = face_mean(trial.streams.t_in_k - streams.t_in_k + trial.streams.t_out_k - streams.t_out_k) / 2
    tried_k = wall_k + moved_k + (wall_k - face_mean(state.mean_fluid_k)) * (1 / face_mean(trial.coupling_gain) - 1)
    area_m2 = setting.plant.receiver.area_m2 * (1 + wide(errors.shared(sources.AREA, u.area)))
    area_m2 = area_m2 * (
        1 + wide(errors.shared(trials.LOSS_MODEL, setting.layout.tubes.uncertainty.loss_percent / 100))
    )
    radiated = area_m2 * face_mean(state.radiated_w_m2) * trial.emitting_gain * (tried_k / wall_k) ** 4
    warmer = (tried_k - trial.ambient_k) / (wall_k - wide(moments.ambient_k))
    convected = area_m2 * face_mean(state.convected_w_m2) * trial.convection_gain * warmer
    delivered = trial.delivered_w(bank).sum(axis=-2, keepdims=True)
    absorptance = bank.absorptance * trial.absorbing_gain
    incident = (delivered + radiated + convected) / absorptance + trial.stored_w_m2 * setting.plant.receiver.area_m2
    expected = efficiency(absorptance, delivered, radiated + convected)

    if setting.plant.measures_wall:
        wall = Wall(means.wall_moments, means.ambient_k, means.convection_w_m2k, means.wall_seen, means.wall_from_tags)
        measured_w = np.add(*losses_w(errors, u, wall, setting.plant.receiver.area_m2, bank.emittance))
    else:
        measured_w = power_on_loss[0] + errors.shared(_MEASURED_LOSS, power_on_loss[1])
    found = {
        "incident": incident,
        "reflected": (1 - absorptance) * incident,
        "radiated": radiated,
        "convected": convected,
        "delivered": delivered,
        "expected_efficiency": expected,
        "shortfall": expected - efficiency(absorptance, delivered, wide(measured_w)),
    }
    return {name: values[..., 0, 0] for name, values in found.items()}


def reynolds(setting: Setting) -> tuple[Estimate, Ints]:
    """The lowest, which is where the fluid is coldest in the path with the least flow, and that path."""
    moments, bank = setting.moments, setting.bank
    path, index = moments.flows_kg_s.argmin(axis=-1), np.arange(len(moments))

    def model(errors: Errors) -> dict[str, Floats]:
        streams = try_errors(errors, setting).streams
        flow_kg_s = streams.flow_kg_s[..., 0][:, index, path] / bank.tubes_per_panel
        # The outlet of a shut path may read anything, or nothing.
        outlet_k = np.where(bank.fluid.covers(moments.streams.t_out_k), streams.t_out_k, np.inf)
        coldest_k = np.minimum(streams.t_in_k, outlet_k.min(axis=-2, keepdims=True))[..., 0, 0]
        thicker = 1 + errors.shared(trials.VISCOSITY, setting.layout.tubes.uncertainty.viscosity_percent / 100)
        return {"reynolds": bank.tube.reynolds(bank.fluid, flow_kg_s, coldest_k) / thicker}

    return propagate(model)["reynolds"], path
