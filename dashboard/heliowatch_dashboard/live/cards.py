"""The numbers at the top of the Live page."""

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.still import still

_BUDGET_LINES = 4


def power(latest: Json, name: str) -> str:
    """In the unit that all the powers on the screen share."""
    return numbers.inline(latest["kpis"][name], numbers.common_scale(latest["kpis"].values()))


def efficiency(latest: Json, method: str) -> list[Component]:
    """`method` is the suffix of its KPIs' names."""
    kpis = latest["kpis"]
    quantity = kpis[f"efficiency_{method}"]
    if quantity["value"] is None:
        return withheld(quantity)
    details = [("Thermal loss", power(latest, f"loss_{method}"))]
    if method == "power_on":
        corrected = kpis["efficiency_power_on_corrected"]
        details.append(
            ("Load-corrected efficiency", "no slope stated" if corrected["reason"] else numbers.inline(corrected))
        )
    else:
        details += [
            ("Radiated", power(latest, "loss_radiative")),
            ("Convected", power(latest, "loss_convective")),
        ]
    return [number(quantity, "hero" if latest["steady"] else "hero transient"), facts(details)]


def withheld(quantity: Json) -> list[Component]:
    return [html.Div(numbers.MISSING, className="hero missing"), html.P(quantity["reason"], className="reason")]


def number(quantity: Json, classes: str, scale: numbers.Scale = numbers.PERCENT) -> Component:
    value, uncertainty, unit = numbers.parts(quantity, scale)
    spans = [html.Span(value, className="value"), html.Span(f" ± {uncertainty} {unit}", className="band")]
    return still(html.Div(spans, className=classes))


def facts(rows: list[tuple[str, str]]) -> Component:
    parts = [part for name, text in rows for part in (html.Dt(name), html.Dd(text))]
    return still(html.Dl(parts, className="facts"))


def budget(budgets: Json, name: str) -> list[Component]:
    found = budgets["budgets"][name]
    if not found["contributions"]:
        return []
    lines: list[Component] = [html.H3("Share of the variance", title=budgets["note"])]
    for source in found["contributions"][:_BUDGET_LINES]:
        bar = html.Div(html.Div(style={"width": f"{100 * source['share']:.0f}%"}), className="bar")
        share = "<1 %" if source["share"] < 0.005 else f"{100 * source['share']:.0f} %"
        lines.append(html.Div([html.Span(source["label"]), html.Span(share), bar], className="budget-line"))
    if name == "efficiency_power_on":
        _, independent = numbers.with_uncertainty(0, 100 * found["U95_independent"])
        lines.append(html.P(f"± {independent} % if no error were shared", className="footnote"))
    return [still(each) for each in lines]


def problems(sources: list[Json], spool: Json, tags: list[Json], camera: Json) -> list[str]:
    """The gravest first: data being lost, then results being withheld, then results that carry on."""
    own_fault = spool["fault"] and all(spool["fault"] != source["problem"] for source in sources)
    found = [f"Spool: {spool['fault']}"] if own_fault else []
    found += [f"Source {source['name']}: {source['problem']}" for source in sources if source["problem"]]
    failed = [tag for tag in tags if tag["reason"] and tag["role"] != "other"]
    found += [tag["reason"] for tag in failed if not tag["left_out"]]
    if camera["configured"] and camera["reason"]:
        found.append(camera["reason"] + (" Wall thermocouples stand in." if camera["thermocouples_stand_in"] else ""))
    return found + [tag["reason"] for tag in failed if tag["left_out"]]


def state(latest: Json, problems: list[str]) -> list[Component]:
    if latest["methods_agree"] is None:
        agreement = line("idle", "No cross-check", "It needs a loss from both methods.")
    else:
        kind, verdict = ("normal", "Methods agree") if latest["methods_agree"] else ("abnormal", "Methods disagree")
        agreement = line(kind, verdict, f"Their losses differ by {power(latest, 'loss_difference')}.")
    return power_and_state(latest, "Flux, flow and temperatures have settled.", agreement, problems)


def power_and_state(latest: Json, settled: str, middle: Component, problems: list[str]) -> list[Component]:
    thermal = latest["kpis"]["thermal_power"]
    if latest["steady"]:
        steadiness = line("normal", "Steady", settled)
    elif thermal["value"] is None or thermal["value"] <= 0:
        steadiness = line("idle", "Not measuring", latest["steady_reason"])
    else:
        steadiness = line("idle", "Transient", f"{latest['steady_reason']} Stored heat is not counted.")
    if problems:
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        instruments = line("abnormal", "Check instruments", problems[0] + more, "\n".join(problems))
    else:
        instruments = line("normal", "Instruments good", "Every source and tag is current.")
    figure: Component = html.Div(numbers.MISSING, className="figure missing")
    if thermal["value"] is not None:
        figure = number(thermal, "figure", numbers.common_scale(latest["kpis"].values()))
    return [figure, steadiness, middle, instruments]


def line(kind: str, title: str, detail: str, hover: str | None = None) -> Component:
    return still(html.Div([html.Strong(title), html.Span(detail)], className=f"state {kind}", title=hover or detail))


def conditions(latest: Json) -> dict[str, str]:
    value = {name: condition["value"] for name, condition in latest["conditions"].items()}
    return {
        "flow": f"{numbers.fixed(value['flow'], 1 if (value['flow'] or 0) >= 20 else 2)} kg/s",
        "temperatures": f"{numbers.fixed(value['t_in'], 1)} → {numbers.fixed(value['t_out'], 1)} °C",
        "dni": " → ".join(numbers.fixed(value[name], 0) for name in ("dni", "ani") if name in value) + " W/m²",
        "wind": f"{numbers.fixed(value['wind'], 1)} m/s",
    }
