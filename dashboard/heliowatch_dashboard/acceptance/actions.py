"""Suspending an acceptance test, and taking back a suspension or the projection."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import TIME_HINT, read_time, zone_label
from heliowatch_dashboard.tests.addresses import ask
from heliowatch_dashboard.tests.frame import ACCEPTANCE


def dialog(plant: Json) -> Component:
    zone = zone_label(plant["timezone"])
    edges = [
        dmc.TextInput(id=f"acceptance-{name}", label=f"{label}, {zone}", placeholder=TIME_HINT)
        for name, label in (("from", "From"), ("to", "To"))
    ]
    effect = "The period counts in neither the measurement nor the projection. A run that touches it is left out."
    reason = dmc.TextInput(id="acceptance-reason", label="Reason, which the report will give")
    content = [widgets.footnote(effect), html.Div(edges, className="tests-two"), reason]
    return widgets.dialog("acceptance-suspend", "Suspend the test", content, "Suspend this period", lazy=True)


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("acceptance-problem", "children"),
        Input("acceptance-pressed", "data"),
        *ACCEPTANCE.context,
        prevent_initial_call=True,
    )
    async def on_row_button(pressed: Json, view: Json, plant: Json) -> Component | None:
        ACCEPTANCE.renew()
        try:
            if re.fullmatch("projection|suspensions/[0-9]+", pressed["path"]):
                await ask(api, plant, f"{view['route']}/{pressed['path']}", "DELETE")
        except ApiError as error:
            return widgets.problem(error)
        return None

    @app.callback(
        Output("acceptance-suspend-problem", "children"),
        Input("acceptance-suspend-now", "n_clicks"),
        *(State(f"acceptance-{name}", "value") for name in ("from", "to", "reason")),
        *ACCEPTANCE.context,
        running=widgets.disabling("acceptance-suspend-now"),
        prevent_initial_call=True,
    )
    async def on_suspend(
        _: int, first: str | None, last: str | None, reason: str | None, view: Json, plant: Json
    ) -> str:
        try:
            start, end = (read_time(*each, plant["timezone"]) for each in (("From", first), ("To", last)))
            if not (reason or "").strip():
                return "Give a reason."
            body: Any = {"start": start, "end": end, "reason": reason}
            await ask(api, plant, f"{view['route']}/suspensions", "POST", body=body)
        except ApiError as error:
            return str(error)
        for name in ("from", "to", "reason"):
            set_props(f"acceptance-{name}", {"value": ""})
        return ACCEPTANCE.done("suspend")
