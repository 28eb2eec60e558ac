"""A test's tables. With `editable`, rows have buttons to exclude them or take them back."""

from datetime import datetime
from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers, widgets
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import wording

PAIRS_PER_PAGE = 12
_PRESSED = "tests-pressed"


def _handle(level: Json) -> str:
    """What names a level to the API: its middle, which stays within it if its edges move, or its row in a table."""
    if level["start"] is None:
        return str(level["number"])
    start, end = (datetime.fromisoformat(level[edge]) for edge in ("start", "end"))
    return (start + (end - start) / 2).isoformat()


def excluding(what: str, reason: str | None, editable: bool, *levels: Json) -> Component | str:
    """The last cell of a level's or a pair's row: that it is excluded, or the button to exclude it."""
    if reason:
        return html.Span("Excluded", title=reason)
    handles = dict(zip(("level", "other"), map(_handle, levels), strict=False))
    return widgets.row_button("Exclude", what, _PRESSED, what=what, **handles) if editable else ""


def levels(result: Json, editable: bool) -> Component:
    scale, timed = wording.power_scale(result["levels"]), result["test"]["start"] is not None
    headings = [
        "Level",
        *(["Start?", ">Length\nmin?"] if timed else []),
        *(">Group", ">Inlet → outlet\n°C", ">Flow\nkg/s?", ">Wind\nm/s?", ">Radiometers\nkW/m²?", ">Incident\nkW/m²"),
        f">Thermal power\n{scale.unit}?",
        *(f">{wording.METHODS[method]}\nloss, {scale.unit}?" for method in ("power_on", "semi_analytical")),
        *(f">{title}\nefficiency, %" for title in wording.METHODS.values()),
        "Methods\nagree",
        ">",
    ]

    def row(level: Json) -> list[Any]:
        mean, kpis = {name: each["value"] for name, each in level["conditions"].items()}, level["kpis"]
        times = []
        if timed:
            length = datetime.fromisoformat(level["end"]) - datetime.fromisoformat(level["start"])
            times = [wording.when(result, level["start"]), numbers.fixed(length.total_seconds() / 60, 1)]
        return [
            level["number"],
            *times,
            level["group"] or numbers.MISSING,
            f"{numbers.fixed(mean['t_in'], 1)} → {numbers.fixed(mean['t_out'], 1)}",
            numbers.fixed(mean["flow"], 2),
            numbers.fixed(mean["wind"], 1),
            wording.scaled(mean["flux"], 1e-3, 0),
            wording.incident_kw_m2(level),
            *(wording.plus_minus(kpis[n], scale) for n in ("thermal_power", "loss_power_on", "loss_semi_analytical")),
            *(wording.plus_minus(kpis[f"efficiency_{method}"], numbers.PERCENT) for method in wording.METHODS),
            {True: "yes", False: widgets.problem("no"), None: numbers.MISSING}[level["methods_agree"]],
            excluding(f"level {level['number']}", level["excluded"], editable, level),
        ]

    return widgets.table(headings, map(row, result["levels"]), out=[bool(it["excluded"]) for it in result["levels"]])


def why_missing(result: Json) -> list[Component]:
    affected: dict[str, list[str]] = {}
    for level in result["levels"]:
        reasons = {level["kpis"][f"efficiency_{method}"]["reason"]: method for method in reversed(wording.METHODS)}
        for reason, method in reasons.items():
            if reason and not level["excluded"]:
                affected.setdefault(f"{wording.METHODS[method]}: {reason}", []).append(str(level["number"]))
    return [html.P(f"{reason} (Level {', '.join(found)}.)", className="muted") for reason, found in affected.items()]


def pairs(result: Json, these: list[Json], editable: bool) -> Component:
    if not these:
        least = result["configuration"]["power_on"]["min_ratio"]
        return html.P(f"None. A pair is two levels of one group whose radiometers differ by {least:g} times or more.")
    scale = wording.power_scale(result["levels"])

    def row(pair: Json) -> list[Any]:
        high, low = (result["levels"][pair[side] - 1] for side in ("high", "low"))
        return [
            pair["high"],
            pair["low"],
            numbers.fixed(pair["ratio"], 2),
            wording.scaled(pair["loss"]["value"], scale.factor, 1 if scale.unit == "kW" else 2),
            excluding(f"pair {pair['high']} and {pair['low']}", pair["excluded"], editable, high, low),
        ]

    headings = ["High level", "Low level", ">Flux ratio", f">Loss from this pair alone, {scale.unit}", ">"]
    return widgets.table(headings, map(row, these), out=[bool(pair["excluded"]) for pair in these])


def exclusions(result: Json, editable: bool) -> Component:
    def row(each: Json) -> list[Any]:
        kind = "pair" if each["kind"] == "pair" else wording.noun(result)
        what: Any = f"{'Pair of levels' if kind == 'pair' else kind.title()} {', '.join(map(str, each['levels']))}"
        take_back = widgets.row_button("Take back", what.lower(), _PRESSED, withdraw=each["id"]) if editable else ""
        if each["lapsed"]:
            was = " and ".join(wording.when(result, first) for first, _ in each["spans"] or ())
            what = widgets.problem(f"No {kind} matches now{f'; it was at {was}' if was else ''}")
        return [
            what,
            html.Div(each["reason"], className="tests-text"),
            wording.when(result, each["created"]),
            take_back,
        ]

    return widgets.table(["Excluded", "Reason", "Decided", ">"], map(row, result["exclusions"]))


def criteria(timeline: Json) -> Component:
    rows = (
        [
            each["label"],
            each["limit"],
            numbers.fixed(each["rejected_s"] / 60, 1),
            numbers.fixed(100 * each["rejected_s"] / max(timeline["judged_s"], 1), 1),
            numbers.fixed(each["alone_s"] / 60, 1),
        ]
        for each in timeline["criteria"]
    )
    return widgets.table(["Criterion", "Limit", ">Rejected, min", ">Share, %", ">Alone, min"], rows)


def coverage(result: Json) -> Component:
    """In up to three tables side by side, since a plant has many instruments."""
    rows = [
        [each["name"], numbers.fixed(each["samples"], 0), wording.share(each["share"]), each["longest_gap_s"]]
        for each in sorted(result["coverage"], key=lambda each: round(each["share"], 3))
    ]
    headings, length = ["Instrument", ">Samples", ">Believed, % of the time", ">Longest gap, s"], -(-len(rows) // 3)
    thirds = [widgets.table(headings, rows[first : first + length]) for first in range(0, len(rows), length)]
    return html.Div(thirds, className="columns tests-coverage")


def budget(result: Json, level: Json, name: str, lines: list[Json]) -> list[Component]:
    kpi = level["kpis"][name]
    if kpi["value"] is None:
        return [html.P(kpi["reason"], className="muted")]
    scale = numbers.PERCENT if kpi["unit"] == "1" else wording.power_scale(result["levels"])
    unit, independent = "points" if kpi["unit"] == "1" else scale.unit, level["U95_independent"][name]
    colour = "semi-analytical" if name.endswith("semi_analytical") else "power-on"

    def row(line: Json) -> list[Any]:
        bar = html.Div(style={"width": f"{100 * line['share']:.1f}%", "background": f"var(--{colour})"})
        shares = [html.Div(bar, className="tests-bar"), wording.scaled(line["share"], 100, 1)]
        return [line["label"], *shares, *(wording.scaled(line[key], scale.factor, 3) for key in ("u", "u_independent"))]

    bands = kpi["U95"], independent
    totals = [
        [html.B("Combined, u"), "", "", *(html.B(wording.scaled(band, scale.factor / 2, 3)) for band in bands)],
        [html.B("Expanded, U95"), "", "", *(html.B(wording.significant(band, scale.factor)) for band in bands)],
    ]
    headings = ["Source", "Share of the variance", ">%", f">Correlated\nu, {unit}", f">All independent\nu, {unit}"]
    return [
        html.P(wording.with_unit(kpi, scale), className="tests-figure"),
        widgets.table(headings, [*map(row, lines), *totals]),
    ]


def check_summary(check: Json) -> Component:
    """An alarm only if an efficiency is in doubt. A loss that is has its own rows marked."""
    doubted = any(each["verdict"] == "refuted" and each["unit"] == "1" for each in check["checks"])
    return widgets.problem(check["summary"]) if doubted else html.P(check["summary"])


def monte_carlo(check: Json, power: numbers.Scale, noun: str) -> list[Component]:
    """Every interval that fails, and for each result the one that came nearest to failing."""
    verdict = check_summary(check)
    nearest = {it["kpi"]: it for it in sorted(check["checks"], key=lambda it: it["difference"] / it["tolerance"])}
    shown = [each for each in check["checks"] if each["verdict"] == "refuted" or each is nearest[each["kpi"]]]

    def row(each: Json) -> list[Any]:
        scale = numbers.PERCENT if each["unit"] == "1" else power

        def text(value: float) -> str:
            return numbers.with_uncertainty(value * scale.factor, each["tolerance"] * scale.factor)[0]

        return [
            f"{wording.TITLES[each['kpi']]}, {scale.unit}",
            each["level"],
            *(" to ".join(map(text, each[key])) for key in ("linear", "sampled")),
            *(text(each[key]) for key in ("difference", "tolerance")),
            widgets.problem("refuted") if each["verdict"] == "refuted" else each["verdict"],
        ]

    if not shown:
        return [verdict]
    headings = ["Result", f">{noun.title()}", ">Linear", ">Monte Carlo", ">Difference", ">Tolerance", "Verdict"]
    levels = list(dict.fromkeys(str(each["level"]) for each in check["checks"]))
    checked = f"{noun}{'s' * (len(levels) > 1)} {', '.join(levels)}"
    note = (
        f"JCGM 101, section 8, on the same model, with seed {check['seed']}, for {checked}. Shown are each "
        "result's closest call and every failure. The tolerance is half a unit in the first digit of u."
    )
    return [verdict, widgets.table(headings, map(row, sorted(shown, key=lambda it: it["kpi"]))), widgets.footnote(note)]
