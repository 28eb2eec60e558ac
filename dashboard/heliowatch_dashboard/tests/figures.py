"""A test's plots."""

import html
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import Any

from dash import dcc
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.theme import GRAPH_CONFIG, Theme, translucent
from heliowatch_dashboard.time_axis import fixed_zone, plot_times

OVERLAY_SYMBOLS = ("circle", "square-open", "triangle-up", "diamond-open", "star", "x-thin-open")
_OVERLAY_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = {"power_on": "circle", "power_on_corrected": "diamond-open", "semi_analytical": "square"}
# Title, factor, and the least span of the axis, so that noise does not look like an event.
_PANELS = {
    "flux": ("Radiometers<br>kW/m²", 1e-3, 20),
    "ani": ("ANI<br>W/m²", 1, 20),
    "flow": ("Flow<br>kg/s", 1, 0.5),
    "t_out": ("Outlet<br>°C", 1, 5),
    "t_in": ("Inlet<br>°C", 1, 5),
    "wind": ("Wind<br>m/s", 1, 2),
}
_EXCLUDED = "#f5b400"
# Of the time axis's length on a tablet.
_DIGIT_SHARE = 0.012


def graph(identity: str, figure: Json, height: int) -> Component:
    config: Any = {**GRAPH_CONFIG, "doubleClick": "reset"}
    return dcc.Graph(id=identity, figure=figure, config=config, responsive=True, style={"height": height})


def _points(levels: Sequence[Json], quantity: str, method: str, scale: numbers.Scale, theme: Theme) -> Json:
    """One method's levels. A line through them would break between groups."""
    name = f"{quantity}_{method}"
    known = [level for level in levels if level["incident_flux"][method]["value"]]
    known.sort(key=lambda level: (level["group"], level["incident_flux"][method]["value"]))
    rows: list[tuple[float | None, float | None, float | None, str]] = []
    for position, level in enumerate(known):
        if position and level["group"] != known[position - 1]["group"]:
            rows.append((None, None, None, ""))
        kpi, flux = level["kpis"][name], level["incident_flux"][method]["value"] / 1e3
        text = f"Level {level['number']}, {flux:.0f} kW/m²<br>{wording.plus_minus(kpi, scale)} {scale.unit}"
        rows.append((flux, kpi["value"] * scale.factor, kpi["U95"] * scale.factor, text))
    x, y, band, texts = ([row[column] for row in rows] for column in range(4))
    colour = theme.semi_analytical if method == "semi_analytical" else theme.power_on
    return {
        "name": wording.METHODS[method],
        "x": x,
        "y": y,
        "text": texts,
        "mode": "markers",
        "marker": {"color": colour, "size": 9, "symbol": _SYMBOLS[method]},
        "line": {"color": colour, "width": 1.2},
        "error_y": {"array": band, "color": translucent(colour, 0.6), "thickness": 1.2, "width": 4},
        "hovertemplate": "%{text}<extra></extra>",
    }


def _against_flux(data: list[Json], quantity: str, scale: numbers.Scale, theme: Theme) -> Json:
    layout = theme.layout(
        margin={"l": 60, "r": 12, "t": 30, "b": 48},
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"color": theme.text}},
        xaxis=theme.axis(title={"text": "Incident flux, kW/m²"}),
        yaxis=theme.axis(title={"text": f"{quantity.capitalize()}, {scale.unit}"}),
    )
    return {"data": data, "layout": layout}


def curve(result: Json, quantity: str, theme: Theme) -> Json:
    """`quantity` is efficiency or loss."""
    scale = numbers.PERCENT if quantity == "efficiency" else wording.power_scale(result["levels"])
    data = [_points(result["levels"], quantity, method, scale, theme) for method in wording.METHODS]
    if quantity == "efficiency":
        data[1]["visible"] = "legendonly"  # it would lie on top of the other two
    return _against_flux(data, quantity, scale, theme)


def of_runs(results: Sequence[Json], name: str, theme: Theme) -> Json:
    """A trough's efficiency or thermal power against the ANI, for one test or several."""
    scale = wording.power_scale(run for result in results for run in result["levels"])
    scale, data = numbers.PERCENT if name == "efficiency" else scale, []
    for result, symbol in zip(results, OVERLAY_SYMBOLS, strict=False):
        runs = [run for run in result["levels"] if run["kpis"][name]["value"] is not None]
        kpis = [run["kpis"][name] for run in runs]
        bars = {"color": translucent(theme.power_on, 0.4), "thickness": 1.2, "width": 4}
        data.append(
            {
                "name": html.escape(result["test"]["name"], quote=False),  # Plotly reads markup in labels
                "x": [run["conditions"]["ani"]["value"] for run in runs],
                "y": [kpi["value"] * scale.factor for kpi in kpis],
                "text": [f"Run {run['number']}<br>{wording.plus_minus(run['kpis'][name], scale)}" for run in runs],
                "mode": "markers",
                "marker": {"color": theme.power_on, "size": 9, "symbol": symbol},
                "error_y": bars | {"array": [kpi["U95"] * scale.factor for kpi in kpis]},
                "hovertemplate": f"%{{text}} {scale.unit}<extra></extra>",
            }
        )
    figure = _against_flux(data, name.replace("_", " "), scale, theme)
    across = theme.axis(title={"text": "Aperture-normal insolation, W/m²"})
    figure["layout"] |= {"xaxis": across, "showlegend": len(results) > 1}
    return figure


def overlaid(results: Sequence[Json], quantity: str, method: str, theme: Theme) -> Json:
    """The method keeps its colour, so tests differ by marker and dash."""
    levels = [level for result in results for level in result["levels"]]
    scale = numbers.PERCENT if quantity == "efficiency" else wording.power_scale(levels)
    data = []
    for result, symbol, dash in zip(results, OVERLAY_SYMBOLS, _OVERLAY_DASHES, strict=False):
        trace = _points(result["levels"], quantity, method, scale, theme)
        trace["marker"]["symbol"], trace["line"]["dash"] = symbol, dash
        name = html.escape(result["test"]["name"], quote=False)  # Plotly reads markup in labels
        data.append(trace | {"name": name, "mode": "lines+markers", "text": [f"{name}<br>{t}" for t in trace["text"]]})
    figure = _against_flux(data, quantity, scale, theme)
    # The methods are drawn side by side, so they share a scale.
    kpis = [level["kpis"][f"{quantity}_{each}"] for level in levels for each in ("power_on", "semi_analytical")]
    ends = [(it["value"] + k * it["U95"]) * scale.factor for it in kpis if it["value"] is not None for k in (-1.2, 1.2)]
    figure["layout"]["yaxis"] |= {"range": [min(ends), max(ends)]} if ends else {}
    return figure


def step_middles(start: datetime, step_s: int, zone: timezone) -> Json:
    """The times of a trace of means over even steps. Plotly is slow to read a list of them."""
    middle = (start + timedelta(seconds=step_s / 2)).astimezone(zone)
    return {"x0": middle.replace(tzinfo=None).isoformat(" "), "dx": 1000 * step_s}


def series_height(timeline: Json) -> int:
    """It grows once the lanes would squeeze the plots."""
    return 640 + 20 * max(sum(bool(criterion["spans"]) for criterion in timeline["criteria"]) - 8, 0)


def _level_numbers(result: Json, zone: timezone, theme: Theme) -> list[Json]:
    """Over the start of each level, unless on a tablet it would touch the number before."""
    first, last = (datetime.fromisoformat(result["test"][edge]) for edge in ("start", "end"))
    place = {"xanchor": "left", "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    labels, free = [], None
    for level in result["levels"]:
        start, text = datetime.fromisoformat(level["start"]), str(level["number"])
        if free is None or start >= free:
            (x,) = plot_times([level["start"]], zone)
            labels.append(place | {"x": x, "text": text, "font": {"size": 12, "color": theme.text}})
            free = start + (last - first) * _DIGIT_SHARE * (len(text) + 0.7)
    return labels


def time_series(result: Json, theme: Theme) -> Json:
    """The conditions with the levels shaded, and under them a lane for each criterion that rejected anything."""
    timeline, start = result["timeline"], datetime.fromisoformat(result["timeline"]["start"])
    zone = fixed_zone(result["configuration"]["site"]["timezone"], start)
    x = step_middles(start, timeline["step_s"], zone)
    rejecting = [criterion for criterion in timeline["criteria"] if criterion["spans"]]
    shown = [name for name in _PANELS if any(value is not None for value in timeline["conditions"].get(name, ()))]
    floor = 0.031 * (len(rejecting) + 1) * 640 / series_height(timeline) + 0.01
    height = (1 - floor) / max(len(shown), 1)

    data, axes, labels = [], {}, _level_numbers(result, zone, theme)
    beside = {"xref": "paper", "x": 0, "xanchor": "right", "yref": "paper", "align": "right", "showarrow": False}
    for row, name in enumerate(shown):
        title, factor, least = _PANELS[name]
        y = [None if value is None else round(value * factor, 3) for value in timeline["conditions"][name]]
        known = [value for value in y if value is not None]
        middle, half = (max(known) + min(known)) / 2, 0.58 * max(max(known) - min(known), least)
        axes[f"yaxis{row + 2}"] = theme.axis(
            domain=[1 - (row + 0.84) * height, 1 - row * height],
            range=[middle - half, middle + half],
            nticks=5,
        )
        labels.append(beside | {"text": title, "y": 1 - (row + 0.42) * height, "yanchor": "middle", "xshift": -40})
        label, unit = title.split("<br>")
        line = x | {"y": y, "yaxis": f"y{row + 2}", "mode": "lines", "line": {"color": theme.text, "width": 1.2}}
        data.append(line | {"hovertemplate": f"%{{x}}<br>{label} %{{y:.2f}} {unit}<extra></extra>"})
    if rejecting:
        labels.append(beside | {"text": "<b>Rejected by</b>", "y": floor, "yanchor": "top", "font": {"size": 11}})
    for criterion in rejecting:
        ends = [time for span in criterion["spans"] for time in (*plot_times(span, zone), None)]
        lane = {"x": ends, "y": [criterion["label"]] * len(ends), "line": {"color": theme.steady, "width": 9}}
        data.append(lane | {"mode": "lines", "hovertemplate": f"%{{x}}<br>%{{y}}: {criterion['limit']}<extra></extra>"})

    shapes = []
    for level in result["levels"]:
        first, last = plot_times((level["start"], level["end"]), zone)
        fill = translucent(_EXCLUDED, 0.2) if level["excluded"] else translucent(theme.steady, 0.2)
        edge = {"width": 1, "dash": "dot", "color": _EXCLUDED} if level["excluded"] else {"color": theme.surface}
        box = {"type": "rect", "x0": first, "x1": last, "yref": "paper", "y0": floor, "y1": 1, "layer": "below"}
        shapes.append(box | {"fillcolor": fill, "line": edge})
    whole = plot_times((result["test"]["start"], result["test"]["end"]), zone)
    layout = theme.layout(
        margin={"l": 140, "r": 12, "t": 24, "b": 52},
        showlegend=False,
        shapes=shapes,
        annotations=labels,
        xaxis=theme.axis(type="date", range=whole, showgrid=False, title={"text": str(zone), "font": {"size": 12}}),
        yaxis=theme.axis(
            domain=[0, floor - 0.01],
            type="category",
            range=[len(rejecting) - 0.5, -1.3],
            dtick=1,
            fixedrange=True,
            tickfont={"size": 11},
        ),
        **axes,
    )
    return {"data": data, "layout": layout}
