"""The admin's page for the journal of who changed what. Its search and its pages are plain links."""

from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.access import parts
from heliowatch_dashboard.client import Api, Json

_ROWS = 100


async def layout(api: Api, query: dict[str, str]) -> Component:
    search, before = query.get("search", ""), query.get("before")
    page = await api.request("GET", "/journal", search=search, before=before, limit=_ROWS, timeout_s=parts.PATIENCE_S)
    entries = page["items"]
    box = parts.field("search", "Search", text=search, name="search", placeholder="A name, an action, a plant…")
    count = html.Span(f"{page['total']:,} {'entry' if page['total'] == 1 else 'entries'}", className="muted count")
    form = html.Form([box, html.Button("Search", className="button"), count], className="toolbar")
    if entries:
        table = parts.table(["Time, UTC", "Who", "Did", "Plant", "Request"], ((True, _cells(each)) for each in entries))
    else:
        table = html.P("No entry fits. Try fewer letters." if search or before else "Nothing has been changed yet.")
    links = [html.A("Newest", href=f"?{urlencode({'search': search})}", className="button")] if before else []
    if page["next"]:
        older = urlencode({"search": search, "before": entries[-1]["id"]})
        links.append(html.A("Older", href=f"?{older}", className="button"))
    paging = [html.Div(links, className="toolbar")] if links else []
    return html.Div(parts.card("Who changed what", form, table, *paging), className="access journal")


def _cells(entry: Json) -> list[Any]:
    request = [
        html.Div(entry["target"].replace(" /api/v1/", " /", 1)),
        html.Div(entry["details"], className="footnote"),
    ]
    return [parts.when(entry["time"], seconds=True), entry["actor"], entry["action"], entry["plant"] or "–", request]
