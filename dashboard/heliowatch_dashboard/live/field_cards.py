"""What the Live page shows of a trough field: its efficiency, the present test run, and the runs so far."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.live import cards
from heliowatch_dashboard.still import still

_PHASES = {"waiting": "Waiting", "pre_test": "Pre-test period", "running": "Run under way", "valid": "Valid run"}
_SIGNALS = {"flow": "Flow", "ani": "ANI", "t_in": "Inlet", "t_out": "Outlet", "aperture": "Tracking"}
_TESTS = {"variability": "Variability", "drift": "Drift", "band": "Band"}
# The other criteria appear only while they fail.
_ALWAYS_SHOWN = ("sun", "wind", "heat", "data")


def efficiency(plant: Json, latest: Json) -> list[Component]:
    kpis, aperture_m2 = latest["kpis"], latest["conditions"]["aperture"]["value"]
    if kpis["efficiency"]["value"] is None:
        return cards.withheld(kpis["efficiency"])
    details = [("Incident power", cards.power(latest, "incident_power"))]
    if aperture_m2 is not None:
        share = numbers.fixed(100 * aperture_m2 / plant["aperture_m2"], 0)
        details.append(("Aperture counted", f"{numbers.fixed(aperture_m2, 0)} m², {share} %"))
    if (incidence := latest["conditions"]["incidence"]["value"]) is not None:
        details.append(("Incidence angle", f"{incidence:.1f}°"))
    return [cards.number(kpis["efficiency"], "hero" if latest["steady"] else "hero transient"), cards.facts(details)]


def budget(budgets: Json) -> list[Component]:
    found, lines = budgets["budgets"]["efficiency"], cards.budget(budgets, "efficiency")
    if not lines:
        return []
    systematic, random = (numbers.with_uncertainty(0, 200 * found[f"u_{part}"])[1] for part in ("systematic", "random"))
    parts: Any = [html.Span(f"Systematic ± {systematic} %,"), " ", html.Span(f"random ± {random} %")]
    return [*lines, html.P(parts, className="footnote")]


def state(latest: Json, problems: list[str]) -> list[Component]:
    parasitic = latest["kpis"]["parasitic_power"]
    detail = parasitic["reason"] or f"Pumps and drives take {cards.power(latest, 'parasitic_power')}."
    middle = cards.line("idle" if parasitic["reason"] else "normal", "Parasitic power", detail)
    return cards.power_and_state(latest, "Sun, flow and temperatures have settled.", middle, problems)


def _clock(time: str, plant: Json, form: str = "%H:%M") -> str:
    return f"{datetime.fromisoformat(time).astimezone(ZoneInfo(plant['timezone'])):{form}}"


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _stage(name: str, done_s: int, whole_s: int) -> Component:
    share = min(done_s / whole_s, 1) if whole_s else 1
    named: Any = {"aria-label": name, "aria-valuenow": round(100 * share)}
    bar = html.Div(html.Div(style={"width": f"{100 * share:.1f}%"}), className="bar", role="progressbar", **named)
    done = html.Span(f"{_minutes(done_s)} of {_minutes(whole_s)} min")
    return still(html.Div([html.Span(name), done, bar], className="stage"))


def progress(plant: Json, found: Json) -> list[Component]:
    phase, longest_s = found["phase"], found["max_duration_s"]
    start, valid_at = (found[name] and _clock(found[name], plant) for name in ("run_start", "valid_at"))
    if phase == "waiting":
        said = found["reason"]
    elif phase == "valid":
        said = f"Since {start}. It grows for as long as all holds, up to {longest_s / 60:g} min."
    else:
        said = f"If all holds, the run from {start} is valid at {valid_at}."
        said += f" Before this: {found['reason']}" if found["reason"] and phase == "pre_test" else ""
    return [
        html.Div(_PHASES[phase], className=f"figure phase {phase}"),
        html.P(said, className="outlook", title=said),
        _stage("Pre-test period", found["pre_test_done_s"], found["pre_test_s"]),
        _stage("Run", found["run_done_s"], longest_s if phase == "valid" else found["duration_s"]),
    ]


def _table(heading: html.Tr, rows: list[html.Tr]) -> Component:
    return still(html.Table([html.Thead(heading), html.Tbody(rows)], className="data"))


def _measured(check: Json | None) -> Component:
    if check is None:
        return html.Td(className="number")
    decimals = 0 if check["limit"] >= 50 or not check["unit"] else 1 if check["limit"] >= 5 else 2
    limit = html.Span(f" {'≥' if check['at_least'] else '≤'} {check['limit']:g} {check['unit']}", className="muted")
    value = html.Span(numbers.fixed(check["value"], decimals), className="problem" if check["met"] is False else "")
    return html.Td([value, limit], className="number")


def criteria(found: Json) -> list[Component]:
    if not found["criteria"]:
        return [html.P("They are judged as soon as there is live data.", className="muted")]
    checks = {check["name"]: check for check in found["criteria"]}
    heading = html.Tr([html.Th(), *(html.Th(title, className="number") for title in _TESTS.values())])
    rows = [
        html.Tr([html.Td(title), *(_measured(checks.pop(f"{name}_{test}", None)) for test in _TESTS)])
        for name, title in _SIGNALS.items()
        if f"{name}_drift" in checks
    ]
    rows += [
        html.Tr([html.Td(check["label"], colSpan=3), _measured(check)])
        for name, check in checks.items()
        if name in _ALWAYS_SHOWN or check["met"] is False
    ]
    note = f"Over the last {_minutes(found['checked_s'])} min. Variability is the standard deviation of the mean."
    return [_table(heading, rows), html.P(note, className="footnote")]


def runs(plant: Json, found: Json) -> list[Component]:
    """The newest first."""
    if not found["items"]:
        return [html.P("None yet. Hold flow and temperatures steady under a clear sky.", className="muted")]
    scale = numbers.common_scale(run["kpis"]["thermal_power"] for run in found["items"])
    titles = [html.Th("Time"), *(html.Th(title, className="number") for title in ("Thermal power", "Efficiency"))]
    rows = [
        html.Tr(
            [
                html.Td(f"{_clock(run['start'], plant, '%a %H:%M')}–{_clock(run['end'], plant)}"),
                html.Td(numbers.inline(run["kpis"]["thermal_power"], scale), className="number"),
                html.Td(
                    numbers.inline(run["kpis"]["efficiency"]),
                    className="number problem" if run["outlier"] else "number",
                    title=run["outlier"],
                ),
            ]
        )
        for run in reversed(found["items"])
    ]
    repeated = found["repeatability"]
    return [
        html.P(repeated["summary"], className="problem" if repeated["passed"] is False else "muted"),
        html.Div(_table(html.Tr(titles), rows), className="scroll"),
    ]
