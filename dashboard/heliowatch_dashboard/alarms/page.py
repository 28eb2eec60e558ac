"""The Alarms page's layout, and its one refresh."""

import asyncio
import re
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.alarms import actions, records, rows
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.news import digest, only_new
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit
from heliowatch_dashboard.widgets import page

TITLE = "Alarms"
HAS_OWN_REFRESH = True
_OUTPUTS = {
    **dict.fromkeys(("status", "standing", "bulk", "all", "journal", "webhook"), "children"),
    "test": "hidden",
    "page": "className",
    "drawn": "data",
    "receipt": "data",
}
_JOURNAL_ENTRIES = 50


def _card(title: str, *content: Component, aside: Component | None = None) -> Component:
    return html.Section([html.Div([html.H2(title), aside], className="heading"), *content], className="card")


def _present(name: str) -> Component:
    return html.Div(id=f"alarms-{name}", className="alarms-present")


async def layout(visit: Visit) -> Component:
    listing = await visit.api.of_plant(visit.plant["id"], "/alarms", limit=1)
    alarm, before = visit.query.get("alarm", ""), visit.query.get("before", "")
    about = {
        "id": visit.plant["id"],
        "alarm": alarm if re.fullmatch(r"[A-Za-z0-9_.-]{1,100}", alarm) else None,
        "before": int(before) if re.fullmatch(r"[1-9][0-9]{0,14}", before) else None,
    }
    standing = _card(
        "Standing alarms",
        html.P(id="alarms-status", className="problem"),
        _present("standing"),
        html.P(listing["advisory"], className="footnote alarms-advisory"),
        aside=html.Div(id="alarms-bulk"),
    )
    test = html.Button("Send a test", id="alarms-test", className="button small action", hidden=True)
    webhook = _card("Webhook", _present("webhook"), html.P(id="alarms-tested", className="problem"), aside=test)
    journal = _card(f"Journal of {about['alarm']}" if about["alarm"] else "Journal", html.Div(id="alarms-journal"))
    return page(
        [
            standing,
            html.Div([webhook, journal], className="stack"),
            _card("What is watched", _present("all")),
            actions.dialog(listing["max_shelving_s"]),
            dcc.Store(id="alarms-about", data=about),
            dcc.Store(id="alarms-drawn", data={}),
            *(dcc.Store(id=f"alarms-{name}") for name in ("tick", "receipt", "order")),
        ],
        "alarms-page",
        "alarms",
        tick="alarms-tick",
    )


def _status(listing: Json, zone: str) -> str:
    if not listing["stale"]:
        return ""
    since = f" The states below are those of {clock_time(listing['evaluated'], zone)}." if listing["evaluated"] else ""
    return f"Alarms are not being evaluated. Check that the worker runs.{since}"


async def _refresh(api: Api, about: Json, drawn: Json) -> tuple[Json, list[Json] | None]:
    """The outputs that may have changed, and the alarms if their rows stay as they are."""
    entries = {"alarm": about["alarm"], "before": about["before"], "limit": _JOURNAL_ENTRIES}
    plant, latest, webhook, listing, journal = await asyncio.gather(
        *(api.of_plant(about["id"], path) for path in ("", "/kpis/latest", "/alarms/webhook")),
        api.of_plant(about["id"], "/alarms", limit=1000),
        api.of_plant(about["id"], "/alarms/journal", **entries),
    )
    alarms, zone = listing["items"], plant["timezone"]
    due = {
        "rows": digest([listing["stale"], listing["has_been_live"], [each | {"present": None} for each in alarms]]),
        "journal": digest([entry["id"] for entry in journal["items"]]),
    }
    updates = {
        "status": _status(listing, zone),
        "webhook": records.webhook(webhook, zone),
        "test": not webhook["configured"],
        "page": "alarms",
        "drawn": due,
        "receipt": receipt(plant, latest),
    }
    if due["journal"] != drawn.get("journal"):
        updates["journal"] = records.journal(journal, plant, about["alarm"], about["before"])
    if due["rows"] == drawn.get("rows"):
        return updates, alarms
    tables = {"standing": rows.standing(listing, plant), "all": rows.watched(alarms, plant["id"])}
    return updates | tables | {"bulk": rows.acknowledge_all(alarms)}, None


def register(app: Dash, api: Api) -> None:
    places = {"type": rows.PRESENT, "number": ALL, "place": ALL}

    @app.callback(
        output=[*(Output(f"alarms-{name}", prop) for name, prop in _OUTPUTS.items()), Output(places, "children")],
        inputs=[Input("alarms-tick", "data")],
        state=[State("alarms-about", "data"), State("alarms-drawn", "data"), State(places, "id")],
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, about: Json, drawn: Json, shown: list[Json]) -> list[Any]:
        try:
            updates, kept = await _refresh(api, about, drawn)
        except ApiError as error:
            updates, kept = {"status": f"Alarms are not known now. {error}", "page": "alarms alarms-unknown"}, None
            updates |= {"receipt": {"problem": str(error)}, "drawn": drawn}
        updates["receipt"]["tick"] = tick
        due, held = updates.pop("drawn"), drawn.get("held", {})
        # New rows come with texts of their own, so what is known of the old ones no longer holds.
        held = {} if "standing" in updates else held
        texts = {f"now {number}": rows.present(alarm) for number, alarm in enumerate(kept or ())}
        updates, held = only_new(updates | texts, held)
        updates["drawn"] = due | {"held": held}
        nows = [updates.get(f"now {place['number']}", no_update) for place in shown]
        return [*(updates.get(name, no_update) for name in _OUTPUTS), nows]

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("alarms-receipt", "data"))
    actions.register(app, api)
