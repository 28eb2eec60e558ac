"""The Receiver page's words and numbers."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.receiver.looks import KINDS, Look
from heliowatch_dashboard.receiver.maps import panel_at

_STANDINGS = {
    "clear": "",
    "near": "Limit within U95",
    "passed": "▲ Passed, within U95",
    "surely_passed": "▲ Surely passed",
}
_ALL_SEEN = 0.99
_SHARES = {"delivered": "Delivered", "reflected": "Reflected", "radiated": "Radiated", "convected": "Convected"}


def _place(panel: int | None, y_m: float | None) -> str:
    return "" if panel is None else f"panel {panel}, {y_m:.1f} m up"


def margins(health: Json, chosen: str, geometry: Json) -> Component:
    head = html.Tr(
        [html.Th("Quantity"), *(html.Th(t, className="number") for t in ("Worst", "Limit", "Margin")), html.Th("Where")]
    )
    rows = [
        _margin(name, health["margins"][name], name == chosen, geometry) for name in KINDS if name in health["margins"]
    ]
    table = html.Table([html.Thead(head), html.Tbody(rows)], className="data")
    return html.Div([table, html.P(" ".join(_blind_spots(health)), className="blind-spots")])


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
        worst, left, remark = numbers.MISSING, "", html.Td(margin["reason"], className="why", title=margin["reason"])
    else:
        worst, left = look.text(margin["value"], margin["U95"]), ""
        worst += " *" * bool(margin["caveats"])
        if margin["margin"] is not None:
            left, _ = numbers.with_uncertainty(margin["margin"] * look.kind.factor, margin["U95"] * look.kind.factor)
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

    def text(power: Json) -> str:
        value, band = numbers.with_uncertainty(power["value"] * scale.factor, power["U95"] * scale.factor)
        return f"{value} ± {band} {scale.unit}"

    shares = {name: found[name]["value"] / incident["value"] for name in _SHARES}
    bar = html.Div(
        [html.Div(className=name, style={"flex": max(s, 0)}) for name, s in shares.items()], className="split"
    )
    terms = [html.Div([html.Dt("Incident ="), html.Dd(text(incident))])] + [
        html.Div([html.Dt(f"{label} {100 * shares[name]:.1f} %", className=name), html.Dd(text(found[name]))])
        for name, label in _SHARES.items()
    ]
    return [bar, html.Dl(terms, className="terms")]


def efficiency(health: Json) -> list[Component]:
    expected, shortfall, offset = health["expected_efficiency"], health["shortfall"], health["camera_offset"]
    if expected["value"] is None:
        words = [html.P(["No expected efficiency. ", html.Span(expected["reason"], className="muted")])]
    elif shortfall["value"] is None:
        words = [
            html.P(
                [
                    "Expected efficiency ",
                    html.B(numbers.inline(expected), className="value"),
                    f". {shortfall['reason']}",
                ]
            )
        ]
    else:
        gap, band = numbers.with_uncertainty(100 * abs(shortfall["value"]), 100 * shortfall["U95"])
        short = shortfall["value"] > shortfall["U95"]
        against = f"The measured one is {gap} ± {band} points {'lower' if shortfall['value'] > 0 else 'higher'}."
        told = html.Span(against, className="problem" if short else "value")
        words = [html.P(["Expected efficiency ", html.B(numbers.inline(expected), className="value"), ". ", told])]
    if offset["value"] is not None and health["steady"]:
        by, band = numbers.with_uncertainty(abs(offset["value"]), offset["U95"])
        side = "hotter" if offset["value"] > 0 else "colder"
        words.append(
            html.P(f"The IR frames read {by} ± {band} K {side} than the energy balance gives.", className="muted")
        )
    return list(words)


def caption(found: Json, look: Look, geometry: Json) -> list[Component]:
    """The worst place, for a flux map its other figures, and how the map was obtained."""
    if found["values"] is None:
        return [html.P(found["reason"], className="muted")]
    peak = found["peak"]
    where = _place(panel_at(geometry, peak["x_m"]), peak["y_m"])
    facts = {
        "Peak"
        if look.upper
        else "Lowest": f"{'above ' * found['saturated']}{look.text(peak['value'], found['U95'])}, {where}"
    }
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
    return [listed, html.P(f"{found['method']}.{unseen}", className="footnote")]
