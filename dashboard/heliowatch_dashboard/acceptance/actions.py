"""Suspending an acceptance test, taking things back, and saving its result."""

import re
import time
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard.acceptance.parts import CONTEXT, address, busy, dialog, done
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import parts


def dialogs(plant: Json) -> list[Component]:
    edges = [
        dmc.TextInput(id=f"acceptance-{name}", label=f"{label}, {plant['timezone']}", placeholder="2026-06-21 10:15")
        for name, label in (("from", "From"), ("to", "To"))
    ]
    effect = "The period counts in neither the measurement nor the projection. A run that touches it is left out."
    reason = dmc.TextInput(id="acceptance-reason", label="Reason, which the report will give")
    kept = "A saved result keeps its terms, its configuration and its report, and never changes."
    note = dmc.TextInput(id="acceptance-save-note", label="Note, if you wish")
    suspend = [parts.footnote(effect), html.Div(edges, className="tests-two"), reason]
    return [
        dialog("suspend", "Suspend the test", suspend, "Suspend this period"),
        dialog("save", "Save this result", [parts.footnote(kept), note], "Save"),
        dcc.Store(id="acceptance-pressed"),
    ]


def register(app: Dash, api: Api) -> None:
    for name in ("projection", "terms", "statements", "suspend", "save"):
        opening = Output(f"acceptance-{name}-dialog", "opened"), Input(f"acceptance-{name}", "n_clicks")
        app.clientside_callback("() => true", *opening, prevent_initial_call=True)

    @app.callback(
        Output("acceptance-problem", "children"),
        Input("acceptance-pressed", "data"),
        *CONTEXT,
        prevent_initial_call=True,
    )
    async def on_row_button(pressed: Json, view: Json, plant: Json) -> Component | None:
        set_props("acceptance-reload", {"data": time.time()})
        try:
            if re.fullmatch("projection|suspensions/[0-9]+", pressed["path"]):
                await parts.ask(api, plant, f"{view['route']}/{pressed['path']}", "DELETE")
        except ApiError as error:
            return parts.problem(str(error))
        return None

    @app.callback(
        Output("acceptance-suspend-problem", "children"),
        Input("acceptance-suspend-now", "n_clicks"),
        *(State(f"acceptance-{name}", "value") for name in ("from", "to", "reason")),
        *CONTEXT,
        running=busy("suspend"),
        prevent_initial_call=True,
    )
    async def on_suspend(
        _: int, first: str | None, last: str | None, reason: str | None, view: Json, plant: Json
    ) -> str:
        try:
            start, end = (parts.read_time(*each, plant["timezone"]) for each in (("From", first), ("To", last)))
            if not (reason or "").strip():
                return "Give a reason."
            body: Any = {"start": start, "end": end, "reason": reason}
            await parts.ask(api, plant, f"{view['route']}/suspensions", "POST", body=body)
        except ApiError as error:
            return str(error)
        for name in ("from", "to", "reason"):
            set_props(f"acceptance-{name}", {"value": ""})
        return done("suspend")

    @app.callback(
        Output("acceptance-save-problem", "children"),
        Input("acceptance-save-now", "n_clicks"),
        State("acceptance-save-note", "value"),
        *CONTEXT,
        running=busy("save"),
        prevent_initial_call=True,
    )
    async def on_save(_: int, note: str | None, view: Json, plant: Json) -> str:
        try:
            entry = await parts.ask(api, plant, f"{view['route']}/saved", "POST", body={"note": note or ""})
        except ApiError as error:
            return str(error)
        set_props("acceptance-go", {"data": address(plant, f"/{view['id']}/saved/{entry['number']}")})
        return ""
