"""A day's energy as a function of the named errors. A systematic error is the same in every second of every day."""

import numpy as np

from heliowatch.analysis.acceptance.seconds import Seconds
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.measurement import field_model, stated_for
from heliowatch.analysis.present import mean_of_present
from heliowatch.arrays import Bools, Floats, Ints, floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.energy_balance import Stream, thermal_power_w
from heliowatch.physics.uncertainty import Errors, Model
from heliowatch.plant.schema import Plant

_HOUR_S = 3600
_SCATTERS = ("flow_scatter_kg_s", "t_in_scatter_k", "t_out_scatter_k", "incident_scatter_w", "parasitic_scatter_w")


def daily_model(seconds: Seconds, power_w: Floats, subsets: dict[str, Bools], number: int) -> Model:
    """Gives, in joules, the energy of each subset of the seconds, and as `incident` the sunlight of the subset `lit`.

    `power_w` is zero in the seconds that deliver nothing. `number` keeps this day's random errors its own.
    """
    flowing = seconds.flowing & (power_w != 0)
    # Seconds that are alike form one point an hour. Its mixed-cup temperatures keep the energy exact.
    kinds = np.column_stack([flowing, *subsets.values()])
    keys = (seconds.signals.time - 1) // _HOUR_S * 2 ** kinds.shape[1] + kinds @ 2 ** np.arange(kinds.shape[1])
    _, first, point, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    powers = _powers(seconds.plant, _means(seconds, point, first))
    delivering_s = {name: counts * (chosen & flowing)[first] for name, chosen in subsets.items()}
    lit_s, day = counts * subsets["lit"][first], np.array([number])
    noise_j = {name: _noise_j(power_w, chosen, seconds.reading_s) for name, chosen in subsets.items()}
    incident_noise_j = _noise_j(seconds.signals.incident_w, subsets["lit"], seconds.reading_s)

    def model(errors: Errors) -> dict[str, Floats]:
        found = powers(errors)
        energies = {
            name: _sum(found["thermal_power"], weights) + errors.separate(sources.POWER_SCATTER, noise_j[name], day)
            for name, weights in delivering_s.items()
        }
        incident = _sum(found["incident_power"], lit_s)
        return energies | {"incident": incident + errors.separate(sources.INCIDENT_SCATTER, incident_noise_j, day)}

    return model


def _sum(power_w: Floats, weights_s: Ints) -> Floats:
    return floats(np.where(weights_s > 0, power_w * weights_s, 0).sum(axis=1, keepdims=True))


def _powers(plant: Plant, points: Averages) -> Model:
    if plant.field:
        return field_model(plant, points)
    # Non-linearity and drift do not average out over days either, so all points have the same load.
    stream = Stream(points.flow_kg_s, points.t_in_k, points.t_out_k, np.zeros(len(points), dtype=np.int64))
    u, unknown = stated_for(plant, points).u, np.full((1, len(points)), np.nan)
    return lambda errors: {
        "thermal_power": thermal_power_w(errors, u, plant.loop.properties, stream),
        "incident_power": unknown,
    }


def _means(seconds: Seconds, point: Ints, first: Ints) -> Averages:
    signals, fluid = seconds.signals, seconds.plant.loop.properties

    def mean(values: Floats, weights: Floats | float = 1.0) -> Floats:
        present = np.where(np.isfinite(values * weights), weights, 0.0)
        return floats(np.bincount(point, np.nan_to_num(values) * present) / np.bincount(point, present))

    def means(table: Floats) -> Floats:
        return floats([mean(column) for column in table.T]).reshape(table.shape[1], len(first)).T

    return Averages.of(
        len(first),
        flow_kg_s=mean(signals.flow_kg_s),
        t_in_k=fluid.temperature_k(mean(fluid.enthalpy_j_kg(signals.t_in_k), signals.flow_kg_s)),
        t_out_k=fluid.temperature_k(mean(fluid.enthalpy_j_kg(signals.t_out_k), signals.flow_kg_s)),
        time=mean(floats(signals.time)),
        t_in_deviations_k=means(signals.t_in_deviations_k),
        t_out_deviations_k=means(signals.t_out_deviations_k),
        circuit_flows_kg_s=means(signals.circuit_flows_kg_s),
        dni_w_m2=mean(signals.dni_w_m2),
        incident_w=mean(signals.incident_w),
        incidence_rad=mean(signals.incidence_rad, signals.incident_w),
        **dict.fromkeys(_SCATTERS, 0.0),
    )


def _noise_j(power_w: Floats, chosen: Bools, reading_s: int) -> float:
    """The random uncertainty of a sum of readings: equation 6-1 of Kearney 2011, times the time that they cover.

    The readings' standard deviation comes from their successive differences, because the course of the day is no error.
    """
    padded = np.append(np.where(chosen, power_w, np.nan), np.full(-len(power_w) % reading_s, np.nan))
    readings = mean_of_present(padded.reshape(-1, reading_s))
    variance = mean_of_present(np.diff(readings) ** 2) / 2
    return float(np.nan_to_num(np.sqrt(variance * reading_s * chosen.sum())))
