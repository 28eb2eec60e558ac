"""The in-situ check of the inlet's thermocouples against the outlet's: finding one, and accepting it."""

from typing import Any

from dash import ALL, Dash, Input, Output, State, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard import numbers, widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import read_time
from heliowatch_dashboard.instruments.entering import PATIENCE_S, field, refusal
from heliowatch_dashboard.instruments.records import correction, minute

_ACCEPT = "instruments-accept"
_MOST_CHECKS = 5


def form() -> Component:
    fields = [
        field("start", "Search from", "a day before"),
        field("end", "To", "now"),
        widgets.button("Find circulation", "instruments-search"),
        field("accepted_from", "If accepted, valid from", "the end of the check", className="instruments-wide"),
    ]
    advice = "With no sun on the receiver, outlet and inlet differ only by its heat loss and the thermocouples' offset."
    return widgets.card(
        "In-situ check of inlet against outlet",
        widgets.footnote(advice),
        html.Div(fields, className="instruments-fields"),
        html.Div(id="instruments-checks"),
        html.P(id="instruments-accepted", role="status"),
    )


def _checks(found: list[Json], zone: str, units: Json) -> list[Component]:
    if not found:
        advice = (
            "No isothermal circulation in this range. Take the heliostats off the receiver, and hold the flow and the "
            "inlet steady for some minutes. A high flow gives the best result."
        )
        return [html.P(advice, className="muted")]
    return [_check(check, zone, units) for check in found[:_MOST_CHECKS]]


def _check(check: Json, zone: str, units: Json) -> Component:
    offset, band = numbers.with_uncertainty(abs(check["offset"]["value"]), check["offset"]["U95"])
    side = "low" if check["offset"]["value"] < 0 else "high"
    conditions = (
        f"{minute(check['start'], zone)} to {minute(check['end'], zone)[-5:]}, at {check['flow_kg_s']:.1f} kg/s and "
        f"{check['fluid_c']:.0f} °C. Outlet minus inlet read {numbers.fixed(check['difference_k'], 2)} K, where the "
        f"receiver's loss of {check['loss_w'] / 1e3:.1f} kW gives {numbers.fixed(-check['expected_drop_k'], 2)} K."
    )
    if check["contributions"]:
        conditions += f" Largest doubt: {check['contributions'][0]['label'].lower()}."
    offsets = "; ".join(f"{r['instrument']} {correction(r, units[r['instrument']])}" for r in check["records"])
    text = [
        html.Strong(f"The outlet reads {offset} ± {band} K too {side} against the inlet (U95)"),
        html.P(conditions, className="muted"),
        html.P(f"New corrections: {offsets}.", className="muted"),
        *(html.P(note, className="problem") for note in check["notes"]),
    ]
    accept = widgets.button("Accept", {"type": _ACCEPT, "start": check["start"], "end": check["end"]})
    return html.Div([html.Div(text), accept], className="instruments-check")


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("instruments-checks", "children"),
        Output("instruments-accepted", "children"),
        Input("instruments-search", "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-start", "value"),
        State("instruments-end", "value"),
        running=widgets.disabling("instruments-search"),
        prevent_initial_call=True,
    )
    async def on_search(clicks: int, plant: Json, start: str | None, end: str | None) -> list[Any]:
        zone = plant["timezone"]
        try:
            within: Json = {
                name: read_time(label, text, zone)
                for name, label, text in (("start", "Search from", start), ("end", "To", end))
                if text and text.strip()
            }
            found = await api.of_plant(plant["id"], "/calibrations/in-situ", timeout_s=PATIENCE_S, **within)
        except ApiError as error:
            return [[], refusal(error)]
        return [_checks(found["items"], zone, plant["units"]), ""]

    @app.callback(
        Output("instruments-checks", "children", allow_duplicate=True),
        Output("instruments-accepted", "children", allow_duplicate=True),
        Input({"type": _ACCEPT, "start": ALL, "end": ALL}, "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-accepted_from", "value"),
        prevent_initial_call=True,
    )
    async def on_accept(clicks: list[int | None], plant: Json, since: str | None) -> list[Any]:
        button = widgets.pressed()
        try:
            body = {"start": button["start"], "end": button["end"]}
            if since and since.strip():
                body["valid_from"] = read_time("Valid from", since, plant["timezone"])
            made = await api.of_plant(plant["id"], "/calibrations/in-situ", "POST", body=body, timeout_s=PATIENCE_S)
        except ApiError as error:
            return [no_update, refusal(error)]
        return [[], f"Accepted: {made['total']} records were entered."]
