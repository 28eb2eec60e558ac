"""Says of each second whether the period that ends with it was steady, and if not, why."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.averages import usable
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_NOISE_WIDTHS = 4


@dataclass(frozen=True)
class Criterion:
    """One condition of steadiness, and why each period fails it, whatever the other conditions say."""

    label: str
    limit: str
    why_not: Texts


@dataclass(frozen=True)
class Steadiness:
    """`why_not` judges the period, and so the levels. `why_transient` also judges the newest window, for live values.

    The means are over the period. `load` is proportional to the flux, or without radiometers to the flow.
    """

    time: Ints
    why_not: Texts
    why_transient: Texts
    load: Floats
    t_in_k: Floats
    t_out_k: Floats
    criteria: dict[str, Criterion]

    @property
    def steady(self) -> Bools:
        return ~reasons.given(self.why_not)


def no_sun(plant: Plant, flux_w_m2: Floats) -> Texts:
    least = plant.averaging.min_flux_kw_m2
    return reasons.when(flux_w_m2 < least * 1e3, f"No sun on the receiver: the flux is below {least:g} kW/m².")


def no_heat(gain: Floats) -> Texts:
    return reasons.when(gain <= 0, "The fluid gains no heat: the outlet is no warmer than the inlet.")


def incomplete(plant: Plant, values: Floats, window: int) -> Texts:
    least = plant.averaging.min_coverage_percent
    reason = f"Collecting data: less than {least:g} % of the last {reasons.duration(window)} is usable."
    return reasons.when(windows.coverage(values, window) < least / 100 - 1e-9, reason)


@dataclass(frozen=True)
class _Watched:
    """A signal with its limits, which are in percent of its mean or in kelvin."""

    name: str
    values: Floats
    scatter: float
    drift: float
    unit: str

    def judge(self, period: int, window: int) -> tuple[windows.Trend, dict[str, Criterion], Texts]:
        """Its trend over the period, the criteria for that, and why the newest window is not steady."""
        whole, within = windows.trend(self.values, period), reasons.duration(period)
        scale = np.abs(whole.mean) / 100 if self.unit == "%" else 1.0
        unsteady = {
            f"{self.name.lower()}_drift": Criterion(
                f"{self.name} drift",
                f"At most {self.drift:g} {self.unit} in {within}",
                reasons.when(
                    np.abs(whole.drift) > self.drift * scale,
                    f"{self.name} drifted by over {self.drift:g} {self.unit} in {within}.",
                ),
            ),
            f"{self.name.lower()}_scatter": Criterion(
                f"{self.name} scatter",
                f"At most {self.scatter:g} {self.unit} in {within}",
                reasons.when(
                    whole.scatter > self.scatter * scale,
                    f"{self.name} scattered by over {self.scatter:g} {self.unit} in {within}.",
                ),
            ),
        }
        # A period's statistics dilute the start of a step, and a rise and a fall cancel in its drift, while the tubes
        # already store heat. So the allowed rate of drift must hold in the window and for the newest second too.
        recent = self.values[period - window :]
        allowed = np.maximum(self.drift * scale * window / period, _NOISE_WIDTHS * windows.u_of_drift(recent, window))
        moving = np.abs(windows.trend(recent, window).drift) > allowed
        moving |= np.abs(whole.newest - whole.mean) > np.maximum(self.drift * scale / 2, _NOISE_WIDTHS * whole.scatter)
        return whole, unsteady, reasons.when(moving, f"{self.name} is changing.")


def judge(plant: Plant, signals: Signals) -> Steadiness:
    """The result starts one period into the signals."""
    limits, period = plant.steady, plant.steady.duration_s
    now = slice(period - 1, None)
    flow, t_in, t_out = (usable(x, signals.no_power) for x in (signals.flow_kg_s, signals.t_in_k, signals.t_out_k))
    watched = [
        _Watched("Flow", flow, limits.flow_scatter_percent, limits.flow_drift_percent, "%"),
        _Watched("Inlet", t_in, limits.temperature_scatter_k, limits.temperature_drift_k, "K"),
        _Watched("Outlet", t_out, limits.temperature_scatter_k, limits.temperature_drift_k, "K"),
    ]
    missing, dark = [signals.no_power[now]], {}
    if plant.tags_for(Role.FLUX):
        flux = signals.stepless_flux
        watched.insert(0, _Watched("Flux", flux, limits.flux_scatter_percent, limits.flux_drift_percent, "%"))
        missing += [signals.no_flux[now], incomplete(plant, flux, period)]
        least = f"At least {plant.averaging.min_flux_kw_m2:g} kW/m²"
        dark = {"sun": Criterion("Sun on the receiver", least, no_sun(plant, signals.flux_w_m2[now]))}
    trends, unsteady, moving = zip(*(each.judge(period, plant.averaging.window_s) for each in watched), strict=True)
    load, inlet, outlet = trends[0].mean, trends[-2].mean, trends[-1].mean
    recalibrated = windows.mean(floats(np.diff(signals.calibration) != 0), period - 1) > 0
    missing += [incomplete(plant, flow, period), reasons.when(recalibrated, "A calibration has just changed.")]
    complete = f"At least {plant.averaging.min_coverage_percent:g} % of {reasons.duration(period)}, with flow"
    criteria = {
        "data": Criterion("Usable data", complete, reasons.first(*missing)),
        **dark,
        **{name: criterion for each in unsteady for name, criterion in each.items()},
        "heat": Criterion("Heat gain", "Outlet above inlet", no_heat(outlet - inlet)),
    }
    # A dead instrument is named before the dark, and the dark before a period that is still filling.
    first = [*missing[: 1 + len(dark)], *(each.why_not for each in dark.values())]
    why_not = reasons.first(*first, *(each.why_not for each in criteria.values()))
    return Steadiness(signals.time[now], why_not, reasons.first(why_not, *moving), load, inlet, outlet, criteria)
