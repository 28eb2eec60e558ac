"""What the page shows of a plan."""

from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import MISSING, with_uncertainty
from heliowatch_dashboard.planning import figures, wording
from heliowatch_dashboard.still import still
from heliowatch_dashboard.theme import STILL_CONFIG, Theme
from heliowatch_dashboard.widgets import table


def refusal(sentence: str) -> list[Component]:
    parts = [html.H2("No plan for these inputs"), html.P(sentence, className="problem", role="alert")]
    return [html.Section(parts, className="card plan-refusal")]


def results(plan: Json, theme: Theme) -> list[Component]:
    summary = [
        html.H2(f"Plan for {wording.conditions(plan)}"),
        html.P(wording.flux_range(plan), className="plan-range"),
        *(html.P(caution, className="problem") for caution in plan["cautions"]),
    ]
    plots = [
        _plot("Expected efficiency, with U95", figures.efficiency(plan, theme)),
        _plot("U95 of the efficiency", figures.uncertainty(plan, theme)),
    ]
    assumptions = [html.H2("Assumptions"), html.Ul([html.Li(line) for line in plan["assumptions"]], className="muted")]
    return [
        html.Section(summary, className="card"),
        html.Div([_method(plan, "power_on"), _method(plan, "semi_analytical")], className="columns"),
        _levels(plan),
        html.Div(plots, className="columns"),
        html.Section(assumptions, className="card"),
    ]


def _plot(title: str, figure: Json) -> Component:
    graph = html.Div(dcc.Graph(figure=figure, config=STILL_CONFIG, responsive=True), className="plot")
    return html.Section([html.H2(title), graph], className="card plan-plot")


def _method(plan: Json, method: str) -> Component:
    name = f"efficiency_{method}"
    parts: list[Component] = [html.H2(f"{wording.METHODS[method]}: predicted U95 of the efficiency")]
    if plan["improvements"][name]["U95"] is None:
        parts += [html.Div(MISSING, className="figure missing"), html.P(plan["improvements"][name]["advice"])]
    else:
        correlated = _span([level["kpis"][name]["U95"] for level in plan["levels"]])
        spans = [html.Span(correlated), html.Span(" points", className="plan-unit")]
        if method == "power_on":
            unshared = _span([level["U95_independent"][name] for level in plan["levels"]])
            spans.append(html.Span(f"{unshared} if no error were shared", className="plan-aside"))
        rankings = [_ranking(result, plan["improvements"][f"{result}_{method}"]) for result in ("efficiency", "loss")]
        parts += [html.Div(spans, className="figure"), still(html.Div(rankings, className="plan-rankings"))]
        reasons = dict.fromkeys(level["kpis"][name]["reason"] for level in plan["levels"])
        parts += [html.P(f"Not at every level. {reason}", className="problem") for reason in reasons if reason]
    return html.Section(parts, id=f"plan-{method}", className=f"card plan-method {method}")


def _span(u95s: list[float | None]) -> str:
    known = [100 * u95 for u95 in u95s if u95 is not None]
    return "± " + " to ".join(dict.fromkeys(with_uncertainty(0, u95)[1] for u95 in (min(known), max(known))))


def _ranking(result: str, found: Json) -> Component:
    unit = wording.scale_of(found).unit
    headings = [html.Th("Share of the variance", colSpan=2), html.Th(f"U95 if halved, {unit}", className="number")]
    rows = []
    for gain in found["ranking"][: wording.GAINS_SHOWN]:
        label, share, halved, perfect = wording.gain_cells(found, gain)
        bar = html.Div(html.Div(style={"width": f"{100 * gain['share']:.0f}%"}), className="bar")
        cells = [
            html.Td([label, bar]),
            html.Td(f"{share} %", className="number"),
            html.Td(halved, className="number", title=f"± {perfect} {unit} if it were perfect"),
        ]
        rows.append(html.Tr(cells, className="plan-best" if gain["name"] == found["best_instrument"] else None))
    return html.Div(
        [
            html.H3(f"To improve the {result}, as a mean over the levels"),
            html.P([found["advice"], " ", html.Strong(wording.as_stated(found))], className="plan-advice"),
            html.Table([html.Thead(html.Tr(headings)), html.Tbody(rows)], className="data"),
        ],
        className=f"plan-ranking {result}",
    )


def _levels(plan: Json) -> Component:
    """Three tables, so that a narrow screen puts one below another and cuts no number."""
    number, *_ = operation = wording.operation_columns(plan)
    groups = [operation, *([number, *wording.result_columns(plan, result)] for result in ("efficiency", "loss"))]
    footnote = " ".join(filter(None, [wording.LEGEND, wording.placement(plan)]))
    tables = html.Div([_table(columns) for columns in groups], id="plan-levels")
    return html.Section([html.H2("Levels"), tables, html.P(footnote, className="footnote")], className="card")


def _table(columns: list[wording.Column]) -> Component:
    headings = [f">{column.title}\n{column.unit or ' '}" for column in columns]
    return table(headings, zip(*(column.cells for column in columns), strict=True))
