"""The window means that the measurement model takes as its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.present import mean_of_present
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Real, Texts, floats
from heliowatch.plant.schema import Plant

_TABLES = ("t_in_deviations_k", "t_out_deviations_k", "radiometers_w_m2", "circuit_flows_kg_s", "circuit_powers_w")
_COLUMNS = {"wall_moments": (4,), **dict.fromkeys(_TABLES, (0,))}


@dataclass(frozen=True)
class Averages:
    """One element per window, in SI units; NaN where the window holds no usable second.

    `time` is the window's end, and `calibration` the fingerprint of the records in force then. The deviations and
    `radiometers_w_m2` have a column per sensor, which is NaN unless that sensor worked for nearly all of the window.
    Each `*_scatter_*` is the standard deviation of a mean. Those from `flow_scatter_kg_s` on are only a trough's.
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
    circuit_flows_kg_s: Floats
    circuit_powers_w: Floats
    flow_scatter_kg_s: Floats
    t_in_scatter_k: Floats
    t_out_scatter_k: Floats
    incidence_rad: Floats
    ani_w_m2: Floats
    aperture_m2: Floats
    incident_w: Floats
    incident_scatter_w: Floats
    parasitic_w: Floats
    parasitic_scatter_w: Floats

    @classmethod
    def of(cls, count: int, **known: Real) -> "Averages":
        """Whatever is not given is absent."""
        unknown = [field.name for field in fields(cls) if field.name not in known]
        absent = {name: np.full((count, *_COLUMNS.get(name, ())), np.nan) for name in unknown}
        given = {name: floats(values) if np.ndim(values) else np.full(count, values) for name, values in known.items()}
        return cls(**absent | given)

    def __len__(self) -> int:
        return len(self.flow_kg_s)

    def __getitem__(self, index: Ints | Bools | slice) -> "Averages":
        return Averages(**{name: values[index] for name, values in vars(self).items()})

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
    return Averages.of(
        len(flow_kg_s),
        flow_kg_s=flow_kg_s,
        t_in_k=t_in_k,
        t_out_k=t_out_k,
        power_scatter_w=0.0,
        flux_w_m2=flux_w_m2,
        flux_scatter_w_m2=0.0,
        wind_m_s=wind_m_s,
        ambient_k=ambient_k,
        convection_w_m2k=plant.receiver.convection_w_m2k(wall_moments[:, 0], ambient_k, wind_m_s),
        wall_moments=wall_moments,
        wall_seen=1.0,
        wall_from_tags=0.0,
        time=time,
        calibration=0.0,
    )


def stated_field(
    plant: Plant, *, flow_kg_s: Floats, t_in_k: Real, t_out_k: Real, dni_w_m2: Real, incidence_rad: Real, **more: Real
) -> Averages:
    """The same for a trough. `more` are other fields of `Averages`, such as `aperture_m2`, `time` and the scatters."""
    field = plant.solar_field
    ani_w_m2, aperture_m2 = dni_w_m2 * np.cos(incidence_rad), more.get("aperture_m2", field.aperture_m2)
    known: dict[str, Real] = {
        **dict.fromkeys((each.name for each in fields(Averages) if "_scatter_" in each.name), 0.0),
        "flow_kg_s": flow_kg_s,
        "t_in_k": t_in_k,
        "t_out_k": t_out_k,
        "dni_w_m2": dni_w_m2,
        "incidence_rad": incidence_rad,
        "ani_w_m2": ani_w_m2,
        "aperture_m2": aperture_m2,
        "incident_w": (ani_w_m2 if field.efficiency_basis == "ani" else dni_w_m2) * aperture_m2,
        "calibration": 0.0,
    }
    return Averages.of(len(flow_kg_s), **known | more)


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
    flows = np.where(reasons.given(signals.no_power)[:, None], np.nan, signals.circuit_flows_kg_s)
    gains_j_kg = fluid.rise_j_kg(signals.circuit_t_in_k, signals.circuit_t_out_k)
    return Averages.of(
        len(mean_flow),
        flow_kg_s=mean_flow,
        t_in_k=fluid.temperature_k(windows.mean(carried_in_w, window) / mean_flow),
        t_out_k=fluid.temperature_k(windows.mean(carried_out_w, window) / mean_flow),
        power_scatter_w=windows.u_of_mean(carried_out_w - carried_in_w, window),
        dni_w_m2=windows.mean(signals.dni_w_m2, window),
        wind_m_s=windows.mean(signals.wind_m_s, window),
        ambient_k=windows.mean(signals.ambient_k, window),
        time=floats(signals.time[window - 1 :]),
        calibration=signals.calibration[window - 1 :],
        t_in_deviations_k=_per_sensor(plant, signals.t_in_deviations_k, window),
        t_out_deviations_k=_per_sensor(plant, signals.t_out_deviations_k, window),
        circuit_flows_kg_s=_column_means(flows, window),
        circuit_powers_w=_column_means(np.where(flows == 0, 0.0, flows * gains_j_kg), window),
        **(_of_field if plant.field else _of_receiver)(plant, signals, window),
    )


def _of_receiver(plant: Plant, signals: Signals, window: int) -> dict[str, Floats]:
    moments = [usable(moment, signals.no_wall) for moment in signals.wall_moments.T]
    convection = plant.receiver.convection_w_m2k(moments[0], signals.ambient_k, signals.wind_m_s)
    flux_w_m2, radiometers_w_m2 = _flux(plant, signals, window)
    flux_scatter_w_m2 = windows.u_of_mean(signals.stepless_flux, window) / windows.mean(signals.flux_scale, window)
    return {
        "flux_w_m2": flux_w_m2,
        "flux_scatter_w_m2": flux_scatter_w_m2,
        "convection_w_m2k": windows.mean(convection, window),
        "wall_moments": np.column_stack([windows.mean(moment, window) for moment in moments]),
        "wall_seen": windows.mean(usable(signals.wall_seen, signals.no_wall), window),
        "wall_from_tags": windows.mean(usable(signals.wall_from_tags, signals.no_wall), window),
        "radiometers_w_m2": radiometers_w_m2,
    }


def _of_field(plant: Plant, signals: Signals, window: int) -> dict[str, Floats]:
    # No criterion of a run watches the parasitic power's coverage.
    enough = windows.coverage(signals.parasitic_w, window) >= plant.averaging.min_coverage_percent / 100 - 1e-9
    return {
        "flow_scatter_kg_s": windows.u_of_mean(usable(signals.flow_kg_s, signals.no_power), window),
        "t_in_scatter_k": windows.u_of_mean(usable(signals.t_in_k, signals.no_power), window),
        "t_out_scatter_k": windows.u_of_mean(usable(signals.t_out_k, signals.no_power), window),
        "incidence_rad": windows.mean(signals.incidence_rad, window),
        "ani_w_m2": windows.mean(signals.ani_w_m2, window),
        "aperture_m2": windows.mean(signals.aperture_m2, window),
        "incident_w": windows.mean(signals.incident_w, window),
        "incident_scatter_w": windows.u_of_mean(signals.incident_w, window),
        "parasitic_w": np.where(enough, windows.mean(signals.parasitic_w, window), np.nan),
        "parasitic_scatter_w": windows.u_of_mean(signals.parasitic_w, window),
    }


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
