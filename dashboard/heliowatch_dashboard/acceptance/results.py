"""The cards of an acceptance test's result. With `editable`, suspensions and the projection can be taken back."""

from datetime import datetime
from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers, widgets
from heliowatch_dashboard.acceptance import figures
from heliowatch_dashboard.acceptance.wording import length, scales
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.figures import graph
from heliowatch_dashboard.tests.runs import split_budget
from heliowatch_dashboard.theme import Theme

_MOST_GAPS = 10


def body(result: Json, theme: Theme, editable: bool) -> list[Component]:
    short, energy, (power, work) = result["short_test"], result["energy_test"], scales(result)
    verdicts = [_of_energy(energy, work)] if energy else []
    verdicts += [_of_runs(result, name) for name in ("power", "efficiency")] if short else []
    cards: list[Component] = [html.Div(verdicts, className="acceptance-verdicts")]
    inputs, beside = [_projection(result, editable), _suspensions(result, editable)], []
    if energy and any(value is not None for side in ("measured", "projected") for value in energy["series"][side]):
        plot = graph("acceptance-series", figures.power_series(result, power, theme), 320)
        note = f"Means over {length(energy['series']['step_s'])}. Suspensions are grey, and the longest gaps yellow."
        cards.append(widgets.card("Thermal power, measured and projected", plot, note=note))
    if energy and energy["days"]:
        note = (
            "Energy is that of the covered time: a gap is never counted as zero. Measured and projected are of the "
            "seconds that both cover. b and s are the systematic and the random standard uncertainty."
        )
        cards.append(widgets.card("Energy, day by day", _days(result, work), note=note))
        if energy["budget"]:
            budget = split_budget(energy["total"]["energy"], energy["budget"], work)
            note = "A systematic error is the same every day, so its part does not shrink with time."
            beside.append(widgets.card("Uncertainty of the total energy", *budget, note=note))
        inputs.append(_gaps(result))
    if short and short["runs"]:
        cards += _runs(result, power, theme)
    return [*cards, html.Div([html.Div(inputs, className="stack"), *beside], className="columns")]


def _verdict(verdict: str | None) -> Component:
    return html.P((verdict or "no verdict").capitalize(), className=f"acceptance-verdict {verdict or 'none'}")


def _of_energy(energy: Json, work: numbers.Scale) -> Component:
    total, found = energy["total"], energy["total"]["comparison"]
    compared = found["projected"]["value"] is not None
    sides = (
        {"Measured": found["measured"], "Projected": found["projected"]} if compared else {"Measured": total["energy"]}
    )
    shown = [
        html.Div([html.H3(title), html.P(wording.with_unit(side, work), className="acceptance-figure")])
        for title, side in sides.items()
        if side["value"] is not None
    ]
    facts = [
        {True: "The bands overlap.", False: "The bands do not overlap.", None: ""}[found["overlap"]],
        f"Data covers {wording.share(total['coverage'])} % of the time." if total["coverage"] is not None else "",
        found["reason"] or f"To pass, the measured value must be {_passing(found, work)} {work.unit}.",
    ]
    content = [_verdict(found["verdict"]), html.Div(shown, className="acceptance-sides"), html.P(" ".join(facts))]
    return widgets.card("Energy test", *content, note=energy["rule"] or "")


def _of_runs(result: Json, name: str) -> Component:
    found, nouns = result["short_test"][name], f"{wording.noun(result)}s"
    counting = [run[name] for run in result["short_test"]["runs"] if not run["left_out"]]
    content, facts = [_verdict(found["verdict"])], [found["reason"] or ""]
    if found["passed"] + found["failed"]:
        tally = f"{found['passed']} of {len(counting)} {nouns} pass"
        content.append(html.P(tally, className="acceptance-figure"))
        most = result["terms"]["short_test"]["max_failed_percent"]
        facts.append(f"The terms let {most:g} % of the {nouns} fail." if most else "The terms let none fail.")
    if overlaps := [each["overlap"] for each in counting if each["overlap"] is not None]:
        facts.insert(0, f"The bands overlap in {sum(overlaps)} of {len(overlaps)} {nouns}.")
    return widgets.card(f"{name.title()} test", *content, html.P(" ".join(facts)), note=found["rule"] or "")


def _passing(found: Json, scale: numbers.Scale) -> str:
    least, most = (wording.significant(found[end], scale.factor, 4) for end in ("least", "most"))
    return f"from {least} to {most}" if found["most"] is not None else f"at least {least}"


def _sides(found: Json, scale: numbers.Scale) -> list[Any]:
    overlap = {True: "yes", False: widgets.problem("no"), None: numbers.MISSING}[found["overlap"]]
    bands = (wording.plus_minus(found[side], scale) for side in ("measured", "projected"))
    return [*bands, wording.scaled(found["ratio"], 100, 1), overlap]


def _days(result: Json, work: numbers.Scale) -> Component:
    energy, least = result["energy_test"], result["terms"]["energy_test"]["min_coverage_percent"]
    trough, projected, unit = wording.is_trough(result), result["projection"] is not None, work.unit
    headings = ["Day", ">Counted\nh?", ">Suspended\nh?", ">No flow\nh?", ">Gaps\nh?", ">Coverage\n%"]
    headings += [f">Energy\n{unit}", f">b\n{unit}?", f">s\n{unit}?", f">Negative part\n{unit}?"]
    headings += [">Efficiency\n%?"] if trough else []
    headings += [f">Measured\n{unit}", f">Projected\n{unit}", ">Ratio\n%", ">Bands\noverlap"] if projected else []

    def row(day: Json) -> list[Any]:
        seconds = (day["counted_s"], day["suspended_s"], day["no_flow_s"], day["counted_s"] - day["covered_s"])
        thin = day["coverage"] is not None and 100 * day["coverage"] < least
        cells = [
            day["date"] or "Total",
            *(wording.scaled(each, 1 / 3600, 2) for each in seconds),
            widgets.problem(wording.share(day["coverage"])) if thin else wording.share(day["coverage"]),
            html.Span(wording.plus_minus(day["energy"], work), title=day["energy"]["reason"]),
            *(wording.significant(day["energy"][part], work.factor) for part in ("u_systematic", "u_random")),
            wording.significant(day["negative_energy"]["value"], work.factor),
            *([wording.plus_minus(day["efficiency"], numbers.PERCENT)] if trough else []),
            *(_sides(day["comparison"], work) if projected else []),
        ]
        return cells if day["date"] else [html.B(cell) for cell in cells]

    return widgets.table(headings, map(row, [*energy["days"], energy["total"]]))


def _runs(result: Json, power: numbers.Scale, theme: Theme) -> list[Component]:
    runs, noun, cards = result["short_test"]["runs"], wording.noun(result), []
    for name, scale in (("power", power), ("efficiency", numbers.PERCENT)):
        if all(run[name]["measured"]["value"] is None for run in runs):
            continue

        def last(run: Json, name: str = name) -> Component:
            verdict, why = run[name]["verdict"], run[name]["reason"]
            if run["left_out"]:
                return html.Span(run["left_out"].partition(":")[0], title=run["left_out"])
            return html.Span(verdict or numbers.MISSING, title=why, className=f"acceptance-{verdict or 'none'}")

        headings = [noun.title(), "Start", f">Measured\n{scale.unit}", f">Projected\n{scale.unit}", ">Ratio\n%"]
        headings += [">Bands\noverlap", ">Verdict"]
        rows = [[it["number"], wording.when(result, it["start"]), *_sides(it[name], scale), last(it)] for it in runs]
        if result["projection"] is None:
            headings, rows = [*headings[:3], headings[-1]], [[*row[:3], row[-1]] for row in rows]
        table = widgets.table(headings, rows, out=[bool(run["left_out"]) for run in runs])
        plot = graph(f"acceptance-{name}", figures.runs(result, name, scale, theme), 260)
        note = f"Bars and ± are U95. The projection is averaged over the same seconds as each {noun}."
        title = f"{'Thermal power' if name == 'power' else 'Efficiency'} of each {noun}, {len(runs)} in all"
        cards.append(widgets.card(title, plot, html.Div(table, className="acceptance-rows"), note=note))
    return [html.Div(cards, className="tests-two")] if cards else []


def _gaps(result: Json) -> Component:
    def seconds(gap: Json) -> float:
        return (datetime.fromisoformat(gap["end"]) - datetime.fromisoformat(gap["start"])).total_seconds()

    energy = result["energy_test"]
    if not energy["gaps"]:
        return widgets.card("Gaps", html.P("None: the power is known for every second that counts."))
    longest = sorted(energy["gaps"], key=seconds, reverse=True)[:_MOST_GAPS]
    rows = (
        [wording.when(result, gap["start"]), length(seconds(gap)), html.Div(gap["reason"], className="tests-text")]
        for gap in longest
    )
    note = f"{length(energy['total']['counted_s'] - energy['total']['covered_s'])} in all."
    note += " The report lists more." if energy["gaps"][_MOST_GAPS:] else ""
    return widgets.card("Gaps, longest first", widgets.table(["From", ">Length", "Commonest reason"], rows), note=note)


def _taking_back(label: str, what: str, path: str, **asking: str) -> Component:
    return widgets.row_button(label, what, "acceptance-pressed", path=path, **asking)


def _suspensions(result: Json, editable: bool) -> Component:
    rows = [
        [
            *(wording.when(result, each[edge]) for edge in ("start", "end")),
            html.Div(each["reason"], className="tests-text", title=f"Entered by {each['by']}"),
            _taking_back("Take back", f"suspension {each['id']}", f"suspensions/{each['id']}") if editable else "",
        ]
        for each in result["suspensions"]
    ]
    none = "None." + " If the test had to stop, such as for the power block, enter the period with Suspend." * editable
    return widgets.card("Suspensions", widgets.table(["From", "To", "Reason", ">"], rows) if rows else html.P(none))


def _projection(result: Json, editable: bool) -> Component:
    if not (found := result["projection"]):
        return widgets.card(
            "Projection", html.P("None." + " Attach the agreed model's output with Projection." * editable)
        )
    efficiency = f", and “{found['efficiency_column']}”" if found["efficiency_column"] else ""
    said = [
        f"{found['name']}: “{found['column']}” in {found['unit']}{efficiency}.",
        f"Each time is the {found['stamps']} of a step of {length(found['step_s'])}. Zone: {found['zone']}.",
        f"It runs from {wording.when(result, found['start'])} to {wording.when(result, found['end'])}.",
    ]
    content = [*(html.P(each, className="tests-text") for each in said), *map(widgets.footnote, found["notes"])]
    question = "Remove the projection? To have it back, you will need its file."
    remove = [_taking_back("Remove", "the projection", "projection", question=question)] if editable else []
    return widgets.card("Projection", *content, beside=remove)
