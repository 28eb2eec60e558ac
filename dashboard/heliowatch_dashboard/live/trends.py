"""The Live page's time plots."""

from collections.abc import Sequence
from datetime import timezone

from heliowatch_dashboard import bands, numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.theme import POSSIBLE_EFFICIENCY, Theme
from heliowatch_dashboard.time_axis import plot_times, zone_label

KPI_NAMES = "thermal_power,efficiency_power_on,efficiency_semi_analytical,loss_power_on,loss_semi_analytical"
FIELD_KPI_NAMES = "thermal_power,efficiency,incident_power"


def _banded(x: list[str], series: Json, scale: Scale, axis: str, name: str, colour: str) -> list[Json]:
    band, line = bands.banded(x, series, scale, colour)
    common = {"yaxis": axis, "legendgroup": name, "name": name}
    return [band | common, line | common | {"showlegend": axis == "y"}]


def _steady_strips(x: list[str], shares: Sequence[float | None], theme: Theme) -> Json:
    """Also spans the whole range, so that the time axis reaches the present when data does not."""
    corners: list[tuple[str | None, int | None]] = [(x[0], 0), (None, None), (x[-1], 0), (None, None)]
    for run in bands.runs(len(x), lambda i: (shares[i] or 0) >= 0.5):
        start, end = x[run[0]], x[min(run[-1] + 1, len(x) - 1)]
        corners += [(start, 0), (start, 1), (end, 1), (end, 0), (None, None)]
    return {
        "x": [time for time, _ in corners],
        "y": [height for _, height in corners],
        "yaxis": "y4",
        "name": "Steady periods",
        "mode": "lines",
        "fill": "toself",
        "fillcolor": theme.steady,
        "line": {"width": 0},
        "hoverinfo": "skip",
    }


def _scale(kpis: Json, *names: str) -> Scale:
    return numbers.power_scale(max(abs(value or 0) for name in names for value in kpis[name]["value"]))


def main_figure(series: Json, theme: Theme, zone: timezone, view: str) -> Json:
    """The user's zoom and legend choices last as long as `view` stays the same."""
    x, kpis = plot_times(series["time"], zone), series["kpis"]
    power = _scale(kpis, "thermal_power", "loss_power_on", "loss_semi_analytical")
    data = [_steady_strips(x, series["steady_share"], theme)]
    for method, name, colour in (
        ("power_on", "Power-on", theme.power_on),
        ("semi_analytical", "Semi-analytical", theme.semi_analytical),
    ):
        data += _banded(x, kpis[f"efficiency_{method}"], numbers.PERCENT, "y", name, colour)
        data += _banded(x, kpis[f"loss_{method}"], power, "y2", name, colour)
    data += _banded(x, kpis["thermal_power"], power, "y3", "Thermal power", theme.muted)
    axes = {
        "yaxis": _y_axis(theme, "Efficiency, %", 0.51, 0.96) | POSSIBLE_EFFICIENCY,
        "yaxis2": _y_axis(theme, f"Loss, {power.unit}", 0.255, 0.47),
        "yaxis3": _y_axis(theme, f"Power, {power.unit}", 0, 0.215),
    }
    return {"data": data, "layout": _layout(theme, zone, view) | _bare_if_empty(axes, data)}


def field_figure(series: Json, theme: Theme, zone: timezone, view: str, runs: Sequence[Json]) -> Json:
    x, kpis = plot_times(series["time"], zone), series["kpis"]
    power, data = _scale(kpis, "thermal_power", "incident_power"), [_steady_strips(x, series["steady_share"], theme)]
    spans = [plot_times((run["start"], run["end"]), zone) for run in runs]
    corners = [corner for start, end in spans if end > x[0] for corner in (max(start, x[0]), end, None)]
    valid = {"x": corners, "y": [0.5] * len(corners), "yaxis": "y4", "name": "Valid runs", "hoverinfo": "skip"}
    ends = {"symbol": "line-ns-open", "size": 11, "color": theme.text}
    data.append(valid | {"mode": "lines+markers", "line": {"color": theme.text, "width": 3}, "marker": ends})
    data += _banded(x, kpis["efficiency"], numbers.PERCENT, "y", "Efficiency", theme.power_on)
    for name, label, colour in (("incident_power", "Incident", theme.steady), ("thermal_power", "Thermal", theme.text)):
        band, line = _banded(x, kpis[name], power, "y3", f"{label} power", colour)
        data += [band, line | {"showlegend": True}]
    axes = {
        "yaxis": _y_axis(theme, "Efficiency, %", 0.5, 0.96) | POSSIBLE_EFFICIENCY,
        "yaxis3": _y_axis(theme, f"Power, {power.unit}", 0, 0.45),
    }
    return {"data": data, "layout": _layout(theme, zone, view) | _bare_if_empty(axes, data)}


def _y_axis(theme: Theme, title: str, low: float, high: float) -> Json:
    return theme.axis(title={"text": title}, domain=[low, high], nticks=6)


def _bare_if_empty(axes: Json, data: Sequence[Json]) -> Json:
    """Plotly would number an empty axis from -1 to 4."""
    used = {f"yaxis{trace['yaxis'][1:]}" for trace in data if any(y is not None for y in trace["y"])}
    return {name: axis | dict.fromkeys(("showticklabels", "showgrid"), name in used) for name, axis in axes.items()}


def _layout(theme: Theme, zone: timezone, view: str) -> Json:
    return theme.layout(
        uirevision=view,
        margin={"l": 64, "r": 12, "t": 30, "b": 44},
        hovermode="x unified",
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"color": theme.text}},
        xaxis=theme.axis(type="date", anchor="y3", showgrid=False, ticks="outside", tickcolor=theme.grid),
        yaxis4={"domain": [0.98, 1], "range": [0, 1], "visible": False, "fixedrange": True},
        annotations=[zone_label(zone)],
    )
