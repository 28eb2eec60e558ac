"""The window means that the measurement model takes as its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.redundancy import mean_of_present
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Real, Texts, floats
from heliowatch.plant.schema import Plant


@dataclass(frozen=True)
class Averages:
    """One element per window, in SI units; NaN where the window holds no usable second.

    `time` is the window's end, and `calibration` the fingerprint of the records in force then. The last three have a
    column per sensor, which is NaN unless that sensor worked for nearly all of the window.
    """

    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    power_scatter_w: Floats
    flux_w_m2: Floats
    flux_scatter_w_m2: Floats
    dni_w_m2: Floats
    wind_m_s: Floats
    ambient_k: Floats
    convection_w_m2k: Floats
    wall_moments: Floats
    wall_seen: Floats
    wall_from_tags: Floats
    time: Floats
    calibration: Floats
    t_in_deviations_k: Floats
    t_out_deviations_k: Floats
    radiometers_w_m2: Floats

    def __len__(self) -> int:
        return len(self.flow_kg_s)

    def __getitem__(self, index: Ints | Bools | slice) -> "Averages":
        return Averages(**{field.name: getattr(self, field.name)[index] for field in fields(self)})

    @classmethod
    def join(cls, parts: Sequence["Averages"]) -> "Averages":
        return cls(**{field.name: _joined([getattr(p, field.name) for p in parts]) for field in fields(cls)})


def _joined(parts: Sequence[Floats]) -> Floats:
    """A stored level that waits to be recomputed for a changed plant file may have other sensors than the newest."""
    shape = parts[-1].shape[1:]
    return np.concatenate([p if p.shape[1:] == shape else np.full((len(p), *shape), np.nan) for p in parts])


def stated(
    plant: Plant,
    *,
    flow_kg_s: Floats,
    t_in_k: Floats,
    t_out_k: Floats,
    flux_w_m2: Floats,
    ambient_k: Floats,
    wind_m_s: Floats,
    wall_moments: Floats,
    time: Real = np.nan,
) -> Averages:
    """Levels that are given as means rather than measured here, so that their scatter is not known. NaN is absent.

    With a `time`, the coating and the uncertainties come from the calibration records in force then.
    """
    zeros, no_sensors = np.zeros(len(flow_kg_s)), np.empty((len(flow_kg_s), 0))
    return Averages(
        flow_kg_s=flow_kg_s,
        t_in_k=t_in_k,
        t_out_k=t_out_k,
        power_scatter_w=zeros,
        flux_w_m2=flux_w_m2,
        flux_scatter_w_m2=zeros,
        dni_w_m2=zeros + np.nan,
        wind_m_s=wind_m_s,
        ambient_k=ambient_k,
        convection_w_m2k=plant.receiver.convection_w_m2k(wall_moments[:, 0], ambient_k, wind_m_s),
        wall_moments=wall_moments,
        wall_seen=zeros + 1,
        wall_from_tags=zeros,
        time=zeros + time,
        calibration=zeros,
        t_in_deviations_k=no_sensors,
        t_out_deviations_k=no_sensors,
        radiometers_w_m2=no_sensors,
    )


def usable(values: Floats, why_not: Texts) -> Floats:
    return np.where(reasons.given(why_not), np.nan, values)


def average(plant: Plant, signals: Signals, window: int) -> Averages:
    """Every window of that length within the signals.

    Inlet and outlet are mixed-cup temperatures, so that mean flow times enthalpy rise is the window's energy over its
    duration even when flow and temperature move together.
    """
    fluid = plant.loop.properties
    flow = usable(signals.flow_kg_s, signals.no_power)
    carried_in_w, carried_out_w = (flow * fluid.enthalpy_j_kg(t_k) for t_k in (signals.t_in_k, signals.t_out_k))
    mean_flow = windows.mean(flow, window)
    moments = [usable(moment, signals.no_wall) for moment in signals.wall_moments.T]
    convection = plant.receiver.convection_w_m2k(moments[0], signals.ambient_k, signals.wind_m_s)
    flux_w_m2, radiometers_w_m2 = _flux(plant, signals, window)
    return Averages(
        flow_kg_s=mean_flow,
        t_in_k=fluid.temperature_k(windows.mean(carried_in_w, window) / mean_flow),
        t_out_k=fluid.temperature_k(windows.mean(carried_out_w, window) / mean_flow),
        power_scatter_w=windows.u_of_mean(carried_out_w - carried_in_w, window),
        flux_w_m2=flux_w_m2,
        flux_scatter_w_m2=windows.u_of_mean(signals.stepless_flux, window) / windows.mean(signals.flux_scale, window),
        dni_w_m2=windows.mean(signals.dni_w_m2, window),
        wind_m_s=windows.mean(signals.wind_m_s, window),
        ambient_k=windows.mean(signals.ambient_k, window),
        convection_w_m2k=windows.mean(convection, window),
        wall_moments=np.column_stack([windows.mean(moment, window) for moment in moments]),
        wall_seen=windows.mean(usable(signals.wall_seen, signals.no_wall), window),
        wall_from_tags=windows.mean(usable(signals.wall_from_tags, signals.no_wall), window),
        time=floats(signals.time[window - 1 :]),
        calibration=signals.calibration[window - 1 :],
        t_in_deviations_k=_per_sensor(plant, signals.t_in_deviations_k, window),
        t_out_deviations_k=_per_sensor(plant, signals.t_out_deviations_k, window),
        radiometers_w_m2=radiometers_w_m2,
    )


def _column_means(table: Floats, window: int) -> Floats:
    return floats([windows.mean(column, window) for column in table.T]).reshape(-1, len(table) - window + 1).T


def _per_sensor(plant: Plant, table: Floats, window: int) -> Floats:
    present = ~np.isnan(table)
    any_present = windows.mean(floats(present.any(axis=1)), window)[:, None]
    enough = _column_means(floats(present), window) >= any_present * plant.averaging.min_coverage_percent / 100 - 1e-9
    return np.where(enough, _column_means(table, window), np.nan)


def _flux(plant: Plant, signals: Signals, window: int) -> tuple[Floats, Floats]:
    """The mean of the radiometers that worked, and each of them, made up for the flux in the seconds that it missed."""
    plain, each = windows.mean(signals.flux_w_m2, window), _per_sensor(plant, signals.radiometers_w_m2, window)
    flux = signals.stepless_flux
    while_working = _column_means(np.where(np.isnan(signals.radiometers_w_m2), np.nan, flux[:, None]), window)
    lit = (plain[:, None] >= plant.averaging.min_flux_kw_m2 * 1e3) & (while_working > 0)
    each = each * np.divide(windows.mean(flux, window)[:, None], while_working, out=np.ones_like(each), where=lit)
    mean = mean_of_present(each)
    return np.where(np.isnan(mean), plain, mean), each
