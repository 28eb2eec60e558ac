"""Draws one import with its progress or outcome, and the list of past imports."""

from datetime import datetime, timedelta
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.imports import wording
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.widgets import button, link, table

PAGE_SIZE = 20
_STATES = {
    "running": "is being stored",
    "stored": "is stored",
    "failed": "has failed",
    "cancelled": "was cancelled",
    "undoing": "is being undone",
    "undone": "is undone",
}


def _links(plant: Json, record: Json, looks: tuple[str, str], texts: tuple[str, str]) -> list[Component]:
    start, end = (datetime.fromisoformat(record[edge]) for edge in ("start", "end"))
    query = urlencode({"start": start.isoformat(), "end": max(end, start + timedelta(seconds=1)).isoformat()})
    return [
        link(text, f"/plants/{plant['id']}/{page}?{query}", look)
        for page, look, text in zip(("tests/new", "history"), looks, texts, strict=True)
    ]


def _action(record: Json, place: str, look: str) -> list[Component]:
    what = {"running": "cancel", "stored": "undo"}.get(record["state"])
    identity = {"type": "import-change", "what": what, "id": record["id"], "place": place}
    return [button(what.capitalize(), identity, look)] if what else []


def progress(record: Json | None) -> float | None:
    return record["progress"] if record and record["state"] in ("running", "undoing") else None


def result(plant: Json, record: Json) -> Component:
    zone = plant["timezone"]
    row: list[Component] = [html.H2(f"Import {record['id']} {_STATES[record['state']]}", className="title")]
    lines: list[Component] = [html.P(f"{wording.files(record)}: {wording.period(record, zone)}", className="muted")]
    if record["problem"]:
        lines.append(html.P(record["problem"], className="problem"))
    if record["state"] == "stored":
        kpis = "Its KPIs are being computed…" if record["analysing"] else "Its KPIs have been computed."
        lines.append(html.P(" ".join([*wording.outcome(record), kpis])))
        lines += _conflicts(record, zone)
        links = _links(plant, record, ("primary", ""), ("Make a test of this period", "Show in History"))
        lines += [html.Div(links, className="toolbar"), _mapping(record["contents"])]
    if record["state"] == "running":
        lines.append(html.P("It goes on if you leave this page. Nothing counts until all of it is stored."))
    row += _action(record, "result", "push")
    return html.Section([html.Div(row, className="toolbar"), *lines], className="card")


def _conflicts(record: Json, zone: str) -> list[Component]:
    if not (examples := record["outcome"]["conflict_examples"]):
        return []
    said = "Some times already had another value, which was kept. To use these files instead, undo what brought it."
    rows = [wording.conflict(each, zone) for each in examples]
    return [html.P(f"{said} For example:", className="problem"), table(wording.CONFLICT_HEADINGS, rows)]


def _mapping(contents: Json) -> Component:
    rows = [
        [each["file"], each["column"], wording.unit(each["unit"] or ""), each["tag"]] for each in contents["mapping"]
    ]
    given = ", ".join(f"--{name.replace('_', '-')} {value}" for name, value in contents["options"].items())
    mapped = [table(["File", "Column", "Unit", "Tag"], rows)] if rows else []
    return html.Details([html.Summary("How it was read"), html.P(f"Reading options: {given or 'none'}."), *mapped])


def past(plant: Json, page: Json, offset: int) -> list[Component]:
    if not page["items"]:
        return [html.P("Nothing has been imported yet. Add a log above.", className="muted")]
    headings = ["Import", "Made", "Files", "Period", "Outcome", ""]
    listed = table(headings, (_row(plant, record) for record in page["items"]), look="past")
    turns = {"Newer": max(0, offset - PAGE_SIZE)} if offset else {}
    turns |= {"Older": offset + PAGE_SIZE} if page["next"] else {}
    links = [link(text, f"/plants/{plant['id']}/import?offset={start}") for text, start in turns.items()]
    return [listed, *([html.Div(links, className="toolbar")] if links else [])]


def _row(plant: Json, record: Json) -> Component:
    stored, zone = record["state"] == "stored", plant["timezone"]
    outcome = " ".join(wording.outcome(record)) if stored else record["state"].capitalize()
    abnormal = record["problem"] or (stored and record["outcome"]["conflict_examples"])
    actions = _links(plant, record, ("small", "small"), ("New test", "History")) if stored else []
    return html.Tr(
        [
            html.Td(html.A(f"No. {record['id']}", href=f"/plants/{plant['id']}/import/{record['id']}")),
            html.Td(clock_time(record["created"], zone)),
            html.Td(wording.files(record)),
            html.Td(wording.period(record, zone)),
            html.Td(outcome, className="problem" if abnormal else ""),
            html.Td(html.Div([*actions, *_action(record, "list", "small")], className="toolbar")),
        ]
    )
