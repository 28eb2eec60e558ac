"""One test: its present result, or a saved one."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import actions, figures, parts, runs, tables
from heliowatch_dashboard.theme import THEMES, Theme
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit

_MOST_SENTENCES = 30


async def layout(visit: Visit, test_id: int, number: int | None) -> list[Component]:
    plant, route = visit.plant, f"/{test_id}" if number is None else f"/{test_id}/saved/{number}"
    found = await parts.ask(visit.api, plant, route)
    test, report = found if number is None else found["test"], f"/api/v1{parts.address(plant, route)}/report"
    buttons = [
        parts.link("Open the report", report, target="_blank"),
        parts.link("Download the report", f"{report}?download=true"),
    ]
    if number is None and test["start"]:
        buttons.insert(0, parts.link("Acceptance test", f"/plants/{plant['id']}/acceptance/{test_id}"))
    if number is None:
        buttons = [parts.button("Edit", "edit"), *buttons, parts.button("Save this result", "save", primary=True)]
    else:
        buttons.append(parts.link("Back to the test", parts.address(plant, f"/{test_id}"), primary=True))
    span = "A table of ready-averaged levels"
    if test["start"]:
        span = " to ".join(clock_time(test[edge], plant["timezone"]) for edge in ("start", "end"))
    title = [
        html.H2(test["name"] if number is None else f"{test['name']} · saved result {number}"),
        html.P([html.A("All tests", href=parts.address(plant)), f" · {span}"], className="muted"),
        html.P(test["notes"], className="tests-text"),
    ]
    return [
        html.Div([html.Div(title), html.Div(buttons, className="toolbar")], className="tests-title"),
        html.Div(
            [html.Div(id=f"tests-{name}") for name in ("problem", "status", "doubt", "since")], className="tests-news"
        ),
        html.Div(html.Section("Analysing the range…", className="card"), id="tests-body", className="stack"),
        *(actions.dialogs(test, plant) if number is None else []),
        dcc.Store(id="tests-view", data={"id": test_id, "route": route, "saved": number}),
        dcc.Store(id="tests-result"),
        dcc.Store(id="tests-reload"),
    ]


def register(app: Dash, api: Api) -> None:
    context = [State("tests-view", "data"), State("tests-plant", "data")]

    @app.callback(
        Output("tests-result", "data"),
        Input("tests-reload", "data"),
        *context,
        running=[(Output("tests-body", "className"), "stack renewing", "stack")],
    )
    async def load(_: Any, view: Json, plant: Json) -> Json:
        try:
            if view["saved"]:
                return await parts.ask(api, plant, view["route"])
            analysing = (await parts.ask(api, plant, view["route"]))["analysing"]
            return await parts.ask(api, plant, f"{view['route']}/result") | {"analysing": analysing}
        except ApiError as error:
            return {"problem": str(error)}

    @app.callback(
        Output("tests-body", "children"),
        Output("tests-status", "children"),
        Input("tests-result", "data"),
        Input("theme", "data"),
        State("tests-view", "data"),
    )
    async def draw(result: Json | None, theme: str, view: Json) -> Any:
        if result is None:
            return no_update, no_update
        if "problem" in result:
            return [], parts.problem(result["problem"])
        return _body(result, THEMES.get(theme, THEMES["light"]), not view["saved"]), _status(result)

    @app.callback(
        Output("tests-budget", "children"),
        Input("tests-budget-level", "value"),
        Input("tests-budget-kpi", "value"),
        State("tests-result", "data"),
    )
    async def on_budget(number: str, name: str, result: Json) -> list[Component]:
        budget = runs.budget if parts.is_trough(result) else tables.budget
        return budget(result, result["levels"][int(number) - 1], name)

    @app.callback(
        Output("tests-pairs", "children"),
        Input("tests-pairs-page", "value"),
        State("tests-result", "data"),
        State("tests-view", "data"),
    )
    async def on_pairs(page: int, result: Json, view: Json) -> Component:
        shown = result["pairs"][(page - 1) * tables.PAIRS_PER_PAGE : page * tables.PAIRS_PER_PAGE]
        return tables.pairs(result, shown, not view["saved"])

    @app.callback(
        Output("tests-check", "children"),
        Output("tests-doubt", "children"),
        Input("tests-check", "id"),
        State("tests-result", "data"),
        *context,
    )
    async def check(_: str, result: Json, view: Json, plant: Json) -> Any:
        try:
            found = result["monte_carlo"] or await parts.ask(api, plant, f"{view['route']}/monte-carlo")
        except ApiError as error:
            return parts.problem(str(error)), None
        doubt = tables.check_summary(found) if found["trusted"] is False else None
        return tables.monte_carlo(found, parts.power_scale(result["levels"]), parts.noun(result)), doubt

    @app.callback(Output("tests-since", "children"), Input("tests-reload", "data"), *context)
    async def since_saving(_: Any, view: Json, plant: Json) -> list[Component]:
        try:
            entries = (await parts.ask(api, plant, f"/{view['id']}/saved", limit=1000))["items"]
            entry = next((each for each in entries if view["saved"] in (None, each["number"])), None)
            if entry is None:
                return []
            changes = await parts.ask(api, plant, f"/{view['id']}/saved/{entry['number']}/changes")
        except ApiError as error:
            return [parts.problem(str(error))]
        links = [
            html.A(str(each["number"]), href=parts.address(plant, f"/{view['id']}/saved/{each['number']}"))
            for each in reversed(entries)
        ]
        return since(entry, changes, plant, links)


def _status(result: Json) -> list[Component]:
    notes = list(result["notes"])
    if result.get("analysing"):
        notes.append("The History page may still be catching up with this range. This result does not wait for it.")
    warnings = filter(None, [result["provisional"], *result["warnings"]])
    return [*map(parts.problem, warnings), *(html.P(note, className="muted") for note in notes)]


def since(entry: Json, changes: Json, plant: Json, links: list[Any]) -> list[Component]:
    made = (
        f"Saved result {entry['number']} is from {clock_time(entry['saved'], plant['timezone'])}, with configuration "
    )
    made += f"revision {entry['revision']}{': ' + entry['note'].rstrip('.') if entry['note'] else ''}."
    verdict = "" if changes["changed"] else "Today's data and configuration give the same result."
    shown = html.P([" ".join([made, verdict, *changes["edits"]]), html.Span(["Open saved result", *links])])
    if not changes["changed"]:
        return [shown]
    lists = [
        html.Div([html.H3(title), html.Ul([html.Li(text) for text in changes[key][:_MOST_SENTENCES]])])
        for title, key in (("Why", "causes"), ("What", "differences"))
    ]
    cause = "Later data or calibration" if not set(changes["edits"]) & set(changes["causes"]) else "Later changes"
    warning = parts.problem(f"{cause} would change saved result {entry['number']}.")
    return [shown, warning, html.Div(lists, className="columns")]


def _body(result: Json, theme: Theme, editable: bool) -> list[Component]:
    timeline, used = result["timeline"], [level for level in result["levels"] if not level["excluded"]]
    trough, noun = parts.is_trough(result), parts.noun(result)
    cards: list[Component] = []
    if trough and used:
        cards += runs.overview(result, theme)
    elif any(flux["value"] for level in used for flux in level["incident_flux"].values()):
        efficiency, loss = (
            parts.graph(name, figures.curve(result, name, theme), 340) for name in ("efficiency", "loss")
        )
        incident = "Bars are U95. Incident flux is (P + L) / a over the aperture, not the radiometers' reading."
        constant = "Bars are U95. The power-on method as published gives one loss for all loads."
        cards += [
            parts.card("Efficiency against incident flux", efficiency, note=incident),
            parts.card("Loss against load", loss, note=constant),
        ]
    whole: list[Component] = [html.Div(cards, className="columns")] if cards else []
    if timeline and timeline["conditions"]:
        note = (
            f"Means over {timeline['step_s']} s. {noun.title()}s are shaded and numbered; excluded ones are yellow. "
            f"The lanes below show when the {timeline['period_s']} s just ended failed each criterion."
        )
        series = parts.graph("series", figures.time_series(result, theme), figures.series_height(timeline))
        whole.append(parts.card("Time series", series, note=note))
    if result["levels"] and trough:
        note = "Every ± is U95. b and s are the systematic and the random standard uncertainty."
        whole.append(parts.card("Valid runs", runs.table(result, editable), note=note))
    elif result["levels"]:
        note = "Every ± is U95. Levels of one group have the same inlet, outlet and wind, and share a power-on loss."
        whole.append(parts.card("Levels", tables.levels(result, editable), *tables.why_missing(result), note=note))
    if result["exclusions"]:
        whole.append(parts.card("Exclusions", tables.exclusions(result, editable)))
    cards = [_budget_card(used, trough), _check_card()] if used else []
    cards += [_pairs_card(result)] if used and not trough else []
    if timeline and timeline["judged_s"]:
        note = (
            f"Of {timeline['judged_s'] / 60:.0f} min with data, {timeline['steady_s'] / 60:.0f} min ended a "
            f"{'valid' if trough else 'steady'} period. A period can fail several criteria; “alone” is the time at "
            "which it failed no other."
        )
        title = f"What each {'' if trough else 'steadiness '}criterion rejected"
        cards.insert(1 if trough else len(cards), parts.card(title, tables.criteria(timeline), note=note))
    if cards:
        whole.append(html.Div(cards, className="tests-two"))
    if result["coverage"]:
        whole.append(parts.card("Data coverage, least first", tables.coverage(result)))
    return whole


def _budget_card(used: list[Json], trough: bool) -> Component:
    heaviest = max(used, key=lambda level: level["kpis"]["thermal_power"]["value"] or 0)

    def label(level: Json) -> str:
        return f"Run {level['number']}" if trough else f"Level {level['number']}, {parts.incident_kw_m2(level)} kW/m²"

    levels = [{"value": str(level["number"]), "label": label(level)} for level in used]
    titles = list(tables.TITLES.items())
    kpis = [{"value": name, "label": title} for name, title in (titles[:2] if trough else titles[2:])]
    first = next((each["value"] for each in kpis if each["value"] in heaviest["budgets"]), kpis[0]["value"])

    def choice(name: str, label: str, data: Any, value: str) -> Any:
        named: Any = {"aria-label": label}
        return dmc.Select(id=f"tests-budget-{name}", data=data, value=value, allowDeselect=False, size="xs", **named)

    choices = [
        choice("kpi", "Result", kpis, first),
        choice("level", "Run" if trough else "Level", levels, str(heaviest["number"])),
    ]
    note = "“All independent” is the budget if each level had instruments of its own, as published."
    if trough:
        note = "After Tables 6-1 to 6-4 of Kearney 2011. The report adds each parameter's mean and sensitivity."
    return parts.card("Uncertainty budget", html.Div(id="tests-budget"), beside=choices, note=note)


def _check_card() -> Component:
    return parts.card("Monte Carlo check", html.Div(html.P("Running…", className="muted"), id="tests-check"))


def _pairs_card(result: Json) -> Component:
    count, used = len(result["pairs"]), sum(not pair["excluded"] for pair in result["pairs"])
    total = max(1, -(-count // tables.PAIRS_PER_PAGE))
    pages = dmc.Pagination(id="tests-pairs-page", total=total, value=1, size="sm", hideWithOnePage=True)
    return parts.card(f"Pairs, {used} of {count} used", html.Div(id="tests-pairs"), beside=[pages])
