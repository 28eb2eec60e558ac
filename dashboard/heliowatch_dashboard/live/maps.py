"""The Live page's pictures of the receiver, drawn to scale."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.theme import Theme
from heliowatch_dashboard.time_axis import clock_time


@dataclass(frozen=True)
class Look:
    """The colour scale's ends move in whole `step`s, so that it holds still from frame to frame."""

    unit: str
    factor: float
    step: float
    colours: str | list[list[float | str]]


_HEAT = ("#000004", "#320a5e", "#781c6d", "#bc3754", "#ed6925", "#fbb61a", "#fcffa4")
WALL = Look("°C", 1, 25, [[i / (len(_HEAT) - 1), colour] for i, colour in enumerate(_HEAT)])
FLUX = Look("kW/m²", 1e-3, 100, "Cividis")


def wall_caption(found: Json, plant: Json) -> str:
    if found["values"] is None:
        return str(found["reason"])
    peak = found["peak"]
    value, band = numbers.with_uncertainty(peak["value"], found["U95"])
    _, taken, _ = clock_time(found["time"], plant["timezone"]).split()
    where = f"at {peak['x_m']:.2f} m across and {peak['y_m']:.2f} m up"
    unseen = f" {100 * (1 - found['seen']):.0f} % is hidden or saturated." if found["seen"] < 0.99 else ""
    if found["reason"]:
        unseen = f" {found['reason']}"
    hottest = f"above {value} °C, where the camera saturates" if found["saturated"] else f"{value} ± {band} °C"
    return f"Hottest {hottest}, {where}. Frame of {taken}.{unseen}"


def flux_caption(found: Json) -> str:
    if found["values"] is None:
        return str(found["reason"])
    if found["peak"] is None:
        return f"{found['method']}."
    peak = numbers.inline({"value": found["peak"]["value"], "U95": found["U95"]}, Scale(FLUX.unit, FLUX.factor))
    return f"Peak {'above ' * found['saturated']}{peak}. {found['method']}."


def figure(found: Json, look: Look, plant: Json, theme: Theme) -> Json:
    width_m, height_m = plant["width_m"], plant["height_m"]
    # A round number short of the edge, where its label would touch the colour bar.
    mark_m = math.floor(0.9 * width_m) if width_m > 3 else math.floor(9 * width_m) / 10
    axis = {"showgrid": False, "fixedrange": True, "constrain": "domain", "ticksuffix": " m", "tickfont": {"size": 11}}
    layout = theme.layout(
        margin={"l": 42, "r": 58, "t": 8, "b": 24},
        showlegend=False,
        xaxis=theme.axis(
            range=[0, width_m],
            tickvals=[0, mark_m],
            ticktext=["0", f"{mark_m:g} m"],
            tickangle=0,
            visible=found["values"] is not None,
            **axis,
        ),
        yaxis=theme.axis(range=[0, height_m], scaleanchor="x", visible=found["values"] is not None, **axis),
    )
    if found["values"] is None:
        return {"data": [], "layout": layout}

    values = (np.array(found["values"], dtype=float) * look.factor).round(1)
    z = np.where(np.isnan(values), np.array(None), values.astype(object)).tolist()
    dx, dy = width_m / len(z[0]), height_m / len(z)
    low = look.step * math.floor(np.nanmin(values) / look.step + 0.05)
    heatmap = {
        "type": "heatmap",
        "z": z[::-1],
        "x0": dx / 2,
        "dx": dx,
        "y0": dy / 2,
        "dy": dy,
        "zmin": low,
        "zmax": max(look.step * math.ceil(np.nanmax(values) / look.step), low + look.step),
        "zsmooth": "best" if found.get("source") == "radiometers" else False,
        "colorscale": look.colours,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "nticks": 5, "xpad": 4, "tickfont": {"size": 11}}
        | {"title": {"text": look.unit, "side": "top", "font": {"size": 12}}},
        "hovertemplate": f"%{{z:.0f}} {look.unit}<br>%{{x:.2f}} m across, %{{y:.2f}} m up<extra></extra>",
    }
    if found.get("source") == "radiometers":
        spots, texts = found["sensors"], [numbers.fixed(spot["value"] * look.factor, 0) for spot in found["sensors"]]
    else:
        spots = [found["peak"]] if found["peak"] else []
        texts = [numbers.with_uncertainty(spot["value"] * look.factor, found["U95"] * look.factor)[0] for spot in spots]
    marks = {
        "x": [spot["x_m"] for spot in spots],
        "y": [spot["y_m"] for spot in spots],
        "text": texts,
        "textposition": ["middle right" if spot["x_m"] < width_m / 2 else "middle left" for spot in spots],
        "textfont": {"color": "#fff", "size": 13, "weight": 600, "shadow": "0 0 3px #000, 0 0 3px #000, 0 0 3px #000"},
        "mode": "markers+text",
        "marker": {"size": 10, "color": "#fff", "line": {"color": "#000", "width": 2}},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    return {"data": [heatmap, marks], "layout": layout}
