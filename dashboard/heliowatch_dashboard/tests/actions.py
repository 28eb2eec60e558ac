"""What can be done to a test from its page: exclude, take back, save, edit and delete."""

import time
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import forms, parts


def dialogs(test: Json, plant: Json) -> list[Component]:
    def dialog(name: str, title: str, content: list[Any], *buttons: Component) -> Any:
        problem = html.P(id=f"tests-{name}-problem", className="problem", role="alert")
        form = html.Div([*content, problem, html.Div(list(buttons), className="toolbar")], className="tests stack")
        return dmc.Modal(form, id=f"tests-{name}-dialog", title=title, size="lg", withinPortal=False)

    focused: Any = {"data-autofocus": True}
    reason = dmc.TextInput(id="tests-reason", label="Reason, which the report will give", **focused)
    note = dmc.TextInput(id="tests-save-note", label="Note, if you wish", **focused)
    kept = parts.footnote("A saved result keeps its inputs, its configuration and its report, and never changes.")
    sure = "Its exclusions, acceptance terms and saved results go with it, and the raw data stays."
    delete = dcc.ConfirmDialogProvider(
        parts.button("Delete the test", "delete-button"), id="tests-delete", message=f"Delete this test? {sure}"
    )
    fields = forms.fields(test, plant, timed=test["start"] is not None)
    return [
        dialog("exclude", "Exclude", [reason], parts.button("Exclude it", "exclude-now", primary=True)),
        dialog("save", "Save this result", [kept, note], parts.button("Save", "save-now", primary=True)),
        dialog("edit", "Edit the test", fields, parts.button("Apply", "edit-now", primary=True), delete),
        dcc.Store(id="tests-pressed"),
    ]


def register(app: Dash, api: Api) -> None:
    context = [State("tests-view", "data"), State("tests-plant", "data")]

    def busy(name: str) -> Any:
        return [(Output(f"tests-{name}-now", "disabled"), True, False)]

    for name in ("edit", "save"):
        opening = Output(f"tests-{name}-dialog", "opened"), Input(f"tests-{name}", "n_clicks")
        app.clientside_callback("() => true", *opening, prevent_initial_call=True)

    @app.callback(
        Output("tests-problem", "children"), Input("tests-pressed", "data"), *context, prevent_initial_call=True
    )
    async def on_row_button(pressed: Json, view: Json, plant: Json) -> Component | None:
        if "withdraw" not in pressed:
            set_props("tests-reason", {"value": ""})
            set_props("tests-exclude-problem", {"children": ""})
            set_props("tests-exclude-dialog", {"opened": True, "title": f"Exclude {pressed['what']}"})
            return None
        set_props("tests-reload", {"data": time.time()})
        try:
            await parts.ask(api, plant, f"{view['route']}/exclusions/{int(pressed['withdraw'])}", "DELETE")
        except ApiError as error:
            return parts.problem(str(error))
        return None

    @app.callback(
        Output("tests-exclude-problem", "children"),
        Input("tests-exclude-now", "n_clicks"),
        Input("tests-reason", "n_submit"),
        State("tests-reason", "value"),
        State("tests-pressed", "data"),
        *context,
        running=busy("exclude"),
        prevent_initial_call=True,
    )
    async def on_exclude(_: int, __: int, reason: str | None, pressed: Json, view: Json, plant: Json) -> str:
        if not (reason or "").strip():
            return "Give a reason."
        level, other = (int(it) if it and it.isdigit() else it for it in (pressed["level"], pressed.get("other")))
        body = {"level": level, "paired_with": other, "reason": reason}
        try:
            await parts.ask(api, plant, f"{view['route']}/exclusions", "POST", body=body)
        except ApiError as error:
            return str(error)
        set_props("tests-exclude-dialog", {"opened": False})
        set_props("tests-reload", {"data": time.time()})
        return ""

    @app.callback(
        Output("tests-save-problem", "children"),
        Input("tests-save-now", "n_clicks"),
        State("tests-save-note", "value"),
        *context,
        running=busy("save"),
        prevent_initial_call=True,
    )
    async def on_save(_: int, note: str | None, view: Json, plant: Json) -> str:
        try:
            entry = await parts.ask(api, plant, f"{view['route']}/saved", "POST", body={"note": note or ""})
        except ApiError as error:
            return str(error)
        set_props("tests-go", {"data": parts.address(plant, f"{view['route']}/saved/{entry['number']}")})
        return ""

    @app.callback(
        Output("tests-go", "data", allow_duplicate=True),
        Output("tests-edit-problem", "children"),
        Input("tests-edit-now", "n_clicks"),
        Input("tests-delete", "submit_n_clicks"),
        *forms.ENTRIES,
        *context,
        running=busy("edit"),
        prevent_initial_call=True,
    )
    async def on_edit(
        edits: int | None, deletions: int | None, values: list[str | None], ids: list[Json], view: Json, plant: Json
    ) -> tuple[Any, str]:
        try:
            if deletions and ctx.triggered_id == "tests-delete":
                await parts.ask(api, plant, view["route"], "DELETE", with_saved=True)
                return parts.address(plant), ""
            if not edits:
                return no_update, ""
            await parts.ask(api, plant, view["route"], "PATCH", body=forms.read(values, ids, plant["timezone"]))
        except ApiError as error:
            return no_update, str(error)
        return parts.address(plant, view["route"]), ""
