"""Lays out a report's figures. `templates/chart.svg` draws them, so a report needs no script and no network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from itertools import groupby
from typing import Any
from zoneinfo import ZoneInfo

from heliowatch.reports.wording import Json, number

_WIDTH, _LEFT, _RIGHT = 680, 92, 14
_TIME_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800, 345_600)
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
    wide_lines: list[str] = field(default_factory=list)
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
    return _scatter(marks, "Incident flux, kW/m²", title)


def against_ani(runs: Sequence[Json]) -> Chart | None:
    marks = [
        ("measured", run["conditions"]["ani"]["value"], 100 * kpi["value"], 100 * kpi["U95"])
        for run in runs
        if (kpi := run["kpis"]["efficiency"])["value"] is not None
    ]
    return _scatter(marks, "Aperture-normal insolation, W/m²", "Efficiency, %")


def against_projection(numbered: Sequence[tuple[int, Json]], across: str, title: str, factor: float) -> Chart | None:
    """Both bands of each comparison, side by side."""
    marks = [
        (side, position + shift, found["value"] * factor, (found["U95"] or 0) * factor)
        for position, comparison in numbered
        for side, shift in (("measured", -0.12), ("projected", 0.12))
        if comparison["projected"]["value"] is not None and (found := comparison[side])["value"] is not None
    ]
    if (chart := _scatter(marks, across, title)) is None:
        return None
    ticks = [(float(position), str(position)) for position, _ in numbered[:: math.ceil(len(numbered) / 25)]]
    return replace(chart, x=replace(chart.x, low=numbered[0][0] - 0.6, high=numbered[-1][0] + 0.6, ticks=ticks))


def _scatter(marks: list[tuple[str, float, float, float]], across: str, title: str) -> Chart | None:
    if not marks:
        return None
    places = [mark[1] for mark in marks]
    x = Axis.around(across, places, 56, _WIDTH - _RIGHT, least=0.2 * max(places))
    y = Axis.around(title, [value + sign * band for *_, value, band in marks for sign in (-1, 1)], 196, 6)
    return Chart(232, x, [y], marks)


def power_series(result: Json, power: Json) -> Chart | None:
    """An energy test's measured and projected power, with its suspensions as bands and its gaps in a lane."""
    energy, series = result["energy_test"], result["energy_test"]["series"]
    known = [
        value * power["factor"] for side in ("measured", "projected") for value in series[side] if value is not None
    ]
    if not known:
        return None
    x, y = _time_axis(result), Axis.around(f"Power, {power['unit']}", [0, *known], 166, 16)
    middle = datetime.fromisoformat(series["start"]).timestamp() + series["step_s"] / 2
    measured, projected = (
        _polylines(x, y, middle, series["step_s"], series[side], power["factor"]) for side in ("measured", "projected")
    )
    bands = [(*_across(x, each["start"], each["end"]), "", True) for each in result["suspensions"]]
    lanes = [("Gaps", 176.0, [_across(x, each["start"], each["end"]) for each in energy["gaps"]])]
    return Chart(223, x, [y], lines=measured, wide_lines=projected, bands=bands, lanes=lanes)


def _across(x: Axis, first: str, last: str) -> tuple[float, float]:
    near, far = (x.at(min(max(datetime.fromisoformat(time).timestamp(), x.low), x.high)) for time in (first, last))
    return near, far


def _polylines(x: Axis, y: Axis, first: float, step_s: int, values: Sequence[Any], factor: float) -> list[str]:
    """A missing value breaks the line."""
    return [
        " ".join(f"{x.at(first + i * step_s)},{y.at(value * factor)}" for i, value in run)
        for present, run in groupby(enumerate(values), lambda item: item[1] is not None)
        if present
    ]


def time_series(result: Json) -> Chart | None:
    timeline = result["timeline"]
    if not timeline or not timeline["conditions"]:
        return None
    # A trough's criteria have longer names.
    x = replace(_time_axis(result), near=_LEFT + 30 * (result["configuration"]["kind"] == "trough"))
    panels, lines, top = [], [], 16
    for name, title, factor, least in (
        ("flux", "Radiometers, kW/m²", 1e-3, 20),
        ("ani", "ANI, W/m²", 1, 20),
        ("flow", "Flow, kg/s", 1, 0.5),
        ("t_out", "Outlet, °C", 1, 5),
        ("t_in", "Inlet, °C", 1, 5),
        ("wind", "Wind, m/s", 1, 2),
    ):
        values = timeline["conditions"].get(name, ())
        if known := [value * factor for value in values if value is not None]:
            y = Axis.around(title, known, top + 56, top, least)
            lines += _polylines(x, y, x.low, timeline["step_s"], values, factor)
            panels.append(y)
            top += 66
    rejecting = [criterion for criterion in timeline["criteria"] if criterion["spans"]]
    lanes = [
        (criterion["label"], float(top + _LANE * row), [_across(x, *span) for span in criterion["spans"]])
        for row, criterion in enumerate(rejecting)
    ]
    bands = [
        (*_across(x, each["start"], each["end"]), str(each["number"]), bool(each["excluded"]))
        for each in result["levels"]
    ]
    return Chart(top + _LANE * len(lanes) + 36, x, panels, lines=lines, bands=bands, lanes=lanes)


def _time_axis(result: Json) -> Axis:
    """One offset for the whole figure: a named zone would fold two hours onto one in autumn."""
    start, end = (datetime.fromisoformat(result["test"][edge]) for edge in ("start", "end"))
    offset = start.astimezone(ZoneInfo(result["configuration"]["site"]["timezone"])).utcoffset() or timedelta()
    zone, first, last = timezone(offset), start.timestamp(), end.timestamp()
    step = next((step for step in _TIME_STEPS_S if (last - first) / step <= 9), _TIME_STEPS_S[-1])
    form = "%H:%M:%S" if step < 60 else "%H:%M" if last - first <= 86_400 else "%m-%d %H:%M"
    times = range(int(first + (-first - offset.total_seconds()) % step), int(last) + 1, step)
    ticks = [(float(time), datetime.fromtimestamp(time, zone).strftime(form)) for time in times]
    return Axis(f"Time, {zone}", first, last, _LEFT, _WIDTH - _RIGHT - 16 * form.startswith("%m"), ticks)
