"""Lines with uncertainty bands over time. Neither a line nor a fill ever crosses a gap."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.theme import translucent

Values: TypeAlias = Sequence[float | None]


def runs(count: int, holds: Callable[[int], bool]) -> Iterator[list[int]]:
    return (list(run) for wanted, run in groupby(range(count), holds) if wanted)


def scaled(values: Values, scale: Scale) -> list[float | None]:
    return [None if value is None else _short(value * scale.factor) for value in values]


def _short(value: float) -> float:
    """Digits that no screen can show would double what is sent."""
    return float(f"{value:.7g}")


def outline(x: Sequence[str], lower: Values, upper: Values) -> Json:
    """Closed shapes, one for each stretch of data."""
    corners: list[tuple[str | None, float | None]] = []
    for run in runs(len(x), lambda i: upper[i] is not None):
        corners += [*((x[i], upper[i]) for i in run), *((x[i], lower[i]) for i in run[::-1]), (None, None)]
    return {"x": [time for time, _ in corners], "y": [edge for _, edge in corners], "mode": "lines"}


def line(x: Sequence[str], values: Values, colour: str, width: float = 2) -> Json:
    """A value between two gaps has no line to stand on, so it gets a dot."""
    alone = {run[0] for run in runs(len(x), lambda i: values[i] is not None) if len(run) == 1}
    trace = {"x": x, "y": values, "mode": "lines", "line": {"color": colour, "width": width}}
    if not alone:
        return trace
    marker = {"size": [6 * (i in alone) for i in range(len(x))], "opacity": 1, "line": {"width": 0}}
    return trace | {"mode": "lines+markers", "marker": marker}


def banded(x: Sequence[str], series: Json, scale: Scale, colour: str) -> tuple[Json, Json]:
    """The U95 band of a KPI's series, and its line."""
    value, band = scaled(series["value"], scale), scaled(series["U95"], scale)
    pairs = list(zip(value, band, strict=True))
    lower, upper = ([None if v is None else _short(v + sign * (u or 0)) for v, u in pairs] for sign in (-1, 1))
    shape = {"fill": "toself", "fillcolor": translucent(colour, 0.17), "line": {"width": 0}}
    texts = ["" if v is None else " ± ".join(numbers.with_uncertainty(v, u or 0)) for v, u in pairs]
    return (
        outline(x, lower, upper) | shape | {"hoverinfo": "skip", "showlegend": False},
        line(x, value, colour) | {"text": texts, "hovertemplate": f"%{{text}} {scale.unit}"},
    )
