"""Entering and withdrawing calibration records."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import TIME_HINT, EntryError, read_date, read_number, read_time, zone_label
from heliowatch_dashboard.instruments import records

COATING = ("absorptance", "emittance")
# A write waits for the batch that the worker has in hand.
PATIENCE_S = 60.0
_NUMBERS = {
    "gain": "Gain",
    "offset": "Offset",
    "value": "Value",
    "u": "Uncertainty",
    "u_percent": "Uncertainty, relative",
}
_FIELDS = ("valid_from", *_NUMBERS, "certificate", "due", "note")


def field(name: str, label: str, placeholder: str = "", **more: Any) -> Component:
    made: Component = dmc.TextInput(
        id=f"instruments-{name}", label=label, placeholder=placeholder, value="", size="xs", **more
    )
    return made


def form(units: Mapping[str, str], chosen: str | None, zone: str, *, tower: bool) -> Component:
    names = {"": "Choose"} | {name: name for name in units}
    named: Any = {"id": "instruments-instrument", "label": "Instrument", "size": "xs"}
    fields = [
        widgets.select(names, chosen if chosen in units else None, searchable=True, clearable=False, **named),
        field("valid_from", "Valid from", TIME_HINT),
        field("gain", _NUMBERS["gain"], "1"),
        field("offset", _NUMBERS["offset"], "0", rightSectionWidth=48),
        field("value", _NUMBERS["value"], "such as 0.93", display="none"),
        field("u", _NUMBERS["u"], "plant file's", rightSectionWidth=48),
        field("u_percent", _NUMBERS["u_percent"], rightSection="%"),
        field("certificate", "Certificate"),
        field("due", "Due", "YYYY-MM-DD"),
        field("note", "Note", className="instruments-wide"),
        widgets.button("Enter record", "instruments-enter"),
    ]
    advice = (
        "True value = gain × reading + offset. Uncertainties are standard (k = 1): halve a certificate's U95. "
        f"Times are in {zone_label(zone)}."
    )
    if tower:
        advice += " Levels on either side of a new flow, inlet, outlet or flux record do not pair."
    return widgets.card(
        "Enter a calibration record",
        widgets.footnote(advice),
        html.Div(fields, className="instruments-fields"),
        html.P(id="instruments-entered", role="status"),
    )


def withdrawal() -> list[Component]:
    content = [
        html.P("The results are recomputed without it. It stays in the history."),
        dmc.TextInput(id="instruments-reason", label="Reason", **widgets.focused()),
    ]
    return [widgets.dialog("instruments-withdraw", "", content, "Withdraw record"), dcc.Store(id=records.WITHDRAWING)]


def record(instrument: str | None, texts: Mapping[str, str | None], zone: str) -> Json:
    """The body for the API. Empty fields are left to their defaults, and hidden ones are ignored."""
    if not instrument:
        raise EntryError("Choose an instrument.")
    hidden = ("gain", "offset") if instrument in COATING else ("value",)
    body: Json = {name: text.strip() for name, text in texts.items() if text and text.strip() and name not in hidden}
    body |= {"instrument": instrument, "valid_from": read_time("Valid from", body.get("valid_from"), zone)}
    body |= {name: read_number(label, body[name]) for name, label in _NUMBERS.items() if name in body}
    if "due" in body:
        body["due"] = read_date("Due", body["due"]).isoformat()
    return body


def refusal(error: ApiError) -> Component:
    return html.Span(str(error), className="problem")


def register(app: Dash, api: Api) -> None:
    _register_entry(app, api)
    _register_withdrawal(app, api)


def _register_entry(app: Dash, api: Api) -> None:
    @app.callback(
        [Output(f"instruments-{name}", "display") for name in ("gain", "offset", "value")],
        [Output(f"instruments-{name}", "rightSection") for name in ("offset", "u")],
        Input("instruments-instrument", "value"),
        State("instruments-plant", "data"),
    )
    async def on_instrument(instrument: str | None, plant: Json) -> list[str]:
        unit = records.step_sign(plant["units"].get(instrument, ""))
        return (["none", "none", "block"] if instrument in COATING else ["block", "block", "none"]) + [unit, unit]

    @app.callback(
        Output("instruments-entered", "children"),
        [Output(f"instruments-{name}", "value") for name in _NUMBERS],
        Input("instruments-enter", "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-instrument", "value"),
        [State(f"instruments-{name}", "value") for name in _FIELDS],
        running=widgets.disabling("instruments-enter"),
        prevent_initial_call=True,
    )
    async def on_enter(clicks: int, plant: Json, instrument: str | None, *texts: str | None) -> list[Any]:
        try:
            body = record(instrument, dict(zip(_FIELDS, texts, strict=True)), plant["timezone"])
            made = await api.of_plant(plant["id"], "/calibrations", "POST", body=body, timeout_s=PATIENCE_S)
        except ApiError as error:
            return [refusal(error), *[no_update] * len(_NUMBERS)]
        # The numbers are cleared, so that they do not slip into the next instrument's record.
        since = records.minute(made["valid_from"], plant["timezone"])
        return [f"Entered for {instrument}, valid from {since}.", *[""] * len(_NUMBERS)]


def _register_withdrawal(app: Dash, api: Api) -> None:
    @app.callback(Input(records.WITHDRAWING, "data"), prevent_initial_call=True)
    async def on_withdraw(pressed: Json | None) -> None:
        if pressed:
            set_props("instruments-reason", {"value": ""})
            set_props("instruments-withdraw-problem", {"children": ""})
            set_props("instruments-withdraw-dialog", {"opened": True, "title": f"Withdraw {pressed['what']}?"})

    @app.callback(
        Output("instruments-withdraw-problem", "children"),
        Input("instruments-withdraw-now", "n_clicks"),
        State("instruments-plant", "data"),
        State(records.WITHDRAWING, "data"),
        State("instruments-reason", "value"),
        running=widgets.disabling("instruments-withdraw-now"),
        prevent_initial_call=True,
    )
    async def on_confirm(clicks: int, plant: Json, pressed: Json, reason: str | None) -> str:
        try:
            path, body = f"/calibrations/{int(pressed['record'])}/withdrawal", {"reason": reason or ""}
            await api.of_plant(plant["id"], path, "POST", body=body, timeout_s=PATIENCE_S)
        except ApiError as error:
            return str(error)
        set_props("instruments-withdraw-dialog", {"opened": False})
        return ""
