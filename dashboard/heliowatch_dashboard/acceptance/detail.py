"""One acceptance test: its present result, or a saved one."""

from typing import Any

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.acceptance import actions, projection, results, terms
from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.tests import frame
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.tests.frame import ACCEPTANCE
from heliowatch_dashboard.visit import Visit

_DIALOGS = ("projection", "terms", "statements", "suspend")


async def layout(visit: Visit, test_id: int, saved: int | None) -> list[Component]:
    plant, view = visit.plant, ACCEPTANCE.view(test_id, saved)
    found = await ask(visit.api, plant, view["shown"])
    links = [html.A("Range, budgets and exclusions", href=address(plant, f"/{test_id}"))]
    if saved is not None:
        return ACCEPTANCE.layout(plant, view, found["test"], links, [])
    buttons = [widgets.button(name.title(), f"acceptance-{name}") for name in _DIALOGS]
    dialogs = [*projection.dialog(plant), *terms.dialogs(found["terms"], plant), actions.dialog(plant)]
    return [*ACCEPTANCE.layout(plant, view, found["test"], links, buttons), *dialogs]


def register(app: Dash, api: Api) -> None:
    ACCEPTANCE.register(app, api, results.body)
    for name in _DIALOGS:
        widgets.open_on_click(app, f"acceptance-{name}")

    @app.callback(
        Output("acceptance-result", "data"),
        Input("acceptance-reload", "data"),
        *ACCEPTANCE.context,
        running=ACCEPTANCE.dimming,
    )
    async def load(_: Any, view: Json, plant: Json) -> Json:
        result = await frame.fetch(api, view, plant)
        if result.get("short_test"):
            del result["short_test"]["analysis"]  # most of its size, and the test's own page shows it
        return result
