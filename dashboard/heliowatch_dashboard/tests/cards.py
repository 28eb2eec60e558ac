"""The cards of a test's result. `detail` fills in the budget, the Monte Carlo check and the pairs."""

from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import figures, runs, tables, wording
from heliowatch_dashboard.theme import Theme


def body(result: Json, theme: Theme, editable: bool) -> list[Component]:
    timeline, used = result["timeline"], [level for level in result["levels"] if not level["excluded"]]
    trough, noun = wording.is_trough(result), wording.noun(result)
    cards: list[Component] = []
    if trough and used:
        cards += runs.overview(result, theme)
    elif any(flux["value"] for level in used for flux in level["incident_flux"].values()):
        efficiency, loss = (
            figures.graph(f"tests-{name}", figures.curve(result, name, theme), 340) for name in ("efficiency", "loss")
        )
        incident = "Bars are U95. Incident flux is (P + L) / a over the aperture, not the radiometers' reading."
        constant = "Bars are U95. The power-on method as published gives one loss for all loads."
        cards += [
            widgets.card("Efficiency against incident flux", efficiency, note=incident),
            widgets.card("Loss against load", loss, note=constant),
        ]
    elif not result["levels"]:
        advice = "The time series shows which criterion rejected what. Their limits are in the plant file."
        if not (timeline and timeline["judged_s"]):
            advice = "The range has too little data. Change it with Edit, or import its log."
        cards.append(widgets.card(f"No {'valid run' if trough else 'steady level'} was found", html.P(advice)))
    whole: list[Component] = [html.Div(cards, className="columns")] if cards else []
    if timeline and timeline["conditions"]:
        note = (
            f"Means over {timeline['step_s']} s. {noun.title()}s are shaded, and numbered where there is room; "
            f"excluded ones are yellow. A bar below shows when the {timeline['period_s']} s just ended failed that "
            "criterion."
        )
        series = figures.graph("tests-series", figures.time_series(result, theme), figures.series_height(timeline))
        whole.append(widgets.card("Time series", series, note=note))
    if result["levels"] and trough:
        note = "Every ± is U95. b and s are the systematic and the random standard uncertainty."
        whole.append(widgets.card("Valid runs", runs.table(result, editable), note=note))
    elif result["levels"]:
        note = "Every ± is U95. Levels of one group have the same inlet, outlet and wind, and share a power-on loss."
        whole.append(widgets.card("Levels", tables.levels(result, editable), *tables.why_missing(result), note=note))
    if result["exclusions"]:
        whole.append(widgets.card("Exclusions", tables.exclusions(result, editable)))
    cards = [_budget_card(used, trough), _check_card()] if used else []
    cards += [_pairs_card(result)] if used and not trough else []
    if timeline and timeline["judged_s"]:
        note = (
            f"Of {timeline['judged_s'] / 60:.0f} min with data, {timeline['steady_s'] / 60:.0f} min ended a "
            f"{'valid' if trough else 'steady'} period. A period can fail several criteria; “alone” is the time at "
            "which it failed no other."
        )
        title = f"What each {'' if trough else 'steadiness '}criterion rejected"
        cards.insert(1 if trough else len(cards), widgets.card(title, tables.criteria(timeline), note=note))
    if cards:
        whole.append(html.Div(cards, className="tests-two"))
    if result["coverage"]:
        whole.append(widgets.card("Data coverage, least first", tables.coverage(result)))
    return whole


def _budget_card(used: list[Json], trough: bool) -> Component:
    heaviest = max(used, key=lambda level: level["kpis"]["thermal_power"]["value"] or 0)

    def label(level: Json) -> str:
        return f"Run {level['number']}" if trough else f"Level {level['number']}, {wording.incident_kw_m2(level)} kW/m²"

    levels = {str(level["number"]): label(level) for level in used}
    titles = list(wording.TITLES.items())
    kpis = dict(titles[:2] if trough else titles[2:])
    first = next((name for name in kpis if heaviest["kpis"][name]["value"] is not None), next(iter(kpis)))

    def choice(name: str, label: str, choices: dict[str, str], value: str) -> Component:
        named: Any = {"aria-label": label}
        return widgets.select(choices, value, id=f"tests-budget-{name}", size="xs", w=210, **named)

    choices = [
        choice("kpi", "Result", kpis, first),
        choice("level", "Run" if trough else "Level", levels, str(heaviest["number"])),
    ]
    note = "“All independent” is the budget if each level had instruments of its own, as published."
    if trough:
        note = "After Tables 6-1 to 6-4 of Kearney 2011. The report adds each parameter's mean and sensitivity."
    content = html.Div(id="tests-budget"), dcc.Store(id="tests-budget-chosen", data=None)
    return widgets.card("Uncertainty budget", *content, beside=choices, note=note)


def _check_card() -> Component:
    return widgets.card("Monte Carlo check", html.Div(html.P("Running…", className="muted"), id="tests-check"))


def _pairs_card(result: Json) -> Component:
    count, used = result["pair_count"], result["pairs_used"]
    total = max(1, -(-count // tables.PAIRS_PER_PAGE))
    pages = dmc.Pagination(id="tests-pairs-page", total=total, value=1, size="sm", hideWithOnePage=True)
    content = html.Div(id="tests-pairs"), dcc.Store(id="tests-pairs-chosen", data=None)
    return widgets.card(f"Pairs, {used} of {count} used", *content, beside=[pages])
