"""Keeps the data age and its banner going on pages that have no refresh of their own."""

import asyncio
from datetime import datetime
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.time_axis import clock_time

# Clocks that differ by no more than this are taken to agree.
_LEEWAY_S = 10


def receipt(plant: Json, latest: Json) -> Json:
    """What `assets/freshness.js` needs in answer to a tick. `plant` must be fresh, as it has the server's clock."""
    time, problem = latest["time"], latest["steady_reason"] if latest["stale"] else None
    ahead = bool(time) and (_seconds(time) - _seconds(plant["now"]) > _LEEWAY_S)
    shown = time and clock_time(time, plant["timezone"])
    if ahead:
        problem = f"The newest data is dated {shown}, in the future. Check the server's clock and the last import."
    return {
        "age_s": latest["age_s"],
        "ahead": ahead,
        "stale_after_s": plant["stale_after_s"],
        "time": shown,
        "problem": problem,
    }


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def layout(plant: Json) -> Component:
    """These pages show the past, so only a lost connection raises the banner."""
    attributes: Any = {"data-tick": "heartbeat-tick", "data-past": "true"}
    stores = [
        dcc.Store(id="heartbeat-plant", data=plant["id"]),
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
    async def on_tick(tick: int, plant_id: str) -> Json:
        try:
            plant, latest = await asyncio.gather(*(api.of_plant(plant_id, path) for path in ("", "/kpis/latest")))
        except ApiError as error:
            return {"tick": tick, "problem": str(error)}
        return {"tick": tick, **receipt(plant, latest)}

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("heartbeat-receipt", "data"))
