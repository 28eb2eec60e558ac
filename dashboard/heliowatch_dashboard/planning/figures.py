"""The efficiency curve that a planned test would give, and its uncertainty level by level."""

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.planning import wording
from heliowatch_dashboard.theme import Theme, translucent


def efficiency(plan: Json, theme: Theme) -> Json:
    model = [100 * level["expected"]["efficiency"]["value"] for level in plan["levels"]]
    traces = [_trace(plan, "Tube model", model, "%", mode="lines", line={"color": theme.steady, "width": 1.5})]
    # The wider cap lies behind, so that neither method's bar hides the other's.
    for method, colour, symbol, cap in (
        ("semi_analytical", theme.semi_analytical, "square", 8),
        ("power_on", theme.power_on, "circle", 4),
    ):
        bars = {"type": "data", "array": _points(plan, method, "U95"), "color": colour, "width": cap, "thickness": 1.5}
        marker = {"color": colour, "symbol": symbol, "size": 9}
        values = _points(plan, method, "value")
        traces.append(_trace(plan, wording.METHODS[method], values, "%", mode="markers", marker=marker, error_y=bars))
    return _figure(plan, theme, traces, theme.axis(title={"text": "Efficiency, %"}))


def uncertainty(plan: Json, theme: Theme) -> Json:
    unshared = [_percent(level["U95_independent"]["efficiency_power_on"]) for level in plan["levels"]]
    lines = (
        ("Semi-analytical", _points(plan, "semi_analytical", "U95"), theme.semi_analytical, "solid", "square"),
        ("Power-on", _points(plan, "power_on", "U95"), theme.power_on, "solid", "circle"),
        ("Power-on, if no error were shared", unshared, theme.power_on, "dot", "circle-open"),
    )
    traces = [
        _trace(plan, name, values, "points", line={"color": colour, "dash": dash}, marker={"symbol": symbol, "size": 8})
        for name, values, colour, dash, symbol in lines
    ]
    return _figure(plan, theme, traces, theme.axis(title={"text": "U95, points"}, rangemode="tozero"))


def _percent(value: float | None) -> float | None:
    return None if value is None else 100 * value


def _points(plan: Json, method: str, part: str) -> list[float | None]:
    return [_percent(level["kpis"][f"efficiency_{method}"][part]) for level in plan["levels"]]


def _trace(plan: Json, name: str, values: list[float] | list[float | None], unit: str, **style: object) -> Json:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": [level["expected"]["flux"]["value"] / 1e3 for level in plan["levels"]],
        "y": values,
        "hovertemplate": f"%{{y:.1f}} {unit}",
        **style,
    }


def _figure(plan: Json, theme: Theme, traces: list[Json], y_axis: Json) -> Json:
    """Flux beyond the limits is shaded, and each side names the limit that binds there."""
    low, high = (end["value"] / 1e3 for end in wording.ends(plan))
    margin = max(0.09 * (high - low), 0.02 * high)
    sides = list(zip(wording.ends(plan), (low, high), (low - margin, high + margin), strict=True))
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    label = {"yref": "paper", "y": 0.5, "showarrow": False, "textangle": -90, "font": {"size": 11}}
    layout = theme.layout(
        margin={"l": 56, "r": 8, "t": 30, "b": 44},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 12}},
        showlegend=True,
        hovermode="x unified",
        dragmode=False,
        xaxis=theme.axis(title={"text": "Mean incident flux, kW/m²"}, range=[low - margin, high + margin]),
        yaxis=y_axis,
        shapes=[shade | {"x0": at, "x1": to, "fillcolor": translucent(theme.steady, 0.16)} for _, at, to in sides],
        annotations=[label | {"x": 0.4 * at + 0.6 * to, "text": _short(end["label"])} for end, at, to in sides],
    )
    return {"data": [trace for trace in traces if any(y is not None for y in trace["y"])], "layout": layout}


def _short(label: str) -> str:
    return label.removeprefix("the ").replace(" of ", ", ").partition(" (")[0]
