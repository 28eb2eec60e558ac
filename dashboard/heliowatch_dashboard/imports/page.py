"""The Import page. `assets/imports.js` sends the files; `editing` previews them; `following` shows the imports."""

from typing import Any
from urllib.parse import quote

from dash import ClientsideFunction, Dash, Input, dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.imports import editing, following
from heliowatch_dashboard.visit import Visit
from heliowatch_dashboard.widgets import button, page

TITLE = "Import"
HAS_OWN_REFRESH = False


async def layout(visit: Visit) -> Component:
    """`/import/7` shows that import, and `?upload=` the preview of files that are waiting."""
    plant, upload, offset = visit.plant, visit.query.get("upload"), visit.query.get("offset", "")
    limits = await visit.api.of_plant(plant["id"], "/uploads/limits")
    camera = await visit.api.of_plant(plant["id"], "/camera")
    watched = None
    if visit.steps:
        watched = {"id": (await visit.api.of_plant(plant["id"], f"/imports/{quote(visit.steps[0], safe='')}"))["id"]}
    stores = {
        "plant": plant,
        "upload": {"id": upload} if upload and upload.isalnum() else None,
        "settings": editing.NO_SETTINGS,
        "watched": watched,
        "offset": int(offset) if offset.isdecimal() and len(offset) < 9 else 0,
        "drawn": {},
        "undoing": None,
    }
    return page(
        [
            _drop_zone(plant, limits, camera["cameras"]),
            html.P(id="import-problem", className="card problem", role="alert"),
            html.Div(id="import-progress", className="card"),
            html.Div(id="import-result"),
            html.Div(id="import-preview", className="stack"),
            html.Section([html.H2("Past imports"), html.Div(id="import-past", className="stack")], className="card"),
            html.Div("Reading the files…", id="import-reading", role="status"),
            dcc.ConfirmDialog(id="import-confirm"),
            *(dcc.Store(id=f"import-{name}", data=data) for name, data in stores.items()),
        ],
        "import-page",
        "imports stack",
    )


def _drop_zone(plant: Json, limits: Json, cameras: list[Json]) -> Component:
    formats = "Tables: CSV and other delimited text, xlsx, Parquet, Campbell TOA5, LabVIEW, and PI or WinCC exports. "
    if cameras:
        formats += "IR frames: text, TIFF or .npy, named by their time, such as 20260621T101500Z.csv. "
    if names := [camera["name"] for camera in cameras if camera["name"]]:
        formats += f"Keep each camera's frames in a folder of its name: {', '.join(names)}. "
    formats += "Any may be gzipped."
    sizes = (
        f"A preview comes before anything is stored. Limits: {limits['file_bytes'] / 2**30:g} GiB a file, "
        f"also unpacked; {limits['files']:,} files and {limits['upload_bytes'] / 2**30:g} GiB an import."
    )
    choose = [button("Choose files", "import-choose-files"), button("Choose a folder", "import-choose-folder")]
    stop = button("Stop", "import-stop", "small")
    sending = [html.Progress(id="import-sent"), html.Span(id="import-sent-text"), stop]
    address: Any = {"data-uploads": f"/api/v1/plants/{plant['id']}/uploads"}
    return html.Section(
        [
            html.H2("Drop logs and IR frames here" if cameras else "Drop logs here", className="title"),
            html.P(formats, className="about"),
            html.Div(choose, className="toolbar choose"),
            html.Div(sending, className="toolbar while-sending"),
            html.P(sizes, className="about footnote"),
            html.P(id="import-send-problem", className="problem", role="alert"),
        ],
        id="import-drop",
        className="card",
        **address,
    )


def register(app: Dash, api: Api) -> None:
    editing.register(app, api)
    following.register(app, api)
    app.clientside_callback(
        ClientsideFunction("heliowatch", "showImport"), Input("import-upload", "data"), Input("import-watched", "data")
    )
