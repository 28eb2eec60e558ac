"""The Instruments page's layout, and its one refresh."""

import asyncio
import time
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.instruments import cameras, forms, health, records
from heliowatch_dashboard.visit import Visit

TITLE = "Instruments"
HAS_OWN_REFRESH = True
_PRESENT = ("sources", "spool", "camera", "tags", "tag-summary", "recomputation")
_OUTPUTS = {**dict.fromkeys((*_PRESENT, "history"), "children"), "drawn": "data", "receipt": "data"}
# Records fall due and come into force with no new revision.
_HISTORY_REDRAW_S = 30


def _card(title: str, name: str, aside: str | None = None) -> Component:
    beside = [html.Div(id=f"instruments-{aside}", className="instruments-present")] if aside else []
    content = html.Div(id=f"instruments-{name}", className="scroll instruments-present" if name in _PRESENT else None)
    return html.Section([html.Div([html.H2(title), *beside], className="heading"), content], className="card")


async def layout(visit: Visit) -> Component:
    plant, chosen = visit.plant, visit.query.get("instrument")
    tags, camera = await asyncio.gather(
        visit.api.of_plant(plant["id"], "/tags", limit=1000), visit.api.of_plant(plant["id"], "/camera")
    )
    units = {tag["name"]: tag["source_unit"] for tag in tags["items"]}
    tower, count = plant["kind"] == "tower", len(camera["cameras"])
    units |= {each["instrument"]: "degC" for each in camera["cameras"]}
    units |= dict.fromkeys(forms.COATING if tower else (), "1")
    # What does not apply is hidden rather than left out, since the page's callbacks name it.
    links = [
        _card("Sources", "sources"),
        _card("Spool", "spool"),
        html.Div(_card("IR cameras" if count > 1 else "IR camera", "camera"), hidden=not tower),
    ]
    arrangement = " instruments-no-camera" if not tower else " instruments-cameras" if count > 1 else ""
    calibration = [
        _card("Calibration history", "history", "recomputation"),
        forms.entry(units, chosen, plant["timezone"], tower=tower),
        html.Div(forms.in_situ(), hidden=not tower),
    ]
    about = {"id": plant["id"], "timezone": plant["timezone"], "units": units, "instrument": chosen}
    refreshed_by: Any = {"data-tick": "instruments-tick"}
    return html.Div(
        [
            html.Div(links, className=f"instruments-links{arrangement}"),
            _card("Tags", "tags", "tag-summary"),
            html.Div(calibration, className="stack"),
            forms.withdrawal(),
            dcc.Store(id="instruments-plant", data=about),
            dcc.Store(id="instruments-tick"),
            dcc.Store(id="instruments-drawn", data={}),
            dcc.Store(id="instruments-receipt"),
        ],
        className="instruments",
        **refreshed_by,
    )


async def _refresh(api: Api, about: Json, drawn: Json) -> dict[str, Any]:
    paths = ("", "/kpis/latest", "/sources", "/spool", "/camera", "/recomputation")
    plant, latest, sources, spool, camera, job, tags = await asyncio.gather(
        *(api.of_plant(about["id"], path) for path in paths), api.of_plant(about["id"], "/tags", limit=1000)
    )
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
        "tags": health.tags(tags["items"], drawn["in_force"]),
        "tag-summary": health.tag_summary(tags["items"]),
        "recomputation": records.recomputation(job, zone),
        "receipt": receipt(plant, latest),
    }


def register(app: Dash, api: Api) -> None:
    @app.callback(
        output=[Output(f"instruments-{name}", prop) for name, prop in _OUTPUTS.items()],
        inputs=[Input("instruments-tick", "data")],
        state=[State("instruments-plant", "data"), State("instruments-drawn", "data")],
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, about: Json, drawn: Json) -> list[Any]:
        try:
            updates = await _refresh(api, about, drawn)
        except ApiError as error:
            # The last answer said "connected" and "good", which nobody knows any longer.
            updates = dict.fromkeys(_PRESENT, html.Span("Not known now.", className="muted"))
            updates["receipt"] = {"problem": str(error)}
        updates["receipt"]["tick"] = tick
        return [updates.get(name, no_update) for name in _OUTPUTS]

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("instruments-receipt", "data"))
    forms.register(app, api)
