"""The History page's time plot: a panel for each kind of quantity, on one time axis."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from heliowatch_dashboard import bands, numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.history.period import Period
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.theme import POSSIBLE_EFFICIENCY, THEMES, Theme, translucent
from heliowatch_dashboard.time_axis import plot_times


@dataclass(frozen=True)
class Kpi:
    """`colour` names one of the theme's."""

    label: str
    panel: str
    colour: str
    dash: str = "solid"


_THERMAL_POWER = Kpi("Thermal power", "Power", "muted")
_OF_TOWER = {
    "efficiency_power_on": Kpi("Efficiency, power-on", "Efficiency", "power_on"),
    "efficiency_power_on_corrected": Kpi("Efficiency, load-corrected", "Efficiency", "power_on", "dash"),
    "efficiency_semi_analytical": Kpi("Efficiency, semi-analytical", "Efficiency", "semi_analytical"),
    "thermal_power": _THERMAL_POWER,
    "loss_power_on": Kpi("Loss, power-on", "Loss", "power_on"),
    "loss_power_on_corrected": Kpi("Loss, load-corrected", "Loss", "power_on", "dash"),
    "loss_semi_analytical": Kpi("Loss, semi-analytical", "Loss", "semi_analytical"),
    "loss_radiative": Kpi("Loss, radiated", "Loss", "semi_analytical", "dash"),
    "loss_convective": Kpi("Loss, convected", "Loss", "semi_analytical", "dot"),
    "loss_difference": Kpi("Loss, difference of the methods", "Loss", "muted"),
}
_OF_TROUGH = {
    "efficiency": Kpi("Efficiency", "Efficiency", "power_on"),
    "thermal_power": _THERMAL_POWER,
    "incident_power": Kpi("Incident power", "Power", "text", "dot"),
    "parasitic_power": Kpi("Parasitic power", "Parasitic", "muted"),
}
KPIS_OF = {"tower": _OF_TOWER, "trough": _OF_TROUGH}
KPIS = _OF_TOWER | _OF_TROUGH
_PANEL_OF_ROLE = {"flow": "Flow", "t_in": "Fluid", "t_out": "Fluid", "flux": "Flux"}
_PANEL_OF_ROLE |= {"dni": "DNI", "t_amb": "Ambient", "wind": "Wind", "incidence": "Incidence"}
_PANEL_OF_ROLE |= {"tracking": "Tracking", "parasitic": "Parasitic"}
_POWERS = ("Power", "Loss", "Parasitic")
_UNITS = {"degC": "°C", "W/m2": "W/m²", "m3/s": "m³/s", "m2": "m²", "deg": "°"}
# Blue and purple are the methods'.
_TAG_COLOURS = {
    THEMES["light"]: ("#00795a", "#c25400", "#39424c", "#8a7a00"),
    THEMES["dark"]: ("#3cc79f", "#f0935a", "#d0d6dc", "#d9cf55"),
}
_DASHES = ("solid", "dash", "dot")
_LEAST_HEIGHT_PX, _PANEL_PX, _LEGEND_PX = 600, 140, 30


@dataclass(frozen=True)
class Trace:
    """`series` is as the API gives it. A tag has a role, and a KPI has none."""

    name: str
    series: Json
    role: str | None = None

    @property
    def panel(self) -> tuple[str, str]:
        title = KPIS[self.name].panel if self.role is None else _PANEL_OF_ROLE.get(self.role, "")
        return title, self.series["unit"]


def figure(traces: Sequence[Trace], grid: Json, period: Period, zone: timezone, theme: Theme) -> tuple[Json, int]:
    """With the height that it needs, in pixels. `grid` has the buckets' `time` and `step_s`."""
    half_step = timedelta(seconds=grid["step_s"] // 2)
    middles = (datetime.fromisoformat(time) + half_step for time in grid["time"])
    # The middle of the first or last bucket may lie outside the range, and would take its spike along.
    x = plot_times((min(max(middle, period.start), period.end).isoformat() for middle in middles), zone)
    panels: dict[tuple[str, str], list[Trace]] = {}
    for trace in traces:
        panels.setdefault(trace.panel, []).append(trace)
    height_px = max(_LEAST_HEIGHT_PX, _PANEL_PX * len(panels))
    layout = theme.layout(
        uirevision=str(period),
        margin={"l": 72, "r": 12, "t": 4, "b": 46},
        hovermode="x unified",
        hoversubplots="axis",
        showlegend=True,
        xaxis=theme.axis(
            type="date",
            range=plot_times(period.parameters.values(), zone),
            anchor=f"y{_suffix(len(panels) - 1)}",
            ticks="outside",
            tickcolor=theme.grid,
            hoverformat=f"%Y-%m-%d %H:%M:%S {zone}",
        ),
        annotations=[
            {"text": str(zone), "xref": "paper", "yref": "paper", "x": 0, "y": 0, "showarrow": False}
            | {"xanchor": "left", "yanchor": "top", "xshift": -72, "yshift": -26, "font": {"size": 11}}
        ],
    )
    layout["hoverlabel"]["namelength"] = -1
    data, power = [], _power_scale(traces)
    for index, ((title, unit), members) in enumerate(panels.items()):
        suffix, scale = _suffix(index), _scale(title, unit, power)
        top = 1 - index / len(panels) - _LEGEND_PX / height_px
        has_values = any(value is not None for trace in members for value in trace.series["value"])
        layout[f"yaxis{suffix}"] = theme.axis(
            title={"text": ", ".join(filter(None, (title, scale.unit)))},
            domain=[max(0, 1 - (index + 1) / len(panels)), top],
            fixedrange=True,
            nticks=6,
            showticklabels=has_values,
            showgrid=has_values,
            **(POSSIBLE_EFFICIENCY if title == "Efficiency" else {}),
        )
        layout[f"legend{suffix}"] = {"orientation": "h", "x": 0, "y": top, "yanchor": "bottom", "uirevision": "kept"}
        layout[f"legend{suffix}"] |= {"font": {"color": theme.text}, "bgcolor": "rgba(0,0,0,0)"}
        if not has_values:
            place = {"xref": "paper", "yref": f"y{suffix} domain", "x": 0.5, "y": 0.5, "showarrow": False}
            layout["annotations"].append({"text": html.escape(_why_empty(members[0]), quote=False), **place})
        for position, trace in enumerate(members):
            common = {"yaxis": f"y{suffix}", "legend": f"legend{suffix}", "legendgroup": str((trace.name, trace.role))}
            for part, drawn in enumerate(_draw(trace, x, scale, theme, position)):
                data.append(drawn | common | {"uid": f"{part}-{trace.role}-{trace.name.encode().hex()}"})
    return {"data": data, "layout": layout}, height_px


def cursor(moment: str | None, zone: timezone, theme: Theme) -> list[Json]:
    """The shapes that mark the moment whose frame is on show."""
    line = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": theme.muted, "width": 1, "dash": "dot"},
    }
    return [line | {"x0": x, "x1": x} for x in plot_times([moment] if moment else [], zone)]


def _suffix(index: int) -> str:
    return str(index + 1) if index else ""


def _power_scale(traces: Sequence[Trace]) -> Scale:
    values = (value for trace in traces if trace.panel[0] in _POWERS for value in trace.series["value"])
    return numbers.power_scale(max((abs(value or 0) for value in values), default=0))


def _scale(title: str, unit: str, power: Scale) -> Scale:
    """Its unit is safe in Plotly's labels, which take markup."""
    if title == "Efficiency" or (title, unit) == ("Tracking", "1"):
        return numbers.PERCENT
    if title in _POWERS:
        return power
    return Scale("kW/m²", 1e-3) if title == "Flux" else Scale(html.escape(_UNITS.get(unit, unit), quote=False), 1)


def _why_empty(trace: Trace) -> str:
    reasons = trace.series.get("reason")
    return str(max(set(reasons), key=reasons.count)) if reasons else "No good sample in this range."


def _draw(trace: Trace, x: list[str], scale: Scale, theme: Theme, position: int) -> list[Json]:
    series = trace.series
    low, high = bands.scaled(series["min"], scale), bands.scaled(series["max"], scale)
    if trace.role is None:
        kpi = KPIS[trace.name]
        label, colour, dash = kpi.label, getattr(theme, kpi.colour), kpi.dash
        *under, line = bands.banded(x, series, scale, colour)
        texts, band = line["text"], bands.scaled(series["U95"], scale)
        ends = [[_as_far_as(value, u) for value, u in zip(end, band, strict=True)] for end in (low, high)]
    else:
        lap, place = divmod(position, len(_TAG_COLOURS[theme]))
        label, colour, dash = trace.name, _TAG_COLOURS[theme][place], _DASHES[lap % len(_DASHES)]
        under, line = [], bands.line(x, bands.scaled(series["value"], scale), colour, 1.5)
        texts, *ends = ([_plain(value) for value in values] for values in (line["y"], low, high))
    coverage = series.get("coverage", [1] * len(x))
    line |= {"name": label, "hovertemplate": "%{text}", "line": line["line"] | {"dash": dash}}
    line["text"] = [_hover(*point, scale) for point in zip(texts, ends[0], ends[1], coverage, strict=True)]
    envelope = bands.outline(x, low, high) | {"line": {"color": translucent(colour, 0.55), "width": 0.8}}
    return [*under, envelope | {"name": f"{label} extremes", "hoverinfo": "skip", "showlegend": False}, line]


def _plain(value: float | None) -> str:
    return "" if value is None else f"{value:.{7 if abs(value) >= 1e5 else 5}g}".replace("-", "−")


def _as_far_as(value: float | None, uncertainty: float | None) -> str:
    return "" if value is None else numbers.with_uncertainty(value, uncertainty or 0)[0]


def _hover(text: str, low: str, high: str, coverage: float, scale: Scale) -> str:
    if not text:
        return ""
    notes = [f"{low} to {high}"] if low != high else []
    notes += [f"{coverage:.0%} of the time".replace("%", " %")] if coverage < 0.995 else []
    return f"{text} {scale.unit}" + (f" ({', '.join(notes)})" if notes else "")
