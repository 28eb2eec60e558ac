"""The calibration history, and the recomputing that follows a change."""

from datetime import datetime

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.instruments.health import due, unit_sign
from heliowatch_dashboard.time_axis import clock_time, fixed_zone

WITHDRAWING = "instruments-withdrawing"


def minute(time: str, zone: str) -> str:
    moment = datetime.fromisoformat(time)
    return f"{moment.astimezone(fixed_zone(zone, moment)):%Y-%m-%d %H:%M}"


def correction(record: Json, unit: str) -> str:
    if record["value"] is not None:
        return f"= {record['value']:g}"
    parts = [f"× {record['gain']:.8g}"] if record["gain"] != 1 else []
    if record["offset"]:
        parts.append(f"{'+' if record['offset'] > 0 else '−'} {abs(record['offset']):.8g} {step_sign(unit)}")
    return " ".join(parts) or "none"


def step_sign(unit: str) -> str:
    """Of an offset or an uncertainty."""
    return "K" if unit == "degC" else unit_sign(unit)


def _uncertainty(record: Json) -> str:
    parts = [] if record["u"] is None else [f"{record['u']:g} {step_sign(record['unit'])}".strip()]
    parts += [] if record["u_percent"] is None else [f"{record['u_percent']:g} %"]
    whole = ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)
    return whole + (" to inlet" if record["in_situ"] else "") if parts else "Plant file's"


def history(page: Json, zone: str, instrument: str | None) -> list[Component]:
    shown = [record for record in page["items"] if instrument in (None, record["instrument"])]
    lines: list[Component] = []
    if instrument:
        lines.append(html.P([f"Only {instrument}. ", html.A("Show all", href="?")], className="footnote"))
    if not shown:
        advice = "No records yet: readings count as logged, with the plant file's uncertainties. Enter one below."
        return [*lines, html.P(advice, className="muted")]
    headings = ["Instrument", "Valid from", "Correction", "u (k = 1)", "Due", "Certificate and note", "State", ""]
    lines.append(widgets.table(headings, [_row(record, zone) for record in shown]))
    if page["next"]:
        lines.append(html.P(f"The latest {len(page['items'])} of {page['total']} records.", className="footnote"))
    return lines


def _row(record: Json, zone: str) -> Component:
    action: Component | None = None
    state, entered = record["status"].replace("_", " ").capitalize(), f"Entered {clock_time(record['entered'], zone)}"
    if record["withdrawn"]:
        entered += f", withdrawn {clock_time(record['withdrawn'], zone)}"
    elif record["origin"] == "plant_file":
        action = html.Span("Plant file", className="muted")
    else:
        what = f"the record of {record['instrument']}, valid from {minute(record['valid_from'], zone)}"
        action = widgets.row_button("Withdraw", what, WITHDRAWING, record=record["id"], what=what)
    texts = [record["certificate"], record["note"], record["withdrawal_reason"]]
    cells = [
        html.Td(record["instrument"]),
        html.Td(minute(record["valid_from"], zone), className="instruments-fixed"),
        html.Td(correction(record, record["unit"]), className="instruments-fixed"),
        html.Td(_uncertainty(record), className="instruments-u"),
        html.Td(due(record), className="instruments-due"),
        html.Td(" · ".join(filter(None, texts)), className="instruments-text"),
        html.Td(state, title=entered, className="instruments-fixed"),
        html.Td(action, className="instruments-fixed"),
    ]
    return html.Tr(cells, className=None if record["status"] in ("in_force", "scheduled") else "muted")


def recomputation(job: Json, zone: str) -> list[Component]:
    if job["done"]:
        return [html.Span(f"Revision {job['revision']}. Nothing waits to be recomputed.", className="footnote")]
    doing = f"{job['frames_left']} IR frames left" if job["frames_left"] else f"{100 * job['progress']:.0f} %"
    text = f"Recomputing {minute(job['start'], zone)} to {minute(job['end'], zone)}: {doing}. {job['cause']}"
    return [html.Span(text), html.Progress(value=str(job["progress"]), max=1)]
