"""What a test of a trough field shows in place of levels and pairs: runs, their repeatability and their budgets."""

from datetime import datetime
from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers, widgets
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import figures, tables, wording
from heliowatch_dashboard.theme import Theme


def overview(result: Json, theme: Theme) -> list[Component]:
    repeated, settings = result["repeatability"], result["configuration"]
    means = [
        html.Div([html.H3(title), html.P(numbers.inline(repeated["means"][name]), className="tests-figure")])
        for name, title in (("efficiency", "Mean efficiency"), ("thermal_power", "Mean thermal power"))
    ]
    said = [(widgets.problem if repeated["passed"] is False else html.P)(repeated["summary"])]
    if repeated["standard_deviation"] is not None:
        deviation = wording.significant(repeated["standard_deviation"], 100)
        said.append(html.P(f"The standard deviation of the efficiencies is {deviation} points.", className="muted"))
    outliers = [html.P(f"Run {each['run']}: {each['reason']}", className="muted") for each in repeated["outliers"]]
    runs = settings["runs"]
    note = (
        f"A run lasts {runs['duration_s'] / 60:g} to {runs['max_duration_s'] / 60:g} min, after a stable pre-test "
        f"period of {runs['pre_test_s'] / 60:g} min. The means leave the outliers out. All runs share their "
        "instruments, so their mean is no surer than one of them."
    )
    basis = f"Bars are U95. Efficiency is based on {settings['field']['efficiency_basis'].upper()}."
    graph = figures.graph("tests-efficiency", figures.of_runs([result], "efficiency", theme), 280)
    shown = [html.Div(means, className="tests-two"), *said, html.Div(outliers, className="tests-text")]
    return [
        widgets.card("Repeatability", *shown, note=note),
        widgets.card("Efficiency against insolation", graph, note=basis),
    ]


def table(result: Json, editable: bool) -> Component:
    runs, scale = result["levels"], wording.power_scale(result["levels"])
    outliers = {each["run"]: each["reason"] for each in result["repeatability"]["outliers"]}
    parasitic = any(run["kpis"]["parasitic_power"]["value"] is not None for run in runs)
    headings = [
        *("Run", "Start", ">Length\nmin?", ">ANI\nW/m²", ">Incidence\n°?", ">Inlet → outlet\n°C?", ">Flow\nkg/s?"),
        *(">Wind\nm/s?", f">Thermal power\n{scale.unit}", f">b\n{scale.unit}?", f">s\n{scale.unit}?"),
        *(">Efficiency\n%", ">b\npoints?", ">s\npoints?"),
        *(f">{name}\n{scale.unit}?" for name in runs[0]["circuits"]),
        *([">Parasitic\nkW?"] if parasitic else []),
        ">",
    ]

    def result_of(run: Json, name: str, scale: numbers.Scale) -> list[str]:
        apart = (wording.significant(run[part].get(name), scale.factor) for part in ("u_systematic", "u_random"))
        return [wording.plus_minus(run["kpis"][name], scale), *apart]

    def row(run: Json) -> list[Any]:
        mean, number = {name: each["value"] for name, each in run["conditions"].items()}, run["number"]
        start = datetime.fromisoformat(run["start"])
        return [
            html.Span(f"{number}, outlier", title=outliers[number], className="problem")
            if number in outliers
            else number,
            wording.when(result, run["start"]),
            numbers.fixed((datetime.fromisoformat(run["end"]) - start).total_seconds() / 60, 1),
            numbers.fixed(mean["ani"], 0),
            numbers.fixed(mean["incidence"], 1),
            f"{numbers.fixed(mean['t_in'], 1)} → {numbers.fixed(mean['t_out'], 1)}",
            wording.significant(mean["flow"], 1, 4),
            numbers.fixed(mean["wind"], 1),
            *result_of(run, "thermal_power", scale),
            *result_of(run, "efficiency", numbers.PERCENT),
            *(
                wording.significant(each["thermal_power"]["value"], scale.factor, 3)
                for each in run["circuits"].values()
            ),
            *([wording.plus_minus(run["kpis"]["parasitic_power"], numbers.Scale("kW", 1e-3))] if parasitic else []),
            tables.excluding(f"run {number}", run["excluded"], editable, run),
        ]

    return widgets.table(headings, map(row, runs), out=[bool(run["excluded"]) for run in runs])


def budget(result: Json, run: Json, name: str, lines: list[Json]) -> list[Component]:
    kpi = run["kpis"][name]
    if kpi["value"] is None:
        return [html.P(kpi["reason"], className="muted")]
    scale = numbers.PERCENT if kpi["unit"] == "1" else wording.power_scale(result["levels"])
    apart = {part: run[part][name] for part in ("u_systematic", "u_random")}
    return split_budget(kpi | apart, lines, scale)


def split_budget(quantity: Json, lines: list[Json], scale: numbers.Scale) -> list[Component]:
    """With what each source gives the result in one column if it is systematic, and in another if it is random."""
    unit = "points" if quantity["unit"] == "1" else scale.unit

    def row(line: Json) -> list[Any]:
        bar = html.Div(style={"width": f"{100 * line['share']:.1f}%", "background": "var(--power-on)"})
        u = wording.significant(line["u"], scale.factor)
        apart = ["", u] if line["kind"] == "random" else [u, ""]
        return [line["label"], html.Div(bar, className="tests-bar"), wording.scaled(line["share"], 100, 1), *apart]

    b, s, u = (wording.significant(quantity[key], scale.factor) for key in ("u_systematic", "u_random", "u"))
    total = [html.B("Together: b and s"), "", "", html.B(b), html.B(s)]
    relative = (
        f", which is {200 * quantity['u'] / abs(quantity['value']):.1f} % of the result" if quantity["value"] else ""
    )
    return [
        html.P(wording.with_unit(quantity, scale), className="tests-figure"),
        html.P(f"The combined u is {u} {unit}. U95 is twice that{relative}.", className="muted"),
        widgets.table(
            ["Source", "Share of the variance", ">%", f">Systematic\n{unit}", f">Random\n{unit}"],
            [*map(row, lines), total],
        ),
    ]
