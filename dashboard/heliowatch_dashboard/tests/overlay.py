"""Several tests on the same axes."""

import re

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import figures, wording
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.visit import Visit

_MOST = len(figures.OVERLAY_SYMBOLS)
_CHOICE = {"type": "tests-overlaid", "name": "tests"}


async def layout(visit: Visit) -> list[Component]:
    known = (await ask(visit.api, visit.plant, "", limit=1000))["items"]
    options = [{"value": str(test["id"]), "label": f"{test['name']} (no. {test['id']})"} for test in known]
    wanted = list(dict.fromkeys(re.findall(r"[0-9]{1,9}", visit.query.get("tests", ""))))
    choice = dmc.MultiSelect(id=_CHOICE, label="Tests to overlay", data=options, value=wanted, searchable=True)
    title = [html.H2("Overlay"), html.A("All tests", href=address(visit.plant), className="muted")]
    return [
        html.Div(html.Div(title), className="tests-title"),
        html.Section(choice, className="card"),
        html.Div(id="tests-overlay-body", className="tests-body stack"),
    ]


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("tests-overlay-body", "children"),
        Input(_CHOICE, "value"),
        Input("theme", "data"),
        State("tests-plant", "data"),
    )
    async def draw(chosen: list[str], theme_name: str, plant: Json) -> list[Component]:
        if not 0 < len(chosen) <= _MOST:
            return [html.Section(f"Choose up to {_MOST} tests above.", className="card")]
        try:
            results = [await ask(api, plant, f"/{int(test_id)}/result") for test_id in chosen]
        except ApiError as error:
            return [widgets.problem(error)]
        theme, cards = THEMES.get(theme_name, THEMES["light"]), []
        for name in ("efficiency", "thermal_power") if plant["kind"] == "trough" else ():
            graph = figures.graph(f"tests-overlay-{name}", figures.of_runs(results, name, theme), 420)
            cards.append(widgets.card(wording.TITLES[name], graph, note="Each valid run, with its U95."))
        for quantity in ("efficiency", "loss") if plant["kind"] == "tower" else ():
            for method in ("power_on", "semi_analytical"):
                figure = figures.overlaid(results, quantity, method, theme)
                absent = [it["test"]["name"] for it, line in zip(results, figure["data"], strict=True) if not line["x"]]
                note = "Bars are U95." + (f" This method has no result for: {'; '.join(absent)}." if absent else "")
                graph = figures.graph(f"tests-overlay-{quantity}-{method}", figure, 330)
                cards.append(widgets.card(f"{wording.METHODS[method]} {quantity}", graph, note=note))
        warnings = [
            widgets.problem(f"{result['test']['name']}: {warning}")
            for result in results
            for warning in wording.warnings(result)
        ]
        return [*warnings, html.Div(cards, className="tests-two")]

    choices = {**_CHOICE, "name": ALL}
    app.clientside_callback(ClientsideFunction("tests", "remember"), Input(choices, "value"), State(choices, "id"))
