"""Says of each second whether the period that ends with it was steady, and if not, why."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons, run_criteria, windows
from heliowatch.analysis.averages import usable
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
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

    The means are over the period. `load` is proportional to the flux, without radiometers to the flow, or is a
    trough's ANI.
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
    return _judge_field(plant, signals) if plant.field else _judge_receiver(plant, signals)


def _judge_field(plant: Plant, signals: Signals) -> Steadiness:
    """`why_not` says why no valid run could end with that second. Live values need only be stable to be steady.

    The pre-test period holds if every window of a run's length, from its start to the run's end, is stable.
    """
    runs, now = plant.runs, slice(plant.steady.duration_s - 1, None)
    points, window = run_criteria.data_points(plant, signals), runs.duration_s // runs.point_s
    ends, within = points.time[window - 1 :], f" in {reasons.duration(runs.duration_s)}"
    newest = np.searchsorted(ends, signals.time[now], side="right") - 1
    data, stability = run_criteria.completeness(plant, points, window), run_criteria.stability(plant, points, window)
    sun, *wind = run_criteria.weather(plant, points, window)
    unstable = np.logical_or.reduce([check.failed for check in (data, *stability)])
    stable_s = ends - np.maximum.accumulate(np.where(unstable, ends, ends[0] - runs.point_s)) - runs.point_s
    pre_test = reasons.duration(runs.pre_test_s)
    too_soon = reasons.when(~unstable & (stable_s < runs.pre_test_s), f"The {pre_test} before the run were not stable.")

    def criteria_of(*checks: run_criteria.Check) -> dict[str, Criterion]:
        return {check.name: Criterion(check.label, check.limit + within, check.why_not[newest]) for check in checks}

    missing = reasons.first(signals.no_power[now], signals.no_incident[now])
    # A dead instrument is named in place of the gap that it leaves.
    no_data = reasons.only(data.failed[newest], reasons.first(missing, data.why_not[newest]))
    steadiness = {"data": Criterion(data.label, data.limit + within, no_data), **criteria_of(sun, *stability)}
    hours = run_criteria.out_of_hours(plant, ends)[newest]
    criteria = {
        **steadiness,
        **criteria_of(*wind),
        "hours": Criterion("Test hours", run_criteria.daily_period(plant), hours),
        "pre_test": Criterion("Pre-test period", f"Stable for {pre_test} before", too_soon[newest]),
    }
    why_not = reasons.first(*(each.why_not for each in criteria.values()))
    why_transient = reasons.first(missing, *(each.why_not for each in steadiness.values()))
    watched = (points.ani_w_m2, points.t_in_c + ZERO_CELSIUS_K, points.t_out_c + ZERO_CELSIUS_K)
    load, inlet, outlet = (windows.mean(values, window)[newest] for values in watched)
    return Steadiness(signals.time[now], why_not, why_transient, load, inlet, outlet, criteria)


def _judge_receiver(plant: Plant, signals: Signals) -> Steadiness:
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
