"""The dialog in which an operator acknowledges or shelves, and the webhook's test."""

from typing import Any
from urllib.parse import quote

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json

_PATIENCE_S = 15.0
_DURATIONS = {900: "15 min", 3600: "1 h", 4 * 3600: "4 h", 8 * 3600: "8 h", 86_400: "24 h", 7 * 86_400: "7 days"}
_CONSEQUENCES = {
    "acknowledge": "It stays listed until its cause is gone, and calls again if it gets worse.",
    "shelve": "It calls for no attention until the time is up, even if it gets worse.",
    "unshelve": "If it is active, it must be acknowledged anew.",
}


def dialog(longest_s: int) -> Component:
    durations = {seconds: label for seconds, label in _DURATIONS.items() if seconds < longest_s}
    durations[longest_s] = _DURATIONS.get(longest_s, f"{longest_s / 3600:g} h")
    chooser = dmc.SegmentedControl(
        id="alarms-duration",
        data=[{"value": str(seconds), "label": label} for seconds, label in durations.items()],
        value=str(min(3600, longest_s)),
        fullWidth=True,
    )
    parts = [
        html.Div(id="alarms-subject", className="stack"),
        html.Div(dmc.InputWrapper(chooser, label="For how long"), id="alarms-how-long"),
        dmc.TextInput(id="alarms-note", label="Note", inputProps={"maxLength": 500, "data-autofocus": True}),
        html.Button("Confirm", id="alarms-confirm", className="button primary action"),
        html.P(id="alarms-refusal", className="problem"),
    ]
    made: Component = dmc.Modal(
        html.Div(parts, className="stack alarms-dialog"),
        id="alarms-dialog",
        centered=True,
        size="lg",
        classNames={"header": "alarms-dialog-head"},
        closeButtonProps={"aria-label": "Close"},
    )
    return made


async def _carry_out(api: Api, plant_id: str, order: Json, note: str, duration_s: int) -> list[str]:
    """The refusals. One alarm's does not stop the others."""
    if order["action"] == "shelve" and not note.strip():
        return ["Give a reason, so that the next shift knows why it is shelved."]
    refusals = []
    for alarm in order["alarms"]:
        method, route, body = {
            "acknowledge": ("POST", "acknowledgement", {"occurrence": alarm["occurrence"], "note": note}),
            "shelve": ("POST", "shelving", {"duration_s": duration_s, "note": note}),
            "unshelve": ("DELETE", "shelving", None),
        }[order["action"]]
        try:
            path = f"/alarms/{quote(alarm['name'], safe='')}/{route}"
            await api.of_plant(plant_id, path, method, body=body, timeout_s=_PATIENCE_S)
        except ApiError as error:
            refusals.append(str(error))
    return list(dict.fromkeys(refusals))


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("alarms-dialog", "opened"),
        Output("alarms-dialog", "title"),
        Output("alarms-subject", "children"),
        Output("alarms-how-long", "hidden"),
        *(Output("alarms-note", prop) for prop in ("label", "value", "display")),
        Output("alarms-refusal", "children"),
        Input("alarms-order", "data"),
        prevent_initial_call=True,
    )
    async def on_order(order: Json | None) -> list[Any]:
        if not order:
            return [no_update] * 8
        action, alarms = order["action"], order["alarms"]
        title = f"{action.capitalize()}: " + (f"{len(alarms)} alarms" if alarms[1:] else alarms[0]["title"])
        lines = [html.P([html.Strong(f"{each['title']}: "), each["message"]]) for each in alarms if each["message"]]
        lines.append(html.P(_CONSEQUENCES[action], className="muted"))
        note = ["Reason" if action == "shelve" else "Note", "", "none" if action == "unshelve" else "block"]
        return [True, title, lines, action != "shelve", *note, ""]

    @app.callback(
        Output("alarms-dialog", "opened", allow_duplicate=True),
        Output("alarms-refusal", "children", allow_duplicate=True),
        Input("alarms-confirm", "n_clicks"),
        Input("alarms-note", "n_submit"),
        State("alarms-about", "data"),
        State("alarms-order", "data"),
        State("alarms-note", "value"),
        State("alarms-duration", "value"),
        running=[(Output("alarms-confirm", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    async def on_confirm(
        clicks: int | None, entered: int | None, about: Json, order: Json | None, note: str | None, duration: str
    ) -> list[Any]:
        if not (order and (clicks or entered)):
            return [no_update] * 2
        refusals = await _carry_out(api, about["id"], order, note or "", int(duration))
        return [bool(refusals), " ".join(refusals)]

    @app.callback(
        Output("alarms-tested", "children"),
        Input("alarms-test", "n_clicks"),
        State("alarms-about", "data"),
        prevent_initial_call=True,
    )
    async def on_test(clicks: int | None, about: Json) -> str:
        try:
            if clicks:
                await api.of_plant(about["id"], "/alarms/webhook/test", "POST", timeout_s=_PATIENCE_S)
        except ApiError as error:
            return str(error)
        return ""
