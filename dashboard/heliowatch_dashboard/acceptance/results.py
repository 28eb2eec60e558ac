"""The cards of an acceptance test's result. With `editable`, suspensions and the projection can be taken back."""

from datetime import datetime
from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.acceptance import figures
from heliowatch_dashboard.acceptance.parts import length, row_button, scales, share
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import parts
from heliowatch_dashboard.tests.runs import split_budget
from heliowatch_dashboard.theme import Theme
from heliowatch_dashboard.time_axis import clock_time

_MOST_GAPS = 10


def body(result: Json, theme: Theme, editable: bool) -> list[Component]:
    short, energy, (power, work) = result["short_test"], result["energy_test"], scales(result)
    verdicts = [_of_energy(energy, work)] if energy else []
    verdicts += [_of_runs(result, name) for name in ("power", "efficiency")] if short else []
    cards: list[Component] = [html.Div(verdicts, className="acceptance-verdicts")]
    smaller = [_suspensions(result, editable), _projection(result, editable)]
    if energy and any(value is not None for side in ("measured", "projected") for value in energy["series"][side]):
        graph = parts.graph("series", figures.power_series(result, power, theme), 320, "acceptance")
        note = f"Means over {length(energy['series']['step_s'])}. Suspensions are grey, and the longest gaps yellow."
        cards.append(parts.card("Thermal power, measured and projected", graph, note=note))
    if energy and energy["days"]:
        note = (
            "Energy is that of the covered time: a gap is never counted as zero. Measured and projected are of the "
            "seconds that both cover. b and s are the systematic and the random standard uncertainty."
        )
        cards.append(parts.card("Energy, day by day", _days(result, work), note=note))
        if energy["budget"]:
            budget = split_budget(energy["total"]["energy"], energy["budget"], work)
            note = "A systematic error is the same every day, so its part does not shrink with time."
            smaller.append(parts.card("Uncertainty of the total energy", *budget, note=note))
        smaller.append(_gaps(result))
    if short and short["runs"]:
        cards += _runs(result, power, theme)
    return [*cards, html.Div(smaller, className="tests-two")]


def _when(result: Json, time: str) -> str:
    return clock_time(time, result["configuration"]["site"]["timezone"])


def _verdict(verdict: str | None) -> Component:
    return html.P((verdict or "no verdict").capitalize(), className=f"acceptance-verdict {verdict or 'none'}")


def _of_energy(energy: Json, work: numbers.Scale) -> Component:
    total, found = energy["total"], energy["total"]["comparison"]
    compared = found["projected"]["value"] is not None
    sides = (
        {"Measured": found["measured"], "Projected": found["projected"]} if compared else {"Measured": total["energy"]}
    )
    shown = [
        html.Div([html.H3(title), html.P(f"{parts.plus_minus(side, work)} {work.unit}", className="acceptance-figure")])
        for title, side in sides.items()
        if side["value"] is not None
    ]
    facts = [
        {True: "The bands overlap.", False: "The bands do not overlap.", None: ""}[found["overlap"]],
        f"Data covers {share(total['coverage'])} % of the time." if total["coverage"] is not None else "",
        found["reason"] or f"The rule passes {_passing(found, work)} {work.unit}.",
    ]
    content = [_verdict(found["verdict"]), html.Div(shown, className="acceptance-sides"), html.P(" ".join(facts))]
    return parts.card("Energy test", *content, note=energy["rule"] or "")


def _of_runs(result: Json, name: str) -> Component:
    found, nouns = result["short_test"][name], f"{parts.noun(result)}s"
    counting = [run[name] for run in result["short_test"]["runs"] if not run["left_out"]]
    content, facts = [_verdict(found["verdict"])], [found["reason"] or ""]
    if found["passed"] + found["failed"]:
        tally = f"{found['passed']} of {len(counting)} {nouns} pass"
        content.append(html.P(tally, className="acceptance-figure"))
        most = result["terms"]["short_test"]["max_failed_percent"]
        facts.append(f"At most {most:g} % may fail." if most else "None may fail.")
    if overlaps := [each["overlap"] for each in counting if each["overlap"] is not None]:
        facts.insert(0, f"The bands overlap in {sum(overlaps)} of {len(overlaps)} {nouns}.")
    return parts.card(f"{name.title()} test", *content, html.P(" ".join(facts)), note=found["rule"] or "")


def _passing(found: Json, scale: numbers.Scale) -> str:
    least, most = (parts.significant(found[end], scale.factor, 4) for end in ("least", "most"))
    return f"{least} to {most}" if found["most"] is not None else f"from {least}"


def _sides(found: Json, scale: numbers.Scale) -> list[Any]:
    overlap = {True: "yes", False: parts.problem("no"), None: numbers.MISSING}[found["overlap"]]
    bands = (parts.plus_minus(found[side], scale) for side in ("measured", "projected"))
    return [*bands, parts.scaled(found["ratio"], 100, 1), overlap]


def _days(result: Json, work: numbers.Scale) -> Component:
    energy, least = result["energy_test"], result["terms"]["energy_test"]["min_coverage_percent"]
    trough, projected, unit = parts.is_trough(result), result["projection"] is not None, work.unit
    headings = ["Day", ">Counted\nh?", ">Suspended\nh?", ">No flow\nh?", ">Gaps\nh?", ">Coverage\n%"]
    headings += [f">Energy\n{unit}", f">b\n{unit}?", f">s\n{unit}?", f">Negative part\n{unit}?"]
    headings += [">Efficiency\n%?"] if trough else []
    headings += [f">Measured\n{unit}", f">Projected\n{unit}", ">Ratio\n%", ">Bands\noverlap"] if projected else []

    def row(day: Json) -> list[Any]:
        seconds = (day["counted_s"], day["suspended_s"], day["no_flow_s"], day["counted_s"] - day["covered_s"])
        thin = day["coverage"] is not None and 100 * day["coverage"] < least
        cells = [
            day["date"] or "Total",
            *(parts.scaled(each, 1 / 3600, 2) for each in seconds),
            parts.problem(share(day["coverage"])) if thin else share(day["coverage"]),
            html.Span(parts.plus_minus(day["energy"], work), title=day["energy"]["reason"]),
            *(parts.significant(day["energy"][part], work.factor) for part in ("u_systematic", "u_random")),
            parts.significant(day["negative_energy"]["value"], work.factor),
            *([parts.plus_minus(day["efficiency"], numbers.PERCENT)] if trough else []),
            *(_sides(day["comparison"], work) if projected else []),
        ]
        return cells if day["date"] else [html.B(cell) for cell in cells]

    return parts.table(headings, map(row, [*energy["days"], energy["total"]]))


def _runs(result: Json, power: numbers.Scale, theme: Theme) -> list[Component]:
    runs, noun, cards = result["short_test"]["runs"], parts.noun(result), []
    for name, scale in (("power", power), ("efficiency", numbers.PERCENT)):
        if all(run[name]["measured"]["value"] is None for run in runs):
            continue

        def last(run: Json, name: str = name) -> Component:
            verdict, why = run[name]["verdict"], run[name]["reason"]
            if run["left_out"]:
                return html.Span(run["left_out"].partition(":")[0], title=run["left_out"])
            return html.Span(verdict or numbers.MISSING, title=why, className=f"acceptance-{verdict or 'none'}")

        headings = [noun.title(), "Start", f">Measured\n{scale.unit}", f">Projected\n{scale.unit}", ">Ratio\n%"]
        rows = ([run["number"], _when(result, run["start"]), *_sides(run[name], scale), last(run)] for run in runs)
        table = parts.table([*headings, ">Bands\noverlap", ">Verdict"], rows, out=[bool(r["left_out"]) for r in runs])
        graph = parts.graph(name, figures.runs(result, name, scale, theme), 260, "acceptance")
        note = f"Bars and ± are U95. The projection is averaged over the same seconds as each {noun}."
        title = f"{'Thermal power' if name == 'power' else 'Efficiency'} of each {noun}, {len(runs)} in all"
        cards.append(parts.card(title, graph, html.Div(table, className="acceptance-rows"), note=note))
    return [html.Div(cards, className="tests-two")] if cards else []


def _gaps(result: Json) -> Component:
    def seconds(gap: Json) -> float:
        return (datetime.fromisoformat(gap["end"]) - datetime.fromisoformat(gap["start"])).total_seconds()

    energy = result["energy_test"]
    if not energy["gaps"]:
        return parts.card("Gaps", html.P("None: the power is known for every second that counts."))
    longest = sorted(energy["gaps"], key=seconds, reverse=True)[:_MOST_GAPS]
    rows = (
        [_when(result, gap["start"]), length(seconds(gap)), html.Div(gap["reason"], className="tests-text")]
        for gap in longest
    )
    note = f"{length(energy['total']['counted_s'] - energy['total']['covered_s'])} in all."
    note += " The report lists more." if energy["gaps"][_MOST_GAPS:] else ""
    return parts.card("Gaps, longest first", parts.table(["From", ">Length", "Commonest reason"], rows), note=note)


def _suspensions(result: Json, editable: bool) -> Component:
    rows = [
        [
            *(_when(result, each[edge]) for edge in ("start", "end")),
            html.Div(each["reason"], className="tests-text", title=f"Entered by {each['by']}"),
            row_button("Take back", f"suspension {each['id']}", f"suspensions/{each['id']}") if editable else "",
        ]
        for each in result["suspensions"]
    ]
    none = "None." + " If the test had to stop, such as for the power block, enter the period with Suspend." * editable
    return parts.card("Suspensions", parts.table(["From", "To", "Reason", ">"], rows) if rows else html.P(none))


def _projection(result: Json, editable: bool) -> Component:
    if not (found := result["projection"]):
        return parts.card(
            "Projection", html.P("None." + " Attach the agreed model's output with Projection." * editable)
        )
    efficiency = f", and “{found['efficiency_column']}”" if found["efficiency_column"] else ""
    said = [
        f"{found['name']}: “{found['column']}” in {found['unit']}{efficiency}.",
        f"Each time is the {found['stamps']} of a step of {length(found['step_s'])}. Zone: {found['zone']}.",
        f"It runs from {_when(result, found['start'])} to {_when(result, found['end'])}.",
    ]
    content = [*(html.P(each, className="tests-text") for each in said), *map(parts.footnote, found["notes"])]
    remove = [row_button("Remove", "the projection", "projection")] if editable else []
    return parts.card("Projection", *content, beside=remove)
