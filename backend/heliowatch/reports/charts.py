"""Lays out a report's figures. `templates/chart.svg` draws them, so a report needs no script and no network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from itertools import groupby
from zoneinfo import ZoneInfo

from heliowatch.reports.wording import Json, number

_WIDTH, _LEFT, _RIGHT = 680, 92, 14
_TIME_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)
_LANE = 11


@dataclass(frozen=True)
class Axis:
    """Maps `low` to `high` onto the picture from `near` to `far`."""

    title: str
    low: float
    high: float
    near: float
    far: float
    ticks: list[tuple[float, str]]

    def at(self, value: float) -> float:
        return round(self.near + (value - self.low) / (self.high - self.low) * (self.far - self.near), 1)

    @classmethod
    def around(cls, title: str, values: Sequence[float], near: float, far: float, least: float = 0) -> "Axis":
        """With round ticks, spanning at least `least` so that noise does not look like an event."""
        middle = (max(values) + min(values)) / 2
        half = 0.56 * max(max(values) - min(values), least) or 0.1 * abs(middle) or 1
        rough = 2 * half / max(4, min(8, abs(far - near) / 22))
        power = math.floor(math.log10(rough))
        step = next(each * 10.0**power for each in (1, 2, 5, 10) if each * 10.0**power >= rough)
        steps = range(math.ceil((middle - half) / step), math.floor((middle + half) / step) + 1)
        ticks = [(n * step, number(n * step, max(0, -math.floor(math.log10(step))))) for n in steps]
        return cls(title, middle - half, middle + half, near, far, ticks)


@dataclass(frozen=True)
class Chart:
    """Marks are a method, a value on each axis and its U95. Bands are from, to, a label and whether it is excluded."""

    height: float
    x: Axis
    panels: list[Axis]
    marks: list[tuple[str, float, float, float]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    bands: list[tuple[float, float, str, bool]] = field(default_factory=list)
    lanes: list[tuple[str, float, list[tuple[float, float]]]] = field(default_factory=list)
    width: int = _WIDTH


def against_flux(
    levels: Sequence[Json], quantity: str, methods: Sequence[str], title: str, factor: float
) -> Chart | None:
    marks = [
        (method, flux / 1e3, kpi["value"] * factor, kpi["U95"] * factor)
        for method in methods
        for level in levels
        if (flux := level["incident_flux"][method]["value"])
        and (kpi := level["kpis"][f"{quantity}_{method}"])["value"] is not None
    ]
    if not marks:
        return None
    fluxes = [mark[1] for mark in marks]
    x = Axis.around("Incident flux, kW/m²", fluxes, 56, _WIDTH - _RIGHT, least=0.2 * max(fluxes))
    y = Axis.around(title, [value + sign * band for *_, value, band in marks for sign in (-1, 1)], 196, 6)
    return Chart(232, x, [y], marks)


def time_series(result: Json) -> Chart | None:
    timeline = result["timeline"]
    if not timeline or not timeline["conditions"]:
        return None
    start, end = (datetime.fromisoformat(result["test"][edge]) for edge in ("start", "end"))
    x = _time_axis(start, end, result["configuration"]["site"]["timezone"])

    def across(first: str, last: str) -> tuple[float, float]:
        return x.at(datetime.fromisoformat(first).timestamp()), x.at(datetime.fromisoformat(last).timestamp())

    panels, lines, top = [], [], 16
    for name, title, factor, least in (
        ("flux", "Radiometers, kW/m²", 1e-3, 20),
        ("flow", "Flow, kg/s", 1, 0.5),
        ("t_out", "Outlet, °C", 1, 5),
        ("t_in", "Inlet, °C", 1, 5),
        ("wind", "Wind, m/s", 1, 2),
    ):
        values = timeline["conditions"][name]
        if known := [value * factor for value in values if value is not None]:
            y = Axis.around(title, known, top + 56, top, least)
            for present, run in groupby(enumerate(values), lambda item: item[1] is not None):
                if present:
                    points = ((x.at(x.low + i * timeline["step_s"]), y.at(value * factor)) for i, value in run)
                    lines.append(" ".join(f"{a},{b}" for a, b in points))
            panels.append(y)
            top += 66
    rejecting = [criterion for criterion in timeline["criteria"] if criterion["spans"]]
    lanes = [
        (criterion["label"], float(top + _LANE * row), [across(*span) for span in criterion["spans"]])
        for row, criterion in enumerate(rejecting)
    ]
    bands = [
        (*across(each["start"], each["end"]), str(each["number"]), bool(each["excluded"])) for each in result["levels"]
    ]
    return Chart(top + _LANE * len(lanes) + 36, x, panels, lines=lines, bands=bands, lanes=lanes)


def _time_axis(start: datetime, end: datetime, zone_name: str) -> Axis:
    """One offset for the whole figure: a named zone would fold two hours onto one in autumn."""
    offset = start.astimezone(ZoneInfo(zone_name)).utcoffset() or timedelta()
    zone, first, last = timezone(offset), start.timestamp(), end.timestamp()
    step = next((step for step in _TIME_STEPS_S if (last - first) / step <= 9), _TIME_STEPS_S[-1])
    form = "%H:%M:%S" if step < 60 else "%H:%M" if last - first <= 86_400 else "%m-%d %H:%M"
    times = range(int(first + (-first - offset.total_seconds()) % step), int(last) + 1, step)
    ticks = [(float(time), datetime.fromtimestamp(time, zone).strftime(form)) for time in times]
    return Axis(f"Time, {zone}", first, last, _LEFT, _WIDTH - _RIGHT, ticks)
