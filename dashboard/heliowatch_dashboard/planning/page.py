"""The Plan page: the form, and the plan that follows it as it is typed in."""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.planning import form
from heliowatch_dashboard.planning.results import refusal, results
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.visit import Visit

TITLE = "Plan"
HAS_OWN_REFRESH = False
_TIMEOUT_S = 30.0
_FIELDS: Any = {"type": form.FIELD, "name": ALL}


async def layout(visit: Visit) -> Component:
    inputs = await visit.api.of_plant(visit.plant["id"], "/plan/inputs", timeout_s=_TIMEOUT_S)
    start = {"plant": visit.plant["id"], "texts": form.starting_texts(inputs)}
    return html.Div(
        [
            form.layout(inputs, visit.query),
            html.Div(id="plan-results", className="stack"),
            dcc.Store(id="plan-start", data=start),
        ],
        className="plan",
    )


def register(app: Dash, api: Api) -> None:
    entries = [Input(_FIELDS, "value"), State(_FIELDS, "id"), State("plan-start", "data")]

    @app.callback(Output("plan-results", "children"), Input("theme", "data"), *entries)
    async def on_entry(theme: str, values: list[str | None], ids: list[Json], start: Json) -> list[Component]:
        texts = {field["name"]: value for field, value in zip(ids, values, strict=True)}
        try:
            body = form.request(texts, start["texts"])
            plan = await api.of_plant(start["plant"], "/plan", "POST", body=body, timeout_s=_TIMEOUT_S)
        except ApiError as error:
            return refusal(str(error))
        return results(plan, THEMES.get(theme, THEMES["light"]))

    @app.callback(Output(_FIELDS, "value"), Input("plan-reset", "n_clicks"), *entries[1:], prevent_initial_call=True)
    async def on_reset(clicks: int, ids: list[Json], start: Json) -> list[Any]:
        return [start["texts"][field["name"]] if form.is_uncertainty(field["name"]) else no_update for field in ids]

    app.clientside_callback(
        ClientsideFunction("planning", "entered"), Output(_FIELDS, "disabled"), Output(_FIELDS, "mod"), *entries
    )
