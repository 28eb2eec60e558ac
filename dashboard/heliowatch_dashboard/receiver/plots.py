"""The profile along the flow paths, and a margin's trend."""

from datetime import datetime, timezone

from heliowatch_dashboard import bands
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.receiver.looks import Look
from heliowatch_dashboard.receiver.maps import PATH_DASHES
from heliowatch_dashboard.theme import Theme
from heliowatch_dashboard.time_axis import plot_times, zone_label

_TEMPERATURES = {"wall_temperature": "Wall", "film_temperature": "Film", "freezing": "Fluid"}
_MARGIN = {"l": 56, "r": 12, "t": 26, "b": 44}


def _limit_line(look: Look, label: str, x: list[object], theme: Theme) -> list[Json]:
    """A trace, so that the axis always reaches it."""
    if look.limit is None:
        return []
    return [
        {
            "x": x,
            "y": [look.limit] * 2,
            "mode": "lines+text",
            "text": [f" {label} {look.limit:g} {look.kind.unit}", ""],
            "textposition": "top right",
            "textfont": {"size": 11, "color": theme.muted},
            "line": {"color": theme.muted, "width": 1, "dash": "longdash"},
            "cliponaxis": False,
            "showlegend": False,
            "hoverinfo": "skip",
        }
    ]


def _y_axis(look: Look, theme: Theme, *, empty: bool) -> Json:
    """With only the limit to show, it would span a hair on either side of that."""
    span = {"range": [look.low, look.high]} if empty else {}
    return theme.axis(title={"text": look.kind.unit}, fixedrange=True, nticks=6, **span)


def profile(health: Json, name: str, geometry: Json, theme: Theme) -> Json:
    """The three temperatures stand together. Paths differ by their dashes, as on the maps."""
    look = Look.of(name, geometry)
    labels = _TEMPERATURES if name in _TEMPERATURES else {name: look.kind.title}
    profiles, height_m = health["profiles"], geometry["height_m"]
    steps = len(geometry["paths"][0]["passes"])
    data = _limit_line(look, f"{labels[name]} limit" if len(labels) > 1 else "Limit", [0, steps * height_m], theme)
    for number, path in enumerate(profiles):
        for key, label in labels.items():
            dash = PATH_DASHES[number % len(PATH_DASHES)]
            values = bands.scaled(path["values"][key], Scale("", look.kind.factor))
            data.append(
                {
                    "x": path["distance_m"],
                    "y": values,
                    "customdata": path["panel"],
                    "mode": "lines",
                    "name": f"{path['path']}, {path['flow_kg_s']:.3g} kg/s",
                    "showlegend": key == name and len(profiles) > 1,
                    "legendgroup": path["path"],
                    "line": {
                        "color": theme.text if key == name else theme.steady,
                        "width": 1 + (key == name),
                        "dash": dash,
                    },
                    "hovertemplate": f"{label} %{{y:.3~r}} {look.kind.unit}, panel %{{customdata}}<extra></extra>",
                }
            )
    named = [
        {"x": steps * height_m, "y": profiles[0]["values"][key][-1], "text": label, "yshift": 10 * (1 - position)}
        | {"showarrow": False, "xanchor": "left", "font": {"size": 11}}
        for position, (key, label) in enumerate(labels.items())
        if profiles and len(labels) > 1
    ]
    passed = [
        "<br>".join(str(path["passes"][step]["panel"]) for path in geometry["paths"][:2]) for step in range(steps)
    ]
    layout = theme.layout(
        margin=_MARGIN | {"r": 40},
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "font": {"size": 12}},
        xaxis=theme.axis(
            range=[0, steps * height_m],
            tickvals=[(step + 0.5) * height_m for step in range(steps)],
            ticktext=passed,
            tickfont={"size": 11},
            tickangle=0,
            showgrid=False,
            minor={"dtick": height_m, "showgrid": True, "gridcolor": theme.grid},
            fixedrange=True,
        ),
        yaxis=_y_axis(look, theme, empty=not profiles),
        annotations=named,
    )
    return {"data": data, "layout": layout}


def trend(series: Json, name: str, geometry: Json, theme: Theme, zone: timezone, moment: datetime | None) -> Json:
    """With a line at the moment that is replayed. Each point carries its own time, so that a click can go there."""
    look, x = Look.of(name, geometry), plot_times(series["time"], zone)
    band, line = bands.banded(x, series["trends"][name], Scale(look.kind.unit, look.kind.factor), theme.text)
    line |= {"customdata": [datetime.fromisoformat(time).timestamp() for time in series["time"]], "name": ""}
    at = plot_times([moment.isoformat()], zone) if moment else []
    layout = theme.layout(
        margin=_MARGIN,
        showlegend=False,
        hovermode="x",
        xaxis=theme.axis(type="date", range=[x[0], x[-1]], showgrid=False, ticks="outside", fixedrange=True),
        yaxis=_y_axis(look, theme, empty=all(value is None for value in series["trends"][name]["value"])),
        shapes=[
            {"type": "line", "x0": t, "x1": t, "yref": "paper", "y0": 0, "y1": 1, "line": {"color": theme.power_on}}
            for t in at
        ],
        annotations=[zone_label(zone)],
    )
    return {"data": [*_limit_line(look, "Limit", [x[0], x[-1]], theme), band, line], "layout": layout}
