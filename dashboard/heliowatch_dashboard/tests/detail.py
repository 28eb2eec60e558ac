"""One test: its present result, or a saved one."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, no_update
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import actions, cards, frame, runs, tables, wording
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.tests.frame import TEST
from heliowatch_dashboard.visit import Visit


async def layout(visit: Visit, test_id: int, saved: int | None) -> list[Component]:
    plant, view = visit.plant, TEST.view(test_id, saved)
    found = await ask(visit.api, plant, view["shown"])
    stores = [dcc.Store(id=f"tests-{name}") for name in ("bulk", "checked")]
    if saved is not None:
        return [*TEST.layout(plant, view, found["test"], [], []), *stores]
    buttons = [widgets.button("Edit", "tests-edit")]
    if found["start"]:
        buttons.append(widgets.link("Acceptance test", address(plant, f"/{test_id}", "acceptance")))
    return [*TEST.layout(plant, view, found, [], buttons), *actions.dialogs(found, plant), *stores]


def split(result: Json) -> tuple[Json, Json]:
    """The result without its budgets and pairs, and those in the pieces that are shown at a time.

    Each callback gets its stores from the browser, and a large test is about the 8 MB that a request may hold.
    """
    pairs, size = result["pairs"], tables.PAIRS_PER_PAGE
    levels = [level | {"budgets": None, "inputs": None} for level in result["levels"]]
    counts = {"pair_count": len(pairs), "pairs_used": sum(not pair["excluded"] for pair in pairs)}
    bulk = {
        "budgets": [level["budgets"] for level in result["levels"]],
        "pairs": [pairs[first : first + size] for first in range(0, len(pairs), size)],
    }
    return result | counts | {"levels": levels, "pairs": None}, bulk


def register(app: Dash, api: Api) -> None:
    TEST.register(app, api, cards.body)

    @app.callback(
        Output("tests-result", "data"),
        Output("tests-bulk", "data"),
        Input("tests-reload", "data"),
        *TEST.context,
        running=TEST.dimming,
    )
    async def load(_: Any, view: Json, plant: Json) -> tuple[Json, Json | None]:
        result = await frame.fetch(api, view, plant)
        return (result, None) if "problem" in result else split(result)

    _register_pieces(app)
    _register_check(app, api)


def _register_pieces(app: Dash) -> None:
    for name, function, choices in (("budget", "chooseBudget", ("level", "kpi")), ("pairs", "choosePairs", ("page",))):
        app.clientside_callback(
            ClientsideFunction("tests", function),
            Output(f"tests-{name}-chosen", "data"),
            *(Input(f"tests-{name}-{choice}", "value") for choice in choices),
            State("tests-bulk", "data"),
        )

    @app.callback(
        Output("tests-budget", "children"), Input("tests-budget-chosen", "data"), State("tests-result", "data")
    )
    async def on_budget(chosen: Json, result: Json) -> list[Component]:
        budget = runs.budget if wording.is_trough(result) else tables.budget
        return budget(result, result["levels"][chosen["index"]], chosen["name"], chosen["lines"])

    @app.callback(
        Output("tests-pairs", "children"),
        Input("tests-pairs-chosen", "data"),
        State("tests-result", "data"),
        State("tests-view", "data"),
    )
    async def on_pairs(chosen: list[Json], result: Json, view: Json) -> Component:
        return tables.pairs(result, chosen, view["saved"] is None)


def _register_check(app: Dash, api: Api) -> None:
    """The check runs once for each result, however often its card is drawn."""

    @app.callback(
        Output("tests-checked", "data"),
        Output("tests-doubt", "children"),
        Input("tests-result", "data"),
        *TEST.context,
    )
    async def run(result: Json | None, view: Json, plant: Json) -> tuple[Json | None, Component | None]:
        if not result or all(level["excluded"] for level in result.get("levels", ())):
            return None, None
        try:
            check = result["monte_carlo"] or await ask(api, plant, f"{view['route']}/monte-carlo")
        except ApiError as error:
            return {"problem": str(error)}, None
        return check, tables.check_summary(check) if check["trusted"] is False else None

    @app.callback(
        Output("tests-check", "children"),
        Input("tests-check", "id"),
        Input("tests-checked", "data"),
        State("tests-result", "data"),
    )
    async def show(_: str, check: Json | None, result: Json) -> Any:
        if check is None:
            return no_update
        if "problem" in check:
            return widgets.problem(check["problem"])
        return tables.monte_carlo(check, wording.power_scale(result["levels"]), wording.noun(result))
