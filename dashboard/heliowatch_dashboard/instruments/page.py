"""The Instruments page's layout, and its one refresh."""

import asyncio
import time
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.instruments import cameras, entering, health, in_situ, records
from heliowatch_dashboard.news import only_new
from heliowatch_dashboard.visit import Visit

TITLE = "Instruments"
HAS_OWN_REFRESH = True
_PRESENT = ("sources", "spool", "camera", "tags", "tag-summary", "recomputation")
_OUTPUTS = {**dict.fromkeys((*_PRESENT, "history"), "children"), "drawn": "data", "held": "data", "receipt": "data"}
# Records fall due and come into force with no new revision.
_HISTORY_REDRAW_S = 30


def _card(title: str, name: str, *beside: Component) -> Component:
    content = html.Div(id=f"instruments-{name}", className="instruments-present" if name in _PRESENT else None)
    return widgets.card(title, content, beside=beside)


def _aside(name: str) -> Component:
    return html.Div(id=f"instruments-{name}", className="instruments-present")


async def every_tag(api: Api, plant_id: str, **patience: Any) -> list[Json]:
    """All pages of them, or a summary would call a plant good without having looked."""
    tags: list[Json] = []
    while True:
        page = await api.of_plant(plant_id, "/tags", offset=len(tags), limit=1000, **patience)
        tags += page["items"]
        if not page["next"]:
            return tags


async def layout(visit: Visit) -> Component:
    plant, chosen = visit.plant, visit.query.get("instrument")
    tags, camera = await asyncio.gather(
        every_tag(visit.api, plant["id"], timeout_s=30), visit.api.of_plant(plant["id"], "/camera")
    )
    units = {tag["name"]: tag["source_unit"] for tag in tags}
    tower, count = plant["kind"] == "tower", len(camera["cameras"])
    units |= {each["instrument"]: "degC" for each in camera["cameras"]}
    units |= dict.fromkeys(entering.COATING if tower else (), "1")
    # What does not apply is hidden rather than left out, since the page's callbacks name it.
    links = [
        _card("Sources", "sources"),
        _card("Spool", "spool"),
        html.Div(_card("IR cameras" if count > 1 else "IR camera", "camera"), hidden=not tower),
    ]
    arrangement = " instruments-no-camera" if not tower else " instruments-cameras" if count > 1 else ""
    calibration = [
        _card("Calibration history", "history", _aside("recomputation")),
        entering.form(units, chosen, plant["timezone"], tower=tower),
        html.Div(in_situ.form(), hidden=not tower),
    ]
    about = {"id": plant["id"], "timezone": plant["timezone"], "units": units, "instrument": chosen}
    named: Any = {"aria-label": "Find a tag"}
    search = dmc.TextInput(id="instruments-find", value="", placeholder="Find a tag", size="xs", **named)
    refreshed_by: Any = {"data-tick": "instruments-tick"}
    return html.Div(
        [
            html.Div(links, className=f"instruments-links{arrangement}"),
            _card("Tags", "tags", html.Div(search, hidden=not tags[health.MOST_TAGS :]), _aside("tag-summary")),
            html.Div(calibration, className="stack"),
            *entering.withdrawal(),
            dcc.Store(id="instruments-plant", data=about),
            dcc.Store(id="instruments-tick"),
            dcc.Store(id="instruments-drawn", data={}),
            dcc.Store(id="instruments-held", data={}),
            dcc.Store(id="instruments-receipt"),
        ],
        className="instruments",
        **refreshed_by,
    )


async def _refresh(api: Api, about: Json, drawn: Json, search: str) -> dict[str, Any]:
    paths = ("", "/kpis/latest", "/sources", "/spool", "/camera", "/recomputation")
    states_now = asyncio.gather(*(api.of_plant(about["id"], path) for path in paths))
    (plant, latest, sources, spool, camera, job), tags = await asyncio.gather(states_now, every_tag(api, about["id"]))
    zone, updates = plant["timezone"], dict[str, Any]()
    version = [plant["revision"], time.time() // _HISTORY_REDRAW_S]
    if version != drawn.get("version"):
        page = await api.of_plant(about["id"], "/calibrations", limit=1000)
        states = [[record["id"], record["status"], record["overdue"]] for record in page["items"]]
        if states != drawn.get("states"):
            updates["history"] = records.history(page, zone, about["instrument"])
        in_force = {
            record["instrument"]: {"due": record["due"], "overdue": record["overdue"]}
            for record in page["items"]
            if record["status"] == "in_force"
        }
        drawn = updates["drawn"] = {"version": version, "states": states, "in_force": in_force}
    return updates | {
        "sources": health.sources(sources["items"], zone),
        "spool": health.spool(spool),
        "camera": cameras.state(camera, plant["width_m"], drawn["in_force"]),
        "tags": health.tags(tags, search, drawn["in_force"]),
        "tag-summary": health.tag_summary(tags),
        "recomputation": records.recomputation(job, zone),
        "receipt": receipt(plant, latest),
    }


def register(app: Dash, api: Api) -> None:
    @app.callback(
        output=[Output(f"instruments-{name}", prop) for name, prop in _OUTPUTS.items()],
        inputs=[Input("instruments-tick", "data")],
        state=[
            State("instruments-plant", "data"),
            State("instruments-drawn", "data"),
            State("instruments-held", "data"),
            State("instruments-find", "value"),
        ],
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, about: Json, drawn: Json, held: Json, search: str) -> list[Any]:
        try:
            updates = await _refresh(api, about, drawn, search)
        except ApiError as error:
            # The last answer said "connected" and "good", which nobody knows any longer.
            updates = dict.fromkeys(_PRESENT, html.Span("Not known now.", className="muted"))
            updates["receipt"] = {"problem": str(error)}
        updates["receipt"]["tick"] = tick
        updates, held = only_new(updates, held)
        updates["held"] = held
        return [updates.get(name, no_update) for name in _OUTPUTS]

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("instruments-receipt", "data"))
    app.clientside_callback(
        ClientsideFunction("heliowatch", "refreshSoon"),
        Input("instruments-entered", "children"),
        Input("instruments-accepted", "children"),
        Input("instruments-withdraw-dialog", "opened"),
        Input("instruments-find", "value"),
    )
    entering.register(app, api)
    in_situ.register(app, api)
