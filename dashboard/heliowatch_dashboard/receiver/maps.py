"""The receiver's face, drawn to scale with its panels and flow paths, and a cylinder in three dimensions."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.receiver.looks import Look
from heliowatch_dashboard.theme import BLANK, Theme

Point: TypeAlias = tuple[float | None, float | None]
_BREAK: Point = (None, None)
_COMPASS = {"N": 0, "E": 90, "S": 180, "W": 270}
PATH_DASHES = ("solid", "dot", "dash", "dashdot")


def panel_at(geometry: Json, x_m: float) -> int:
    return int(min(x_m / geometry["width_m"], 0.999999) * geometry["panels"]) + 1


def _shown(found: Json, look: Look) -> list[list[float | None]]:
    """Bottom row first."""
    return [[None if v is None else round(v * look.kind.factor, 2) for v in row] for row in found["values"][::-1]]


def _compass_m(geometry: Json) -> dict[str, float]:
    edge = geometry["left_edge_bearing_deg"]
    return {} if edge is None else {n: (edge - b) % 360 / 360 * geometry["width_m"] for n, b in _COMPASS.items()}


def _piping(geometry: Json, theme: Theme, lane_m: float) -> list[Json]:
    """The panels' edges, an arrow at the end of each panel, and outside the face the pipes that join them.

    Plotly's time goes by the number of traces and shapes, so each kind of mark is one trace.
    """
    height_m, panel_m = geometry["height_m"], geometry["width_m"] / geometry["panels"]

    def beyond(step: Json, lanes: float, *, at_inlet: bool = False) -> Point:
        at_top = step["upward"] != at_inlet
        return (step["panel"] - 0.5) * panel_m, height_m + lanes * lane_m if at_top else -lanes * lane_m

    outline = [(0, 0), (geometry["width_m"], 0), _BREAK, (0, height_m), (geometry["width_m"], height_m), _BREAK]
    edges = [end for n in range(geometry["panels"] + 1) for end in ((n * panel_m, 0), (n * panel_m, height_m), _BREAK)]
    traces = [_trace([*outline, *edges], mode="lines", line={"color": "rgba(128,128,128,0.55)", "width": 1})]
    routes = [path["passes"] for path in geometry["paths"]]
    for number, passes in enumerate(routes):
        points: list[Point] = []
        for step, following in pairwise(passes):
            # A pipe that passes other panels has a lane of its own.
            lanes = 1 if abs(following["panel"] - step["panel"]) == 1 else 1.5 + 0.5 * (number % 2)
            onward = step | {"panel": following["panel"]}
            points += [beyond(step, 0), beyond(step, lanes), beyond(onward, lanes), beyond(onward, 0), _BREAK]
        line = {"color": theme.muted, "width": 1.2, "dash": PATH_DASHES[number % len(PATH_DASHES)]}
        traces.append(_trace(points, mode="lines", line=line))
    steps = [step for passes in routes for step in passes]
    arrows = {"symbol": [f"triangle-{'up' if step['upward'] else 'down'}" for step in steps], "color": theme.text}
    ends = [end for passes in routes for end in (beyond(passes[0], 0.7, at_inlet=True), beyond(passes[-1], 1.3))]
    compass = _compass_m(geometry)
    words = ["in", "out"] * len(routes) + [f"<b>{name}</b>" for name in compass]
    places = [*ends, *((x_m, height_m + 1.7 * lane_m) for x_m in compass.values())]
    return [
        *traces,
        _trace([beyond(step, 0.5) for step in steps], mode="markers", marker=arrows | {"size": 7}),
        _trace(places, mode="text", text=words, textfont={"size": 11, "color": theme.text}),
    ]


def _trace(points: Sequence[Point], **more: Any) -> Json:
    return {"x": [x for x, _ in points], "y": [y for _, y in points], "hoverinfo": "skip", "cliponaxis": False, **more}


def _marks(found: Json) -> list[Json]:
    """A ring on the worst place, a cross on the centroid, and dots for the radiometers."""
    centroid = found.get("centroid")
    outlined = {"color": "#fff", "line": {"color": "#000", "width": 1}}
    groups = (
        ("Worst place", [found["peak"]], {"symbol": "circle-open", "size": 20, "color": "#000", "line": {"width": 4}}),
        ("Worst place", [found["peak"]], {"symbol": "circle-open", "size": 20, "color": "#fff", "line": {"width": 2}}),
        ("Centroid", [centroid] if centroid and centroid["x_m"] is not None else [], {"symbol": "cross", "size": 11}),
        ("Radiometer", found["sensors"] if found.get("source") == "radiometers" else [], {"size": 8}),
    )
    return [
        {
            "x": [spot["x_m"] for spot in spots],
            "y": [spot["y_m"] for spot in spots],
            "name": name,
            "mode": "markers",
            "marker": outlined | marker,
            "cliponaxis": False,
            "hoverinfo": "skip" if name == "Worst place" else "name",
        }
        for name, spots, marker in groups
        if spots
    ]


def unrolled(found: Json, look: Look, geometry: Json, theme: Theme, *, small: bool = False) -> Json:
    """With no values it shows the bare face. A small map has room for fewer panel numbers."""
    width_m, height_m, panels = geometry["width_m"], geometry["height_m"], geometry["panels"]
    panel_m, lane_m = width_m / panels, 0.03 * max(height_m, 0.8 * width_m)
    every = math.ceil(panels / (12 if small else 24))
    still = {"showgrid": False, "fixedrange": True, "constrain": "domain", "tickfont": {"size": 11}}
    numbered = list(range(1, panels + 1, every))
    layout = theme.layout(
        margin={"l": 40, "r": 0, "t": 4, "b": 22},
        showlegend=False,
        xaxis=theme.axis(
            range=[0, width_m],
            tickvals=[(n - 0.5) * panel_m for n in numbered],
            ticktext=numbered,
            tickangle=0,
            **still,
        ),
        yaxis=theme.axis(
            range=[-2.2 * lane_m, height_m + 2.2 * lane_m], scaleanchor="x", ticksuffix=" m", nticks=7, **still
        ),
    )
    if found["values"] is None:
        return {"data": _piping(geometry, theme, lane_m), "layout": layout}
    z = _shown(found, look)
    dx, dy = width_m / len(z[0]), height_m / len(z)
    heatmap = {
        "type": "heatmap",
        "z": z,
        "x0": dx / 2,
        "dx": dx,
        "y0": dy / 2,
        "dy": dy,
        "zmin": look.low,
        "zmax": look.high,
        "colorscale": look.colours(),
        "colorbar": look.colour_bar(),
        "hoverongaps": False,
        "hovertemplate": f"%{{z:.3~r}} {look.kind.unit}<br>%{{x:.2f}} m across, %{{y:.2f}} m up<extra></extra>",
    }
    return {"data": [heatmap, *_piping(geometry, theme, lane_m), *_marks(found)], "layout": layout}


def cylinder(found: Json, look: Look, geometry: Json, theme: Theme) -> Json:
    """x points east and y north. It opens facing the north, and then stays as the user turns it."""
    radius_m, height_m = geometry["width_m"] / (2 * math.pi), geometry["height_m"]

    def around(fraction: float, out: float = 1.0) -> tuple[float, float]:
        bearing = math.radians(geometry["left_edge_bearing_deg"] - 360 * fraction)
        return round(out * radius_m * math.sin(bearing), 3), round(out * radius_m * math.cos(bearing), 3)

    hidden = {"visible": False}
    scene = {"xaxis": hidden, "yaxis": hidden, "zaxis": hidden, "aspectmode": "data", "dragmode": "turntable"}
    camera = {"eye": {"x": 0, "y": 2.0, "z": 0.55}}
    layout = theme.layout(margin={"l": 0, "r": 0, "t": 0, "b": 0}, showlegend=False, uirevision="turned")
    layout["scene"] = scene | {"camera": camera}
    if found["values"] is None:
        return dict(BLANK)
    rows = [[*row, row[0]] for row in _shown(found, look)]
    ring = [around((n + 0.5) / (len(rows[0]) - 1)) for n in range(len(rows[0]))]
    surface = {
        "type": "surface",
        "x": [[x for x, _ in ring]] * len(rows),
        "y": [[y for _, y in ring]] * len(rows),
        # Where nothing is known, there is a hole.
        "z": [
            [None if v is None else round(n / (len(rows) - 1) * height_m, 3) for v in row] for n, row in enumerate(rows)
        ],
        "surfacecolor": [[look.low if v is None else min(max(v, look.low), look.high) for v in row] for row in rows],
        "cmin": look.low,
        "cmax": look.high,
        "colorscale": look.colours(),
        "showscale": False,
        "lighting": {"ambient": 1, "diffuse": 0, "specular": 0},
        "contours": {axis: {"highlight": False} for axis in "xyz"},
    }
    edges = [around(n / geometry["panels"], 1.004) for n in range(geometry["panels"])]
    seams = {
        "type": "scatter3d",
        "mode": "lines",
        "x": [each for x, _ in edges for each in (x, x, None)],
        "y": [each for _, y in edges for each in (y, y, None)],
        "z": [0, height_m, None] * len(edges),
        "line": {"color": "#808080", "width": 1},
    }
    points = {name: around(x_m / geometry["width_m"], 1.15) for name, x_m in _compass_m(geometry).items()}
    compass = {
        "type": "scatter3d",
        "mode": "text",
        "x": [x for x, _ in points.values()],
        "y": [y for _, y in points.values()],
        "z": [-0.12 * height_m] * len(points),
        "text": list(points),
        "textfont": {"color": theme.text, "size": 14},
    }
    return {"data": [trace | {"hoverinfo": "skip"} for trace in (surface, seams, compass)], "layout": layout}
