"""Entering and withdrawing calibration records, and asking for an in-situ check."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.instruments import records
from heliowatch_dashboard.instruments.health import unit_sign

COATING = ("absorptance", "emittance")
# A write waits for the batch that the worker has in hand.
_PATIENCE_S = 60.0
_TIME = "YYYY-MM-DD hh:mm"
_NUMBERS = {
    "gain": "Gain",
    "offset": "Offset",
    "value": "Value",
    "u": "Uncertainty",
    "u_percent": "Uncertainty, relative",
}
_FIELDS = ("valid_from", *_NUMBERS, "certificate", "due", "note")


class EntryError(Exception):
    """Its message says which field holds what."""


def _field(name: str, label: str, placeholder: str = "", **more: Any) -> Component:
    # Text, because a number field would turn a typed "0,5" into 5 without a word.
    made: Component = dmc.TextInput(
        id=f"instruments-{name}", label=label, placeholder=placeholder, value="", size="xs", **more
    )
    return made


def _button(name: str, label: str) -> Component:
    made: Component = dmc.Button(label, id=f"instruments-{name}", size="xs", variant="default", className="action")
    return made


def entry(units: Mapping[str, str], chosen: str | None, zone: str, *, tower: bool) -> Component:
    fields = [
        dmc.Select(
            id="instruments-instrument",
            label="Instrument",
            data=list(units),
            value=chosen if chosen in units else None,
            placeholder="Choose",
            searchable=True,
            allowDeselect=False,
            size="xs",
        ),
        _field("valid_from", "Valid from", _TIME),
        _field("gain", _NUMBERS["gain"], "1"),
        _field("offset", _NUMBERS["offset"], "0", rightSectionWidth=48),
        _field("value", _NUMBERS["value"], "such as 0.93", display="none"),
        _field("u", _NUMBERS["u"], "plant file's", rightSectionWidth=48),
        _field("u_percent", _NUMBERS["u_percent"], rightSection="%"),
        _field("certificate", "Certificate"),
        _field("due", "Due", "YYYY-MM-DD"),
        _field("note", "Note", className="instruments-wide"),
        _button("enter", "Enter record"),
    ]
    advice = (
        "True value = gain × reading + offset. Uncertainties are standard (k = 1): halve a certificate's U95. "
        f"Times are in {zone}."
    )
    if tower:
        advice += " Levels on either side of a new flow, inlet, outlet or flux record do not pair."
    return html.Section(
        [
            html.H2("Enter a record"),
            html.P(advice, className="footnote"),
            html.Div(fields, className="instruments-fields"),
            html.P(id="instruments-entered", role="status"),
        ],
        className="card",
    )


def in_situ() -> Component:
    fields = [
        _field("start", "Search from", "a day before"),
        _field("end", "To", "now"),
        _button("search", "Find circulation"),
        _field("accepted_from", "If accepted, valid from", "the end of the check", className="instruments-wide"),
    ]
    advice = "With no sun on the receiver, outlet and inlet differ only by its heat loss and the thermocouples' offset."
    return html.Section(
        [
            html.H2("In-situ check of inlet against outlet"),
            html.P(advice, className="footnote"),
            html.Div(fields, className="instruments-fields"),
            html.Div(id="instruments-checks"),
            html.P(id="instruments-accepted", role="status"),
        ],
        className="card",
    )


def withdrawal() -> Component:
    parts = [
        html.P("The results are recomputed without it. It stays in the history."),
        _field("reason", "Reason"),
        _button("confirm", "Withdraw record"),
        html.P(id="instruments-refusal", className="problem"),
        dcc.Store(id="instruments-chosen"),
    ]
    made: Component = dmc.Modal(
        html.Div(parts, className="stack instruments-dialog"),
        id="instruments-dialog",
        centered=True,
        size="lg",
        classNames={"header": "instruments-dialog-head"},
    )
    return made


def moment(label: str, text: str, zone: str) -> str:
    """A time in the plant's zone, unless it has an offset of its own."""
    try:
        given = datetime.fromisoformat(text)
        if given.tzinfo is None:
            given = given.replace(tzinfo=ZoneInfo(zone))
            if given.utcoffset() != given.replace(fold=1).utcoffset():
                raise EntryError(f"{label}: the clocks change at that time. Add the offset, such as +01:00.")
    except (ValueError, OverflowError):
        raise EntryError(f"{label}: expected a time such as 2026-06-21 10:15, got {text[:40]!r}.") from None
    return given.isoformat()


def record(instrument: str | None, texts: Mapping[str, str | None], zone: str) -> Json:
    """The body for the API. Empty fields are left to their defaults, and hidden ones are ignored."""
    if not instrument:
        raise EntryError("Choose an instrument.")
    hidden = ("gain", "offset") if instrument in COATING else ("value",)
    body: Json = {name: text.strip() for name, text in texts.items() if text and text.strip() and name not in hidden}
    body |= {"instrument": instrument, "valid_from": moment("Valid from", body.get("valid_from", ""), zone)}
    for name in _NUMBERS.keys() & body.keys():
        try:
            number = float(body[name].replace("−", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise EntryError(f"{_NUMBERS[name]}: expected a number such as 0.5, got {body[name][:40]!r}.")
        body[name] = number
    if "due" in body:
        try:
            body["due"] = date.fromisoformat(body["due"]).isoformat()
        except ValueError:
            raise EntryError(f"Due: expected a date such as 2027-06-21, got {body['due'][:40]!r}.") from None
    return body


def _problem(error: Exception) -> Component:
    return html.Span(str(error), className="problem")


def _pressed() -> Json | None:
    """A button that has only just been drawn triggers its callback too."""
    return ctx.triggered_id if ctx.triggered_id and ctx.triggered[0]["value"] else None


def register(app: Dash, api: Api) -> None:
    _register_entry(app, api)
    _register_withdrawal(app, api)
    _register_check(app, api)
    app.clientside_callback(
        ClientsideFunction("heliowatch", "refreshSoon"),
        Input("instruments-entered", "children"),
        Input("instruments-accepted", "children"),
        Input("instruments-dialog", "opened"),
    )


def _register_entry(app: Dash, api: Api) -> None:
    @app.callback(
        [Output(f"instruments-{name}", "display") for name in ("gain", "offset", "value")],
        [Output(f"instruments-{name}", "rightSection") for name in ("offset", "u")],
        Input("instruments-instrument", "value"),
        State("instruments-plant", "data"),
    )
    async def on_instrument(instrument: str | None, plant: Json) -> list[str]:
        unit = unit_sign(plant["units"].get(instrument, ""))
        return (["none", "none", "block"] if instrument in COATING else ["block", "block", "none"]) + [unit, unit]

    @app.callback(
        Output("instruments-entered", "children"),
        [Output(f"instruments-{name}", "value") for name in _NUMBERS],
        Input("instruments-enter", "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-instrument", "value"),
        [State(f"instruments-{name}", "value") for name in _FIELDS],
        running=[(Output("instruments-enter", "loading"), True, False)],
        prevent_initial_call=True,
    )
    async def on_enter(clicks: int, plant: Json, instrument: str | None, *texts: str | None) -> list[Any]:
        try:
            body = record(instrument, dict(zip(_FIELDS, texts, strict=True)), plant["timezone"])
            made = await api.of_plant(plant["id"], "/calibrations", "POST", body=body, timeout_s=_PATIENCE_S)
        except (EntryError, ApiError) as error:
            return [_problem(error), *[no_update] * len(_NUMBERS)]
        # The numbers are cleared, so that they do not slip into the next instrument's record.
        since = records.minute(made["valid_from"], plant["timezone"])
        return [f"Entered for {instrument}, valid from {since}.", *[""] * len(_NUMBERS)]


def _register_withdrawal(app: Dash, api: Api) -> None:
    @app.callback(
        Output("instruments-dialog", "opened"),
        Output("instruments-dialog", "title"),
        Output("instruments-chosen", "data"),
        Output("instruments-reason", "value"),
        Output("instruments-refusal", "children"),
        Input({"type": records.WITHDRAW, "record": ALL, "label": ALL}, "n_clicks"),
        prevent_initial_call=True,
    )
    async def on_withdraw(clicks: list[int | None]) -> list[Any]:
        if (button := _pressed()) is None:
            return [no_update] * 5
        return [True, f"Withdraw the record of {button['label'].replace('·', '.')}?", button["record"], "", ""]

    @app.callback(
        Output("instruments-dialog", "opened", allow_duplicate=True),
        Output("instruments-refusal", "children", allow_duplicate=True),
        Input("instruments-confirm", "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-chosen", "data"),
        State("instruments-reason", "value"),
        prevent_initial_call=True,
    )
    async def on_confirm(clicks: int | None, plant: Json, chosen: int, reason: str | None) -> list[Any]:
        if not clicks:
            return [no_update] * 2
        try:
            path, body = f"/calibrations/{int(chosen)}/withdrawal", {"reason": reason or ""}
            await api.of_plant(plant["id"], path, "POST", body=body, timeout_s=_PATIENCE_S)
        except ApiError as error:
            return [True, str(error)]
        return [False, ""]


def _register_check(app: Dash, api: Api) -> None:
    @app.callback(
        Output("instruments-checks", "children"),
        Output("instruments-accepted", "children"),
        Input("instruments-search", "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-start", "value"),
        State("instruments-end", "value"),
        running=[(Output("instruments-search", "loading"), True, False)],
        prevent_initial_call=True,
    )
    async def on_search(clicks: int, plant: Json, start: str | None, end: str | None) -> list[Any]:
        zone = plant["timezone"]
        try:
            within: Json = {
                name: moment(label, text.strip(), zone)
                for name, label, text in (("start", "Search from", start), ("end", "To", end))
                if text and text.strip()
            }
            found = await api.of_plant(plant["id"], "/calibrations/in-situ", timeout_s=_PATIENCE_S, **within)
        except (EntryError, ApiError) as error:
            return [[], _problem(error)]
        return [records.checks(found["items"], zone, plant["units"]), ""]

    @app.callback(
        Output("instruments-checks", "children", allow_duplicate=True),
        Output("instruments-accepted", "children", allow_duplicate=True),
        Input({"type": records.ACCEPT, "start": ALL, "end": ALL}, "n_clicks"),
        State("instruments-plant", "data"),
        State("instruments-accepted_from", "value"),
        prevent_initial_call=True,
    )
    async def on_accept(clicks: list[int | None], plant: Json, since: str | None) -> list[Any]:
        if (button := _pressed()) is None:
            return [no_update] * 2
        try:
            body = {"start": button["start"], "end": button["end"]}
            if since and since.strip():
                body["valid_from"] = moment("Valid from", since.strip(), plant["timezone"])
            made = await api.of_plant(plant["id"], "/calibrations/in-situ", "POST", body=body, timeout_s=_PATIENCE_S)
        except (EntryError, ApiError) as error:
            return [no_update, _problem(error)]
        return [[], f"Accepted: {made['total']} records were entered."]
