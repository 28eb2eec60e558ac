"""The small trends of the Live page's tiles. They are pictures, since each Plotly figure costs the browser dearly."""

import math
from collections.abc import Sequence
from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import bands, numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.theme import Theme

# The axis spans at least a step that matters, so that noise does not look like an event.
_LEAST_SPAN = {"flow": 1.0, "t_in": 10.0, "dni": 100.0, "wind": 2.0}
_LEAST_SHARE = 0.05
_HEIGHT = 200


def sparkline(series: Json, names: Sequence[str], theme: Theme) -> list[Component]:
    """The top and the bottom of the axis, and the lines."""
    columns = [series["conditions"][name]["value"] for name in names]
    known = [value for column in columns for value in column if value is not None]
    if not known:
        return []
    low, high, decimals = _axis(min(known), max(known), _LEAST_SPAN[names[0]])
    path = "".join(_path(column, low, high) for column in columns)
    picture = (
        f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 -3 {max(len(columns[0]) - 1, 1)} {_HEIGHT + 6}' "
        f"preserveAspectRatio='none'><path d='{path}' fill='none' stroke='{theme.muted}' stroke-width='1.5' "
        "stroke-linecap='round' stroke-linejoin='round' vector-effect='non-scaling-stroke'/></svg>"
    )
    ends: list[Component] = [html.Span(numbers.fixed(end, decimals)) for end in (high, low)]
    return [*ends, html.Img(src="data:image/svg+xml," + quote(picture, safe=" '=/:,"), alt="")]


def _axis(least: float, most: float, least_span: float) -> tuple[float, float, int]:
    """Round ends, and the decimals that they have. It goes below zero only if the values do."""
    span = max(most - least, least_span, _LEAST_SHARE * abs(most))
    decimals = -math.floor(math.log10(span / 2))
    step, low = 10.0**-decimals, max((least + most - span) / 2, min(least, 0))
    return step * math.floor(low / step), step * math.ceil((low + span) / step), decimals


def _path(values: bands.Values, low: float, high: float) -> str:
    """It does not cross a gap, and a value between two gaps is a dot."""
    points = [None if v is None else f"{x},{_HEIGHT * (high - v) / (high - low):.0f}" for x, v in enumerate(values)]
    runs = bands.runs(len(points), lambda x: points[x] is not None)
    return "".join("M" + " ".join(str(points[x]) for x in run) + "h0" for run in runs)
