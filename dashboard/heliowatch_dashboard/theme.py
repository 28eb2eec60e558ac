"""Colours and the common look of figures. `assets/theme.css` holds the same colours for the page."""

from dataclasses import dataclass
from typing import Any

from heliowatch_dashboard.client import Json

FONT = "Inter, system-ui, 'Segoe UI', Roboto, sans-serif"
# Plotly's own toolbar has a button that uploads the chart, so ours names its buttons.
GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtons": [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
    "doubleClick": "autosize",
    "showTips": False,
}
STILL_CONFIG: Any = {**GRAPH_CONFIG, "displayModeBar": False}
# Stored heat leaves as a cloud passes or the sun sets, which can give any efficiency for a minute.
POSSIBLE_EFFICIENCY = {"autorangeoptions": {"clipmin": -5, "clipmax": 105}}
BLANK: Any = {
    "data": [],
    "layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    | {"paper_bgcolor": "rgba(0,0,0,0)", "plot_bgcolor": "rgba(0,0,0,0)"},
}


@dataclass(frozen=True)
class Theme:
    """The methods' colours follow the colour-blind-safe palette of Okabe and Ito."""

    text: str
    muted: str
    grid: str
    surface: str
    steady: str
    power_on: str
    semi_analytical: str

    def layout(self, **more: Any) -> Json:
        return {
            "paper_bgcolor": self.surface,
            "plot_bgcolor": "rgba(0,0,0,0)",
            "font": {"family": FONT, "size": 13, "color": self.muted},
            "hoverlabel": {"bgcolor": self.surface, "bordercolor": self.grid, "font": {"color": self.text}},
            "modebar": {"bgcolor": self.surface, "color": self.muted, "activecolor": self.text},
            **more,
        }

    def axis(self, **more: Any) -> Json:
        if "title" in more:
            more["title"] = {"font": {"size": 13}} | more["title"]
        return {"gridcolor": self.grid, "linecolor": self.grid, "zeroline": False, **more}


THEMES = {
    "light": Theme("#1c2228", "#59636e", "#e1e4e8", "#fbfbfc", "#8b949e", "#0072b2", "#b0508a"),
    "dark": Theme("#e8ebee", "#9aa4af", "#30363d", "#1c2127", "#6e7882", "#56b4e9", "#e09cc3"),
}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
