"""The measurement model: every KPI as one function of the named errors."""

import numpy as np

from heliowatch.analysis.alignment import comparable_flux_w_m2, discord_w_m2, fullest
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.load_slope import load_slope
from heliowatch.analysis.pairing import Pairing, loads
from heliowatch.analysis.stated_uncertainty import Readings, Stated, stated_at
from heliowatch.arrays import Floats, Ints
from heliowatch.physics import error_sources as sources
from heliowatch.physics import power_on, solar_field
from heliowatch.physics.energy_balance import Stream, efficiency, thermal_power_w, true_absorptance
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.semi_analytical import Wall, losses_w
from heliowatch.physics.uncertainty import Errors, Model
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


def model_for(plant: Plant, points: Averages, pairing: Pairing | None = None, *, independent: bool = False) -> Model:
    """That of the plant's kind."""
    if plant.field:
        return field_model(plant, points)
    return receiver_model(plant, points, pairing, independent=independent)


def field_model(plant: Plant, points: Averages, *, apart: bool = False) -> Model:
    """A trough's results at points from `average` or `stated_field`. All share the systematic errors.

    With `apart` each point has random errors of its own, as a sum over points needs. That costs trials for each.
    """
    fluid, u, at_inlet = plant.loop.properties, stated_for(plant, points).u, plant.loop.flowmeter_at == "inlet"
    shared = np.zeros(len(points), dtype=np.int64)
    index = np.arange(len(points)) if apart else shared
    stream = Stream(points.flow_kg_s, points.t_in_k, points.t_out_k, shared)
    scatters = (points.flow_scatter_kg_s, points.t_in_scatter_k, points.t_out_scatter_k, points.incident_scatter_w)
    scatter = solar_field.Scatter(index, *scatters)
    on_ani = plant.solar_field.efficiency_basis == "ani"
    incidence_rad = points.incidence_rad if on_ani else np.full(len(points), np.nan)
    volumetric = any(tag.volumetric for tag in plant.tags.values())

    def model(errors: Errors) -> dict[str, Floats]:
        power = solar_field.delivered_w(errors, u, fluid, stream, scatter)
        if volumetric:
            meter_k = points.t_in_k if at_inlet else points.t_out_k
            power = power * solar_field.density_gain(errors, u, fluid, meter_k, at_inlet=at_inlet)
        incident = solar_field.incident_w(errors, u, points.incident_w, incidence_rad, scatter)
        parasitic = points.parasitic_w + errors.separate(sources.PARASITIC_SCATTER, points.parasitic_scatter_w, index)
        return {
            "thermal_power": power,
            "efficiency": power / incident,
            "incident_power": incident,
            "parasitic_power": parasitic * (1 + errors.shared(sources.PARASITIC, u.parasitic)),
        }

    return model


def receiver_model(plant: Plant, points: Averages, pairing: Pairing | None, *, independent: bool = False) -> Model:
    """Without a pairing the power-on results are NaN. `independent` gives the published, all-independent budget."""
    fluid, receiver, stated = plant.loop.properties, plant.receiver, stated_for(plant, points)
    u = level_u = stated.u
    wall = Wall(points.wall_moments, points.ambient_k, points.convection_w_m2k, points.wall_seen, points.wall_from_tags)
    slope, slope_u, full_flux_w_m2 = load_slope(plant, points)
    level_load = point_load = np.zeros(len(points), dtype=np.int64)
    if pairing:
        level_load, point_load = loads(plant, pairing.levels.flux_w_m2, comparable_flux_w_m2(points, pairing.levels))
        level_u = stated_for(plant, pairing.levels, compared=True).u
        discord = discord_w_m2(pairing.levels)

    def power_w(errors: Errors, at: Averages, u: Uncertainties, load: Ints) -> Floats:
        stream = Stream(at.flow_kg_s, at.t_in_k, at.t_out_k, load, at.power_scatter_w)
        return thermal_power_w(errors, u, fluid, stream, independent=independent)

    def model(errors: Errors) -> dict[str, Floats]:
        power = power_w(errors, points, u, point_load)
        absorptance = true_absorptance(errors, u, stated.absorptance)
        radiative, convective = losses_w(errors, u, wall, receiver.area_m2, stated.emittance)
        semi_analytical = radiative + convective
        published = corrected = np.full_like(power, np.nan)
        if pairing:
            levels = pairing.levels
            flux = power_on.radiometer_flux(errors, level_u, levels.flux_w_m2, level_load, levels.flux_scatter_w_m2)
            flux = flux + errors.separate(sources.RADIOMETER_DISCORD, discord, level_load)
            intercept = power_on.continuous_loss_w(power_w(errors, levels, level_u, level_load), flux, pairing.pairs)
            full_absorbed = absorptance * receiver.area_m2 * full_flux_w_m2
            true_slope = slope + errors.shared(sources.LOAD_SLOPE, slope_u)
            corrected = power_on.load_corrected_loss_w(intercept, power, true_slope, full_absorbed)
            published = intercept + errors.shared(sources.LOAD_IGNORED, left_out_w)
        return {
            "thermal_power": power,
            "loss_power_on": published,
            "efficiency_power_on": efficiency(absorptance, power, published),
            "loss_power_on_corrected": corrected,
            "efficiency_power_on_corrected": efficiency(absorptance, power, corrected),
            "loss_semi_analytical": semi_analytical,
            "efficiency_semi_analytical": efficiency(absorptance, power, semi_analytical),
            "loss_radiative": radiative,
            "loss_convective": convective,
            "loss_difference": semi_analytical - published,
        }

    # The model term's size comes from the model's own error-free result, and is then the same in every trial.
    left_out_w = np.zeros(len(points))
    if pairing:
        nominal = model(Errors())
        left_out_w = power_on.constant_loss_u_w(nominal["loss_power_on"][0], nominal["loss_power_on_corrected"][0])
    return model


def stated_for(plant: Plant, points: Averages, *, compared: bool = False) -> Stated:
    """The coating and the uncertainties that hold at each point, by the calibration records of its time.

    Levels that are `compared` have been restated for the thermocouples of one of them, and so have their uncertainty.
    """
    temperatures_k = (points.t_in_k, points.t_out_k, points.ambient_k, points.wall_moments[:, 0])
    working = {
        role: ~np.isnan(sensors[[fullest(sensors)] * len(points)] if compared else sensors)
        for role, sensors in ((Role.T_IN, points.t_in_deviations_k), (Role.T_OUT, points.t_out_deviations_k))
    }
    at = Readings(points.time, points.flow_kg_s, *temperatures_k, working, points.circuit_flows_kg_s, points.dni_w_m2)
    return stated_at(plant, at)
