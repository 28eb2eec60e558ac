"""What can be done to a test from its page: exclude, take back, edit and delete."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import forms
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.tests.frame import TEST


def dialogs(test: Json, plant: Json) -> list[Component]:
    reason = dmc.TextInput(id="tests-reason", label="Reason, which the report will give", **widgets.focused())
    sure = "Delete this test? Its exclusions, acceptance terms and saved results go with it, and the raw data stays."
    delete = dcc.ConfirmDialogProvider(
        widgets.button("Delete the test", "tests-delete-button"), id="tests-delete", message=sure
    )
    fields = forms.fields(test, plant, timed=test["start"] is not None)
    return [
        widgets.dialog("tests-exclude", "Exclude", [reason], "Exclude it"),
        widgets.dialog("tests-edit", "Edit the test", fields, "Apply", delete, lazy=True),
    ]


def register(app: Dash, api: Api) -> None:
    widgets.open_on_click(app, "tests-edit")

    @app.callback(
        Output("tests-problem", "children"), Input("tests-pressed", "data"), *TEST.context, prevent_initial_call=True
    )
    async def on_row_button(pressed: Json, view: Json, plant: Json) -> Component | None:
        if "withdraw" not in pressed:
            set_props("tests-reason", {"value": ""})
            set_props("tests-exclude-problem", {"children": ""})
            set_props("tests-exclude-dialog", {"opened": True, "title": f"Exclude {pressed['what']}"})
            return None
        TEST.renew()
        try:
            await ask(api, plant, f"{view['route']}/exclusions/{int(pressed['withdraw'])}", "DELETE")
        except ApiError as error:
            return widgets.problem(error)
        return None

    @app.callback(
        Output("tests-exclude-problem", "children"),
        Input("tests-exclude-now", "n_clicks"),
        State("tests-reason", "value"),
        State("tests-pressed", "data"),
        *TEST.context,
        running=widgets.disabling("tests-exclude-now"),
        prevent_initial_call=True,
    )
    async def on_exclude(_: int, reason: str | None, pressed: Json, view: Json, plant: Json) -> str:
        if not (reason or "").strip():
            return "Give a reason."
        level, other = (int(it) if it and it.isdigit() else it for it in (pressed["level"], pressed.get("other")))
        body = {"level": level, "paired_with": other, "reason": reason}
        try:
            await ask(api, plant, f"{view['route']}/exclusions", "POST", body=body)
        except ApiError as error:
            return str(error)
        return TEST.done("exclude")

    @app.callback(
        Output("tests-go", "data", allow_duplicate=True),
        Output("tests-edit-problem", "children"),
        Input("tests-edit-now", "n_clicks"),
        Input("tests-delete", "submit_n_clicks"),
        *forms.ENTRIES,
        *TEST.context,
        running=widgets.disabling("tests-edit-now"),
        prevent_initial_call=True,
    )
    async def on_edit(
        edits: int | None, deletions: int | None, values: list[str | None], ids: list[Json], view: Json, plant: Json
    ) -> tuple[Any, str]:
        try:
            if deletions and ctx.triggered_id == "tests-delete":
                await ask(api, plant, view["route"], "DELETE", with_saved=True)
                return address(plant), ""
            if not edits:
                return no_update, ""
            await ask(api, plant, view["route"], "PATCH", body=forms.read(values, ids, plant["timezone"]))
        except ApiError as error:
            return no_update, str(error)
        return address(plant, view["route"]), ""
