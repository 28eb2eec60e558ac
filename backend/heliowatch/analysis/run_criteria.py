"""The criteria for a trough field's test runs (Kearney 2011, Tables 4-1 and 4-2), applied to short averages.

The guideline's variability, the standard deviation of the mean, shrinks with the number of points whatever they do.
It lets a steady ramp and a short defocus through, so drift and a band about the mean are tested as well.
"""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.present import mean_of_present
from heliowatch.analysis.signals import Signals
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_DAY_S, _ZONE_STEP_S = 86_400, 900


@dataclass(frozen=True)
class DataPoints:
    """Means over `runs.point_s` up to each `time`. `usable` and `wind_known` are shares of their seconds."""

    time: Ints
    usable: Floats
    wind_known: Floats
    recalibrated: Floats
    flow_kg_s: Floats
    t_in_c: Floats
    t_out_c: Floats
    ani_w_m2: Floats
    aperture_m2: Floats
    wind_m_s: Floats
    gain_w: Floats
    incident_w: Floats

    def last(self, count: int) -> "DataPoints":
        return replace(self, **{field.name: getattr(self, field.name)[-count:] for field in fields(self)})


def data_points(plant: Plant, signals: Signals) -> DataPoints:
    """They end on multiples of their length, so none depends on where the signals start."""
    step, fluid = plant.runs.point_s, plant.loop.properties
    first = (1 - int(signals.time[0])) % step
    whole = slice(first, first + (len(signals.time) - first) // step * step)
    usable = ~reasons.given(signals.no_power) & np.isfinite(signals.incident_w + signals.ani_w_m2)
    gain_w = signals.flow_kg_s * fluid.rise_j_kg(signals.t_in_k, signals.t_out_k)
    seconds = {
        "usable": usable,
        "wind_known": np.isfinite(signals.wind_m_s),
        "recalibrated": np.diff(signals.calibration, prepend=signals.calibration[0]) != 0,
        # Not only the usable seconds: a pump that stops for a moment is a disturbance, not a gap.
        "flow_kg_s": signals.flow_kg_s,
        "t_in_c": signals.t_in_k - ZERO_CELSIUS_K,
        "t_out_c": signals.t_out_k - ZERO_CELSIUS_K,
        "ani_w_m2": signals.ani_w_m2,
        "aperture_m2": signals.aperture_m2,
        "wind_m_s": signals.wind_m_s,
        "gain_w": np.where(usable, gain_w, np.nan),
        "incident_w": np.where(usable, signals.incident_w, np.nan),
    }
    means = {name: mean_of_present(floats(values[whole]).reshape(-1, step)) for name, values in seconds.items()}
    return DataPoints(signals.time[whole][step - 1 :: step], **means)


@dataclass(frozen=True)
class Check:
    """One criterion on each window of points. `value` must be at most `bound`, or with `at_least` no less."""

    name: str
    label: str
    value: Floats
    bound: float
    unit: str
    reason: str
    at_least: bool = False

    @property
    def failed(self) -> Bools:
        return self.value < self.bound - 1e-9 if self.at_least else self.value > self.bound + 1e-9

    @property
    def why_not(self) -> Texts:
        return reasons.when(self.failed, self.reason)

    @property
    def limit(self) -> str:
        return f"At {'least' if self.at_least else 'most'} {self.bound:g} {self.unit}".rstrip()


def _highest(values: Floats, window: int) -> Floats:
    return floats(np.fmax.reduce(sliding_window_view(values, window), axis=1))


def completeness(plant: Plant, points: DataPoints, window: int) -> Check:
    least, within = plant.averaging.min_coverage_percent, reasons.duration(plant.runs.duration_s)
    reason = f"Collecting data: less than {least:g} % of the last {within} is usable."
    return Check("data", "Usable data", 100 * windows.mean(points.usable, window), least, "%", reason, at_least=True)


def stability(plant: Plant, points: DataPoints, window: int) -> list[Check]:
    """What must hold in the pre-test period and in the run. A window shorter than a run is judged as its start."""
    runs = plant.runs
    of_temperature, of_sun = (runs.temperature_drift_k, runs.temperature_band_k), runs.ani_band_percent
    watched = [
        ("flow", "Flow", points.flow_kg_s, "%", runs.flow_drift_percent, runs.flow_band_percent),
        ("ani", "ANI", points.ani_w_m2, "%", runs.ani_drift_percent, of_sun),
        ("t_in", "Inlet", points.t_in_c, "K", *of_temperature),
        ("t_out", "Outlet", points.t_out_c, "K", *of_temperature),
    ]
    if plant.tags_for(Role.TRACKING):
        watched.insert(0, ("aperture", "Tracking aperture", points.aperture_m2, "%", runs.ani_drift_percent, of_sun))
    within, checks = reasons.duration(runs.duration_s), []
    for name, label, values, unit, drift, band in watched:
        trend = windows.trend(values, window)
        percent = 100 / np.where(trend.mean != 0, np.abs(trend.mean), np.nan)
        scale = percent if unit == "%" else 1.0
        away = np.maximum(_highest(values, window) - trend.mean, trend.mean + _highest(-values, window))
        drifted = f"{label} drifted by over {drift:g} {unit} in {within}."
        strayed = f"{label} strayed over {band:g} {unit} from its mean in {within}."
        checks += [
            Check(f"{name}_drift", f"{label} drift", np.abs(trend.drift) * scale, drift, unit, drifted),
            Check(f"{name}_band", f"{label} band", away * scale, band, unit, strayed),
        ]
        if most := getattr(runs, f"{name}_variability_percent", None):
            varied = f"{label} varied by over {most:g} % in {within}, as the standard deviation of its mean."
            count = windows.coverage(values, window) * runs.duration_s / runs.point_s
            of_mean = trend.scatter / np.sqrt(np.maximum(count - 1, 1))  # s / √N, as `scatter` divides by N
            checks.append(Check(f"{name}_variability", f"{label} variability", of_mean * percent, most, "%", varied))
    rise_k, incident_w = windows.mean(points.t_out_c - points.t_in_c, window), windows.mean(points.incident_w, window)
    efficiency = 100 * windows.mean(points.gain_w, window) / np.where(incident_w > 0, incident_w, np.nan)
    no_heat = f"The outlet is less than {runs.min_rise_k:g} K above the inlet. Is the field in focus?"
    surplus = "The fluid gains more heat than the sun brings. If this lasts, check the aperture and the units."
    changes = windows.mean(points.recalibrated[1:], window - 1) * (window - 1) * runs.point_s
    return [
        Check("heat", "Temperature rise", rise_k, runs.min_rise_k, "K", no_heat, at_least=True),
        *checks,
        Check("balance", "Heat over sunlight", efficiency, 100, "%", surplus),
        Check("calibration", "Changes of calibration", changes, 0, "", "A calibration has just changed."),
    ]


def weather(plant: Plant, points: DataPoints, window: int) -> list[Check]:
    """What must hold in the run itself."""
    least, most, known = plant.runs.min_ani_w_m2, plant.runs.max_wind_m_s, plant.averaging.min_coverage_percent
    dim = f"Too little sun: the ANI was below {least:g} W/m²."
    checks = [Check("sun", "Lowest ANI", -_highest(-points.ani_w_m2, window), least, "W/m²", dim, at_least=True)]
    if plant.tags_for(Role.WIND):
        windy, unknown = f"The wind was above {most:g} m/s.", "The wind was not measured. Check the anemometer."
        checks += [
            Check("wind", "Highest wind", _highest(points.wind_m_s, window), most, "m/s", windy),
            Check("wind_data", "Wind data", 100 * windows.mean(points.wind_known, window), known, "%", unknown, True),
        ]
    return checks


def daily_period(plant: Plant) -> str:
    return " to ".join("{:02}:{:02}".format(*divmod(round(hour * 60), 60)) for hour in plant.runs.hours)


def out_of_hours(plant: Plant, ends: Ints) -> Texts:
    """Of the shortest runs that would end at these times."""
    zone, (opens_h, closes_h) = ZoneInfo(plant.site.timezone), plant.runs.hours
    steps, which = np.unique(ends // _ZONE_STEP_S * _ZONE_STEP_S, return_inverse=True)
    offsets = (datetime.fromtimestamp(step, zone).utcoffset() for step in steps.tolist())
    on_the_clock_s = (ends - 1 + floats([each.total_seconds() if each else 0 for each in offsets])[which]) % _DAY_S + 1
    outside = (on_the_clock_s - plant.runs.duration_s < round(opens_h * 3600)) | (
        on_the_clock_s > closes_h * 3600 + 0.5
    )
    why = f"A run would not lie within the test hours, {daily_period(plant)}."
    return reasons.when(outside & (closes_h - opens_h < 24), why)
