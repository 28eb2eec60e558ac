"""Says of each second whether the period that ends with it was steady, and if not, why."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.averages import usable
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Texts
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


@dataclass(frozen=True)
class Steadiness:
    """The means are over the period. `load` is the flux, or the flow where the plant has no radiometers."""

    time: Ints
    why_not: Texts
    load: Floats
    t_in_k: Floats
    t_out_k: Floats

    @property
    def steady(self) -> Bools:
        return ~reasons.given(self.why_not)


def no_sun(plant: Plant, flux_w_m2: Floats) -> Texts:
    least = plant.averaging.min_flux_kw_m2
    return reasons.when(flux_w_m2 < least * 1e3, f"No sun on the receiver: the flux is below {least:g} kW/m².")


def incomplete(plant: Plant, values: Floats, window: int) -> Texts:
    least = plant.averaging.min_coverage_percent
    reason = f"Collecting data: less than {least:g} % of the last {reasons.duration(window)} is usable."
    return reasons.when(windows.coverage(values, window) < least / 100 - 1e-9, reason)


def judge(plant: Plant, signals: Signals) -> Steadiness:
    """The result starts one period into the signals."""
    limits, period = plant.steady, plant.steady.duration_s
    now = slice(period - 1, None)
    flow_kg_s = usable(signals.flow_kg_s, signals.no_power)
    flow = windows.trend(flow_kg_s, period)
    t_in = windows.trend(usable(signals.t_in_k, signals.no_power), period)
    t_out = windows.trend(usable(signals.t_out_k, signals.no_power), period)

    def unsettled(name: str, trend: windows.Trend, scatter: float, drift: float, unit: str) -> Texts:
        scale = np.abs(trend.mean) / 100 if unit == "%" else 1.0
        within = reasons.duration(period)
        return reasons.first(
            reasons.when(np.abs(trend.drift) > drift * scale, f"{name} drifted by over {drift:g} {unit} in {within}."),
            reasons.when(trend.scatter > scatter * scale, f"{name} scattered by over {scatter:g} {unit} in {within}."),
        )

    checks = [signals.no_power[now]]
    load = flow
    if plant.tags_for(Role.FLUX):
        load = windows.trend(signals.flux_w_m2, period)
        checks += [
            signals.no_flux[now],
            no_sun(plant, signals.flux_w_m2[now]),
            incomplete(plant, signals.flux_w_m2, period),
            unsettled("Flux", load, limits.flux_scatter_percent, limits.flux_drift_percent, "%"),
        ]
    checks += [
        incomplete(plant, flow_kg_s, period),
        unsettled("Flow", flow, limits.flow_scatter_percent, limits.flow_drift_percent, "%"),
        unsettled("Inlet", t_in, limits.temperature_scatter_k, limits.temperature_drift_k, "K"),
        unsettled("Outlet", t_out, limits.temperature_scatter_k, limits.temperature_drift_k, "K"),
        reasons.when(t_out.mean <= t_in.mean, "The fluid gains no heat: the outlet is no warmer than the inlet."),
    ]
    return Steadiness(signals.time[now], reasons.first(*checks), load.mean, t_in.mean, t_out.mean)
