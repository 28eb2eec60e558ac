"""The present state of the IR cameras."""

from collections.abc import Mapping
from urllib.parse import quote

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.instruments.health import age, due, facts, verdict
from heliowatch_dashboard.widgets import table


def state(found: Json, width_m: float, in_force: Mapping[str, Json]) -> list[Component]:
    lines: list[Component] = [html.P(found["reason"], className="muted")]
    if any(camera["name"] for camera in found["cameras"]):
        lines = _several(found, width_m, in_force)
    elif found["configured"]:
        seen = numbers.MISSING if found["seen"] is None else f"{_percent(found['seen'])} of the aperture"
        newest = "None yet" if found["age_s"] is None else f"{age(found['age_s'])} old"
        summary = verdict(found["reason"] or "Frames are usable", good=found["usable"])
        lines = [html.P(summary), facts({"Newest frame": newest, "Seen": seen})]
    if found["thermocouples_stand_in"]:
        lines.append(html.P("Wall thermocouples stand in, with their larger uncertainty."))
    return lines


def _percent(share: float | None) -> str:
    return numbers.MISSING if share is None else f"{100 * share:.0f} %"


def _several(found: Json, width_m: float, in_force: Mapping[str, Json]) -> list[Component]:
    rows, failed = [], sum(not camera["usable"] for camera in found["cameras"])
    for camera in found["cameras"]:
        good = camera["usable"]
        label = "Good" if good else "Frozen" if camera["frozen"] else "Not believed"
        if not good and (camera["age_s"] is None or camera["age_s"] > camera["max_age_s"]):
            label = "Silent"
        cells = [
            html.Td(html.A(camera["name"], href=f"?instrument={quote(camera['instrument'])}")),
            html.Td(_span(camera, width_m), className="instruments-text"),
            html.Td(age(camera["age_s"]), className="number instruments-fixed"),
            html.Td(_percent(camera["seen"]), className="number instruments-fixed"),
            html.Td(verdict(label, good=good), className="instruments-fixed"),
            html.Td(due(in_force.get(camera["instrument"])), className="instruments-fixed"),
        ]
        rows.append(html.Tr(cells, className=None if good else "instruments-failed"))
        if not good:
            rows.append(html.Tr([html.Td(), html.Td(camera["reason"], colSpan=5, className="instruments-reason")]))
    summary = found["reason"] or f"Frames are usable, and show {_percent(found['seen'])} of the face"
    if failed:
        summary = f"{failed} of {len(found['cameras'])} not usable. The loss from IR frames needs them all."
    headings = ["Camera", "Its span of the face", ">Age", ">Seen", "State", "Calibration due"]
    return [html.P(verdict(summary, good=found["usable"])), table(headings, rows)]


def _span(camera: Json, width_m: float) -> Component:
    """The unrolled face as a bar. A span across the seam is in two pieces."""
    left_m, right_m = camera["span_m"]
    pieces = [(left_m, right_m)] if left_m < right_m else [(left_m, width_m), (0, right_m)]
    where = f"From {left_m:.2f} m to {right_m:.2f} m across. It counts for {_percent(camera['share'])} of the face."
    if camera["bearing_deg"] is not None:
        where = f"Bearing {camera['bearing_deg']:g}°. {where}"
    bars = [html.Span(style={"left": f"{a / width_m:.2%}", "width": f"{(b - a) / width_m:.2%}"}) for a, b in pieces]
    return html.Div(bars, className="instruments-span", title=where, role="img")
