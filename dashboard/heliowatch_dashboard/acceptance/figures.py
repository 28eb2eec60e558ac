"""An acceptance test's plots. What is measured has colour, and the model is grey."""

from datetime import datetime

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.figures import step_middles
from heliowatch_dashboard.theme import Theme, translucent
from heliowatch_dashboard.time_axis import fixed_zone, plot_times

_GAP = "#f5b400"


def _layout(theme: Theme, across: Json, title: str, **more: object) -> Json:
    return theme.layout(
        margin={"l": 60, "r": 12, "t": 30, "b": 56},
        showlegend=True,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"color": theme.text}},
        xaxis=across,
        yaxis=theme.axis(title={"text": title}),
        **more,
    )


def power_series(result: Json, scale: numbers.Scale, theme: Theme) -> Json:
    energy, series = result["energy_test"], result["energy_test"]["series"]
    start = datetime.fromisoformat(series["start"])
    zone = fixed_zone(result["configuration"]["site"]["timezone"], start)
    lines = {
        "projected": {"color": translucent(theme.steady, 0.7), "width": 4},
        "measured": {"color": theme.power_on, "width": 1.6},
    }
    data = [
        {
            "name": side.title(),
            **step_middles(start, series["step_s"], zone),
            "y": [None if value is None else value * scale.factor for value in series[side]],
            "mode": "lines",
            "line": line,
            "hovertemplate": f"%{{y:.1f}} {scale.unit}",
        }
        for side, line in lines.items()
        if any(value is not None for value in series[side])
    ]
    shapes = []
    for periods, colour in ((result["suspensions"], theme.steady), (energy["gaps"], _GAP)):
        for period in periods:
            first, last = plot_times((period["start"], period["end"]), zone)
            box = {"type": "rect", "x0": first, "x1": last, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
            shapes.append(box | {"fillcolor": translucent(colour, 0.25), "line": {"width": 0}})
    whole = plot_times((result["test"]["start"], result["test"]["end"]), zone)
    across = theme.axis(type="date", range=whole, showgrid=False, title={"text": str(zone), "font": {"size": 12}})
    return {"data": data, "layout": _layout(theme, across, scale.unit, shapes=shapes, hovermode="x unified")}


def runs(result: Json, name: str, scale: numbers.Scale, theme: Theme) -> Json:
    """Both bands of each run that counts, side by side."""
    counting, data = [run for run in result["short_test"]["runs"] if not run["left_out"]], []
    for side, shift, colour, symbol in (
        ("measured", -0.1, theme.power_on, "circle"),
        ("projected", 0.1, theme.muted, "diamond-open"),
    ):
        if known := {run["number"]: run[name][side] for run in counting if run[name][side]["value"] is not None}:
            bands = [(each["U95"] or 0) * scale.factor for each in known.values()]
            data.append(
                {
                    "name": side.title(),
                    "x": [number + shift for number in known],
                    "y": [each["value"] * scale.factor for each in known.values()],
                    "text": [f"{number}: {wording.plus_minus(each, scale)}" for number, each in known.items()],
                    "mode": "markers",
                    "marker": {"color": colour, "size": 8, "symbol": symbol},
                    "error_y": {"array": bands, "color": translucent(colour, 0.6), "thickness": 1.2, "width": 3},
                    "hovertemplate": f"%{{text}} {scale.unit}<extra></extra>",
                }
            )
    count = len(result["short_test"]["runs"])
    across = theme.axis(
        title={"text": wording.noun(result).title()}, range=[0.5, count + 0.5], dtick=count // 20 + 1, showgrid=False
    )
    return {"data": data, "layout": _layout(theme, across, scale.unit)}
