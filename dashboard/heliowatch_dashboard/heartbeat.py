"""Keeps the data age and its banner going on pages that have no refresh of their own."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.time_axis import clock_time


def receipt(plant: Json, latest: Json) -> Json:
    """What `assets/freshness.js` needs in answer to a tick."""
    return {
        "age_s": latest["age_s"],
        "stale_after_s": plant["stale_after_s"],
        "time": latest["time"] and clock_time(latest["time"], plant["timezone"]),
        "problem": latest["steady_reason"] if latest["stale"] else None,
    }


def layout(plant: Json) -> Component:
    """These pages show the past, so only a lost connection raises the banner."""
    attributes: Any = {"data-tick": "heartbeat-tick", "data-past": "true"}
    stores = [
        dcc.Store(id="heartbeat-plant", data=plant),
        dcc.Store(id="heartbeat-tick"),
        dcc.Store(id="heartbeat-receipt"),
    ]
    return html.Div(stores, **attributes)


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("heartbeat-receipt", "data"),
        Input("heartbeat-tick", "data"),
        State("heartbeat-plant", "data"),
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, plant: Json) -> Json:
        try:
            return {"tick": tick, **receipt(plant, await api.of_plant(plant["id"], "/kpis/latest"))}
        except ApiError as error:
            return {"tick": tick, "problem": str(error)}

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("heartbeat-receipt", "data"))
