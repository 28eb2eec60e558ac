"""The pieces that every view of tests is built from."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.theme import GRAPH_CONFIG

METHODS = {"power_on": "Power-on", "power_on_corrected": "Load-corrected", "semi_analytical": "Semi-analytical"}
# A week of samples takes a while to analyse.
_PATIENCE_S = 300.0


async def ask(api: Api, plant: Json, path: str, method: str = "GET", **more: Any) -> Json:
    return await api.of_plant(plant["id"], f"/tests{path}", method, timeout_s=_PATIENCE_S, **more)


def address(plant: Json, path: str = "") -> str:
    return f"/plants/{plant['id']}/tests{path}"


def is_trough(result: Json) -> bool:
    """A result that was saved before there were kinds of plant is a tower's."""
    return bool(result["configuration"].get("kind") == "trough")


def noun(result: Json) -> str:
    return "run" if is_trough(result) else "level"


def card(title: str, *children: Any, beside: Sequence[Component] = (), note: str = "") -> Component:
    heading = html.Div([html.H2(title), *beside], className="heading")
    return html.Section([heading, *children, *([footnote(note)] if note else [])], className="card")


def footnote(text: str) -> Component:
    return html.P(text, className="footnote")


def problem(text: str) -> Component:
    return html.P(text, className="problem", role="alert")


def button(label: str, name: str, *, primary: bool = False, page: str = "tests") -> Component:
    return html.Button(label, id=f"{page}-{name}", className=f"button action{' primary' if primary else ''}")


def link(label: str, href: str, *, primary: bool = False, **more: Any) -> Component:
    return html.A(label, href=href, className=f"button{' primary' if primary else ''}", **more)


def row_button(label: str, of_what: str, **data: Any) -> Component:
    """`assets/tests.js` hands `data` to the store `tests-pressed`."""
    attributes: Any = {f"data-{name}": value for name, value in data.items()} | {"aria-label": f"{label} {of_what}"}
    return html.Button(label, className="tests-row-button action", **attributes)


def graph(name: str, figure: Json, height: int, page: str = "tests") -> Component:
    config: Any = {**GRAPH_CONFIG, "doubleClick": "reset"}
    return dcc.Graph(id=f"{page}-{name}", figure=figure, config=config, responsive=True, style={"height": height})


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, out: Sequence[bool] = ()) -> Component:
    """A heading that starts with > is that of numbers, and one that ends with ? gives way on a narrow screen.

    `out` marks the rows that do not count.
    """
    kinds = ["number" * text.startswith(">") + " minor" * text.endswith("?") for text in headings]
    head = html.Tr([html.Th(text.strip(">?"), className=kind) for text, kind in zip(headings, kinds, strict=True)])
    body = [
        html.Tr(
            [html.Td(cell, className=kind) for cell, kind in zip(row, kinds, strict=True)],
            className="out" if out and out[position] else "",
        )
        for position, row in enumerate(rows)
    ]
    return html.Div(html.Table([html.Thead(head), html.Tbody(body)], className="data"), className="scroll")


def scaled(value: float | None, factor: float, decimals: int) -> str:
    return numbers.fixed(None if value is None else value * factor, decimals)


def significant(value: float | None, factor: float, digits: int = 2) -> str:
    if not value:
        return numbers.fixed(value, 0)
    return numbers.with_uncertainty(value * factor, abs(value * factor) / 10 ** (digits - 2))[0]


def plus_minus(quantity: Json, scale: numbers.Scale) -> str:
    if quantity["value"] is None:
        return numbers.MISSING
    if not quantity["U95"]:
        return significant(quantity["value"], scale.factor, 4)
    return " ± ".join(numbers.with_uncertainty(quantity["value"] * scale.factor, quantity["U95"] * scale.factor))


def power_scale(levels: Iterable[Json]) -> numbers.Scale:
    return numbers.power_scale(max((level["kpis"]["thermal_power"]["value"] or 0 for level in levels), default=0))


def incident_kw_m2(level: Json) -> str:
    flux = level["incident_flux"]
    return scaled(flux["semi_analytical"]["value"] or flux["power_on"]["value"], 1e-3, 0)


def time_text(time: str, zone_name: str) -> str:
    """For an input: the plant's wall clock, with the offset only where the clocks change."""
    local = datetime.fromisoformat(time).astimezone(ZoneInfo(zone_name))
    return (local if _ambiguous(local) else local.replace(tzinfo=None)).isoformat(" ")


def read_time(label: str, text: str | None, zone_name: str) -> str:
    try:
        time = datetime.fromisoformat((text or "").strip())
    except ValueError:
        raise ApiError(f"{label}: write a time such as 2026-06-21 10:15.") from None
    if time.tzinfo is None and _ambiguous(time := time.replace(tzinfo=ZoneInfo(zone_name))):
        raise ApiError(f"{label}: the clocks change at that time. Add its offset, such as +01:00.")
    return time.isoformat()


def _ambiguous(time: datetime) -> bool:
    return time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
