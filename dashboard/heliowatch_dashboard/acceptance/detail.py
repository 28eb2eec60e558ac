"""One acceptance test: its present result, or a saved one."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.acceptance import actions, projection, results, terms
from heliowatch_dashboard.acceptance.parts import CONTEXT, address, button
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import parts
from heliowatch_dashboard.tests.detail import since
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit


async def layout(visit: Visit, test_id: int, number: int | None) -> list[Component]:
    plant, route = visit.plant, f"/{test_id}/acceptance"
    source = route if number is None else f"{route}/saved/{number}"
    found = await parts.ask(visit.api, plant, source)
    test, report = found["test"], f"/api/v1{parts.address(plant, source)}/report"
    buttons = [
        parts.link("Open the report", report, target="_blank"),
        parts.link("Download the report", f"{report}?download=true"),
    ]
    dialogs: list[Component] = []
    if number is None:
        setting_up = {"projection": "Projection", "terms": "Terms", "statements": "Statements", "suspend": "Suspend"}
        buttons = [*(button(label, name) for name, label in setting_up.items()), *buttons]
        buttons.append(button("Save this result", "save", primary=True))
        dialogs = [*projection.dialog(plant), *terms.dialogs(found["terms"], plant), *actions.dialogs(plant)]
    else:
        buttons.append(parts.link("Back to the test", address(plant, f"/{test_id}"), primary=True))
    span = " to ".join(clock_time(test[edge], plant["timezone"]) for edge in ("start", "end"))
    own = html.A("Range, budgets and exclusions", href=parts.address(plant, f"/{test_id}"))
    title = [
        html.H2(test["name"] if number is None else f"{test['name']} · saved result {number}"),
        html.P([html.A("All acceptance tests", href=address(plant)), f" · {span} · ", own], className="muted"),
        html.P(test["notes"], className="tests-text"),
    ]
    news = [html.Div(id=f"acceptance-{name}") for name in ("problem", "status", "since")]
    return [
        html.Div([html.Div(title), html.Div(buttons, className="toolbar")], className="tests-title"),
        html.Div(news, className="tests-news"),
        html.Div(
            html.Section("Analysing, a day at a time…", className="card"), id="acceptance-body", className="stack"
        ),
        *dialogs,
        dcc.Store(id="acceptance-view", data={"id": test_id, "route": route, "saved": number}),
        dcc.Store(id="acceptance-result"),
        dcc.Store(id="acceptance-reload"),
    ]


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("acceptance-result", "data"),
        Input("acceptance-reload", "data"),
        *CONTEXT,
        running=[(Output("acceptance-body", "className"), "stack renewing", "stack")],
    )
    async def load(_: Any, view: Json, plant: Json) -> Json:
        which = f"saved/{view['saved']}" if view["saved"] else "result"
        try:
            result = await parts.ask(api, plant, f"{view['route']}/{which}")
        except ApiError as error:
            return {"problem": str(error)}
        if result["short_test"]:
            del result["short_test"]["analysis"]  # most of its size, and the test's own page shows it
        return result

    @app.callback(
        Output("acceptance-body", "children"),
        Output("acceptance-status", "children"),
        Input("acceptance-result", "data"),
        Input("theme", "data"),
        State("acceptance-view", "data"),
    )
    async def draw(result: Json | None, theme: str, view: Json) -> Any:
        if result is None:
            return no_update, no_update
        if "problem" in result:
            return [], parts.problem(result["problem"])
        status = [*map(parts.problem, filter(None, [result["provisional"], *result["warnings"]]))]
        status += [html.P(note, className="muted") for note in result["notes"]]
        return results.body(result, THEMES.get(theme, THEMES["light"]), not view["saved"]), status

    @app.callback(
        Output("acceptance-since", "children"),
        Input("acceptance-result", "modified_timestamp"),
        *CONTEXT,
        prevent_initial_call=True,
    )
    async def since_saving(_: Any, view: Json, plant: Json) -> list[Component]:
        try:
            entries = (await parts.ask(api, plant, f"{view['route']}/saved", limit=1000))["items"]
            entry = next((each for each in entries if view["saved"] in (None, each["number"])), None)
            if entry is None:
                return []
            changes = await parts.ask(api, plant, f"{view['route']}/saved/{entry['number']}/changes")
        except ApiError as error:
            return [parts.problem(str(error))]
        numbers = sorted(each["number"] for each in entries)
        links = [html.A(str(each), href=address(plant, f"/{view['id']}/saved/{each}")) for each in numbers]
        return since(entry, changes, plant, links)
