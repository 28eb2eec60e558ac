"""The admin's page for the journal of who changed what. Its search and its pages are plain links."""

from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.access import fields
from heliowatch_dashboard.client import Api, Json

_ROWS = 100


async def layout(api: Api, query: dict[str, str]) -> Component:
    search, before = query.get("search", ""), query.get("before")
    page = await api.request("GET", "/journal", search=search, before=before, limit=_ROWS, timeout_s=fields.PATIENCE_S)
    entries = page["items"]
    box = fields.text("search", "Search", search, name="search", placeholder="A name, an action, a plant…")
    count = html.Span(f"{page['total']:,} {'entry' if page['total'] == 1 else 'entries'}", className="muted count")
    form = html.Form([box, html.Button("Search", className="button"), count], className="toolbar")
    if entries:
        table = widgets.table(["Time, UTC", "Who", "Did", "Plant", "Request"], map(_cells, entries))
    else:
        table = html.P("No entry fits. Try fewer letters." if search or before else "Nothing has been changed yet.")
    links = [widgets.link("Newest", f"?{urlencode({'search': search})}")] if before else []
    if page["next"]:
        older = urlencode({"search": search, "before": entries[-1]["id"]})
        links.append(widgets.link("Older", f"?{older}"))
    paging = [html.Div(links, className="toolbar")] if links else []
    return html.Div(widgets.card("Who changed what", form, table, *paging), className="access journal")


def _cells(entry: Json) -> list[Any]:
    request = [
        html.Div(entry["target"].replace(" /api/v1/", " /", 1)),
        html.Div(entry["details"], className="footnote"),
    ]
    return [fields.when(entry["time"], seconds=True), entry["actor"], entry["action"], entry["plant"] or "–", request]
