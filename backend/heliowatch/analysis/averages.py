"""The window means that the measurement model takes as its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Texts
from heliowatch.plant.schema import Plant


@dataclass(frozen=True)
class Averages:
    """One element per window, in SI units; NaN where the window holds no usable second."""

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

    def __len__(self) -> int:
        return len(self.flow_kg_s)

    def __getitem__(self, index: Ints | Bools | slice) -> "Averages":
        return Averages(**{field.name: getattr(self, field.name)[index] for field in fields(self)})

    @classmethod
    def join(cls, parts: Sequence["Averages"]) -> "Averages":
        return cls(**{field.name: np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(cls)})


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
) -> Averages:
    """Levels that are given as means rather than measured here, so that their scatter is not known. NaN is absent."""
    zeros = np.zeros(len(flow_kg_s))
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
    return Averages(
        flow_kg_s=mean_flow,
        t_in_k=fluid.temperature_k(windows.mean(carried_in_w, window) / mean_flow),
        t_out_k=fluid.temperature_k(windows.mean(carried_out_w, window) / mean_flow),
        power_scatter_w=windows.u_of_mean(carried_out_w - carried_in_w, window),
        flux_w_m2=windows.mean(signals.flux_w_m2, window),
        flux_scatter_w_m2=windows.u_of_mean(signals.flux_w_m2, window),
        dni_w_m2=windows.mean(signals.dni_w_m2, window),
        wind_m_s=windows.mean(signals.wind_m_s, window),
        ambient_k=windows.mean(signals.ambient_k, window),
        convection_w_m2k=windows.mean(convection, window),
        wall_moments=np.column_stack([windows.mean(moment, window) for moment in moments]),
        wall_seen=windows.mean(usable(signals.wall_seen, signals.no_wall), window),
    )
