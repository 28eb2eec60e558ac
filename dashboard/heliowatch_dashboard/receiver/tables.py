"""The Receiver page's words and numbers."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.receiver.looks import KINDS, Look
from heliowatch_dashboard.receiver.maps import panel_at
from heliowatch_dashboard.still import still

_STANDINGS = {
    "clear": "",
    "near": "Limit within U95",
    "passed": "▲ Passed, within U95",
    "surely_passed": "▲ Surely passed",
}
_ALL_SEEN = 0.99
_SHARES = {"delivered": "Delivered", "reflected": "Reflected", "radiated": "Radiated", "convected": "Convected"}


def _place(panel: int | None, y_m: float | None) -> str:
    return "" if panel is None else f"panel {panel}, {y_m:.1f}\N{NO-BREAK SPACE}m\N{NO-BREAK SPACE}up"


def margins(health: Json, chosen: str, geometry: Json) -> Component:
    head = html.Tr(
        [html.Th("Quantity"), *(html.Th(t, className="number") for t in ("Worst", "Limit", "Margin")), html.Th("Where")]
    )
    rows = [
        _margin(name, health["margins"][name], name == chosen, geometry) for name in KINDS if name in health["margins"]
    ]
    table = html.Table([html.Thead(head), html.Tbody(rows)], className="data")
    return still(html.Div([table, html.P(" ".join(_blind_spots(health)), className="blind-spots")]))


def _blind_spots(health: Json) -> list[str]:
    """What the margins may be missing."""
    found, ir = [], health["flux"]["ir"]
    if health["source"] == "radiometers":
        found.append("The flux is from the radiometers, which cannot see a hot spot.")
    elif (ir["seen"] or 1) < _ALL_SEEN:
        found.append(f"{100 * (1 - ir['seen']):.0f} % of the face is not seen.")
    caveats = dict.fromkeys(text for margin in health["margins"].values() for text in margin["caveats"])
    return [*found, "*", *caveats] if caveats else found


def _margin(name: str, margin: Json, is_chosen: bool, geometry: Json) -> Component:
    look = Look.of(name, geometry)
    limit = "none set" if look.limit is None else f"{'≤' if look.upper else '≥'} {look.limit:g} {look.kind.unit}"
    if margin["value"] is None:
        worst, left = numbers.MISSING, ""
        remark = html.Td(html.Div(margin["reason"], className="why"), title=margin["reason"])
    else:
        worst, left = look.text(margin["value"], margin["U95"]), ""
        worst += " *" * bool(margin["caveats"])
        if margin["margin"] is not None:
            left, _ = numbers.with_uncertainty(margin["margin"] * look.kind.factor, margin["U95"] * look.kind.factor)
            left += f" {look.kind.difference_unit}"
        state = _STANDINGS.get(margin["standing"], "")
        remark = html.Td([html.Div(state, className="standing"), _place(margin["panel"], margin["y_m"])])
    cells = [html.Td(text, className="number value") for text in (worst, left)]
    cells.insert(1, html.Td(limit, className="number"))
    marked: Any = {"data-quantity": name}
    classes = f"{margin['standing'] or ''} {'chosen' if is_chosen else ''}"
    return html.Tr([html.Td(margin["label"]), *cells, remark], className=classes, **marked)


def powers(health: Json) -> list[Component]:
    found = health["powers"]
    if (incident := found["incident"])["value"] is None:
        return [html.P(incident["reason"], className="muted")]
    scale = numbers.power_scale(incident["value"])
    terms = [html.Div([html.Dt("Incident"), html.Dd(numbers.inline(incident, scale))])]
    # Of next to no sun, the shares would be thousands of percent.
    is_lit, split = incident["value"] > incident["U95"], []
    for name, label in _SHARES.items():
        if is_lit:
            share = found[name]["value"] / incident["value"]
            label = f"{label} {numbers.fixed(100 * share, 1)} %"
            split.append(html.Div(className=name, style={"flex": max(share, 0)}))
        terms.append(html.Div([html.Dt(label, className=name), html.Dd(numbers.inline(found[name], scale))]))
    return [still(html.Div(split, className="split")), still(html.Dl(terms, className="terms"))]


def efficiency(health: Json) -> list[Component]:
    expected, offset = health["expected_efficiency"], health["camera_offset"]
    if expected["value"] is None:
        words: list[Any] = ["No expected efficiency. ", html.Span(expected["reason"], className="muted")]
    else:
        value = html.B(numbers.inline(expected), className="value")
        words = ["Expected efficiency ", value, ". ", _against(health["shortfall"])]
    lines: list[Component] = [html.P(words)]
    if offset["value"] is not None and health["steady"]:
        by, band = numbers.with_uncertainty(abs(offset["value"]), offset["U95"])
        side = "hotter" if offset["value"] > 0 else "colder"
        said = f"The IR frames read {by} ± {band} K {side} than the energy balance gives."
        lines.append(html.P(said, className="muted"))
    return lines


def _against(shortfall: Json) -> Component:
    if shortfall["value"] is None:
        return html.Span(shortfall["reason"])
    gap, band = numbers.with_uncertainty(100 * abs(shortfall["value"]), 100 * shortfall["U95"])
    said = f"The measured one is {gap} ± {band} points {'lower' if shortfall['value'] > 0 else 'higher'}."
    return html.Span(said, className="problem" if shortfall["value"] > shortfall["U95"] else "value")


def caption(found: Json, look: Look, geometry: Json) -> list[Component]:
    """The worst place, for a flux map its other figures, and how the map was obtained."""
    if found["values"] is None:
        return [html.P(found["reason"], className="muted")]
    peak = found["peak"]
    where = _place(panel_at(geometry, peak["x_m"]), peak["y_m"])
    worst = f"{'above ' * found['saturated']}{look.text(peak['value'], found['U95'])}, {where}"
    facts = {"Peak" if look.upper else "Lowest": worst}
    if mean := found.get("mean"):
        facts["Mean"] = look.text(mean["value"], mean["U95"])
    if centroid := found.get("centroid"):
        across = "" if centroid["x_m"] is None else f"{centroid['x_m']:.2f} m across, "
        facts["Centroid"] = f"{across}{centroid['y_m']:.2f} m up"
    if ratio := found.get("concentration_ratio"):
        facts["Concentration"] = f"{round(ratio, -1):.0f} suns, peak {round(found['peak_concentration_ratio'], -1):.0f}"
    unseen = f" {100 * (1 - found['seen']):.0f} % is not seen." if (found["seen"] or 1) < _ALL_SEEN else ""
    unseen += " A camera is saturated." * found["saturated"]
    listed = html.Dl([html.Div([html.Dt(name), html.Dd(text)]) for name, text in facts.items()])
    return [still(listed), html.P(f"{found['method']}.{unseen}", className="footnote")]
