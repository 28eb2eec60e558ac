"""Keeps the imports on the page up to date, and cancels and undoes them."""

import contextlib
from typing import Any

from dash import ALL, Dash, Input, Output, State, html, no_update, set_props

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.imports import records, wording
from heliowatch_dashboard.imports.editing import close_upload, complain
from heliowatch_dashboard.news import digest
from heliowatch_dashboard.widgets import pressed


def _digest(items: list[Json]) -> str:
    """Without the progress, which has its own bar: a button that is drawn anew can lose a click."""
    return digest([each | {"progress": 0} for each in items])


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("import-result", "children"),
        Output("import-past", "children"),
        Output("import-progress", "children"),
        Output("import-reading", "children"),
        Output("import-drawn", "data"),
        Input("heartbeat-tick", "data"),
        Input("import-watched", "data"),
        *(State(f"import-{name}", "data") for name in ("plant", "upload", "offset", "drawn")),
    )
    async def follow(
        tick: int, watched: Json | None, plant: Json, upload: Json | None, offset: int, drawn: Json
    ) -> Any:
        try:
            page = await api.of_plant(plant["id"], "/imports", offset=offset, limit=records.PAGE_SIZE)
            running = next((each for each in page["items"] if records.progress(each) is not None), None)
            record = await api.of_plant(plant["id"], f"/imports/{watched['id']}") if watched else running
        except ApiError:  # the heartbeat shows it
            return (no_update,) * 5
        reading = None
        if upload and record and upload.get("importing") == record["id"] and record["state"] != "running":
            if record["state"] in ("failed", "cancelled"):
                set_props("import-upload", {"data": {"id": upload["id"]}})
            else:
                close_upload()
        elif upload and not upload.get("importing"):
            with contextlib.suppress(ApiError):
                reading = (await api.of_plant(plant["id"], f"/uploads/{upload['id']}"))["reading"]
            record = record if record and record["state"] not in ("stored", "undone") else None
        share = records.progress(record)
        now = {"result": _digest([record] if record else []), "past": _digest(page["items"])}
        now |= {"shares": digest([share, reading])}
        if now == drawn:
            return (no_update,) * 5
        return (
            no_update if now["result"] == drawn.get("result") else record and records.result(plant, record),
            no_update if now["past"] == drawn.get("past") else records.past(plant, page, offset),
            None if share is None else [html.Progress(value=str(share), max="1"), html.Span(f"{100 * share:.0f} %")],
            f"Reading the files… {reading:.0%}" if reading else "Reading the files…",
            now,
        )

    @app.callback(
        Input({"type": "import-change", "what": ALL, "id": ALL, "place": ALL}, "n_clicks"),
        State("import-plant", "data"),
        prevent_initial_call=True,
    )
    async def change(clicks: Any, plant: Json) -> None:
        button = pressed()
        if button["what"] == "cancel":
            await _post(api, plant, button["id"], "cancel")
            return
        try:
            record = await api.of_plant(plant["id"], f"/imports/{button['id']}")
        except ApiError as error:
            complain(error)
            return
        question = (
            f"Undo import {record['id']} ({wording.files(record)})? Its samples and frames are removed, and the KPIs "
            f"of {wording.period(record, plant['timezone'])} are computed again. Other data stays."
        )
        set_props("import-undoing", {"data": record["id"]})
        set_props("import-confirm", {"message": question, "displayed": True})

    @app.callback(
        Input("import-confirm", "submit_n_clicks"),
        State("import-plant", "data"),
        State("import-undoing", "data"),
        prevent_initial_call=True,
    )
    async def undo(clicks: int, plant: Json, import_id: int) -> None:
        pressed()
        await _post(api, plant, import_id, "undo")


async def _post(api: Api, plant: Json, import_id: int, what: str) -> None:
    try:
        await api.of_plant(plant["id"], f"/imports/{import_id}/{what}", "POST", timeout_s=60)
    except ApiError as error:
        complain(error)
    else:
        complain(None)
        set_props("import-watched", {"data": {"id": import_id}})
