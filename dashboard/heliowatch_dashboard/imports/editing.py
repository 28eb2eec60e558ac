"""From uploaded files to the start of their import. The store `import-settings` is the body of both requests."""

import contextlib
import time
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, html, no_update, set_props

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.imports.preview import Drawing
from heliowatch_dashboard.widgets import pressed

NO_SETTINGS: Json = {"options": {}, "mapping": []}
# The first preview reads every row and frame.
_READING_S = 4 * 3600
_BUSY = [(Output("import-page", "className"), "imports stack busy", "imports stack")]
_SHOWN = State({"type": "import-shown", "index": ALL}, "data")
_CONTEXT = [*(State(f"import-{name}", "data") for name in ("plant", "upload", "settings")), _SHOWN]


def complain(problem: object) -> None:
    set_props("import-problem", {"children": str(problem) if problem else None})


def close_upload() -> None:
    set_props("import-upload", {"data": None})
    set_props("import-settings", {"data": NO_SETTINGS})


def _with_choices(settings: Json, choices: list[Json]) -> Json:
    """A tag goes to one column of a table, so choosing it takes it from any other."""
    mapping = settings["mapping"]
    for new in choices:
        mapping = [
            old | {"tag": None, "unit": None} if (old["file"], old["tag"]) == (new["file"], new["tag"]) else old
            for old in mapping
            if (old["file"], old["column"]) != (new["file"], new["column"])
        ] + [{name: new[name] for name in ("file", "column", "tag", "unit")}]
    return settings | {"mapping": mapping}


def _edited(settings: Json, shown: Json) -> Json:
    chosen, tags, units, found = ctx.inputs_list
    options = {each["id"]["name"]: each["value"] for each in chosen if each.get("value")}
    choices = []
    for each in tags:
        if (column := shown["columns"][each["id"]["index"]])["tag"] != each.get("value"):
            choices.append(column | {"tag": each.get("value"), "unit": None})
    for each in units:
        if (column := shown["columns"][each["id"]["index"]])["shown_unit"] != each.get("value"):
            choices.append(column | {"unit": each.get("value")})
    for each in found:
        if each.get("value"):
            choices.append(shown["fixes"][each["id"]["index"]] | {"column": each["value"], "tag": None, "unit": None})
    return _with_choices(settings | {"options": options}, choices)


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("import-preview", "children"),
        Input("import-upload", "data"),
        Input("import-settings", "data"),
        State("import-plant", "data"),
        running=_BUSY,
    )
    async def draw(upload: Json | None, settings: Json, plant: Json) -> Any:
        if not upload or upload.get("importing"):
            return None
        path = f"/uploads/{upload['id']}"
        try:
            if not (await api.of_plant(plant["id"], path, timeout_s=30))["files"]:
                return None
        except ApiError as error:
            return html.P(str(error), className="card problem")
        try:
            preview = await api.of_plant(plant["id"], f"{path}/preview", "POST", body=settings, timeout_s=_READING_S)
            # Choices for columns that other options or files have taken away are forgotten.
            lost = [each["column"] for each in preview["problems"] if each["column"] and not each["file"]]
            if lost:
                kept = [each for each in settings["mapping"] if each["column"] not in lost]
                set_props("import-settings", {"data": settings | {"mapping": kept}})
                return no_update
        except ApiError as error:
            problem = {"message": str(error), "file": None, "column": None, "options": list(settings["options"])}
            preview = {"ready": False, "problem_count": 1, "problems": [problem], "frames": None}
            preview |= {"warnings": [], "tables": [], "tags": []}
        return Drawing(preview, settings, plant).draw()

    @app.callback(
        Output("import-settings", "data"),
        Input({"type": "import-option", "name": ALL}, "value"),
        *(Input({"type": f"import-{name}", "index": ALL}, "value") for name in ("tag", "unit", "find")),
        State("import-settings", "data"),
        _SHOWN,
        prevent_initial_call=True,
    )
    async def edit(*values: Any) -> Any:
        settings, shown = values[-2:]
        edited = _edited(settings, shown[0]) if shown else settings
        return no_update if edited == settings else edited

    @app.callback(
        Input({"type": "import-fix", "index": ALL}, "n_clicks"),
        *_CONTEXT,
        prevent_initial_call=True,
    )
    async def fix(clicks: Any, plant: Json, upload: Json, settings: Json, shown: list[Json]) -> None:
        index = pressed()["index"]
        effect = shown[0]["fixes"][index]
        if "choice" in effect:
            set_props("import-settings", {"data": _with_choices(settings, [effect["choice"]])})
            return
        try:
            for name in effect["remove"]:
                await api.of_plant(plant["id"], f"/uploads/{upload['id']}/files", "DELETE", name=name, timeout_s=60)
        except ApiError as error:
            complain(error)
        set_props("import-upload", {"data": upload | {"changed": time.time()}})

    @app.callback(
        Input({"type": "import-do", "what": ALL}, "n_clicks"),
        *_CONTEXT,
        prevent_initial_call=True,
    )
    async def finish(clicks: Any, plant: Json, upload: Json, settings: Json, shown: list[Json]) -> None:
        what = pressed()["what"]
        complain(None)
        if what == "discard":
            with contextlib.suppress(ApiError):  # it expires by itself
                await api.of_plant(plant["id"], f"/uploads/{upload['id']}", "DELETE", timeout_s=60)
            close_upload()
            return
        body = _with_choices(settings, shown[0]["guesses"]) | {"upload": upload["id"]}
        try:
            record = await api.of_plant(plant["id"], "/imports", "POST", body=body, timeout_s=_READING_S)
        except ApiError as error:
            complain(error)
        else:
            set_props("import-upload", {"data": {"id": upload["id"], "importing": record["id"]}})
            set_props("import-watched", {"data": {"id": record["id"]}})
