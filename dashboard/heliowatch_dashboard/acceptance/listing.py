"""The list of acceptance tests, and of the tests that could become one."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import MISSING
from heliowatch_dashboard.tests.addresses import address
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit

_MOST_SHOWN = 200


async def layout(visit: Visit) -> list[Component]:
    plant = visit.plant
    page = await visit.api.of_plant(plant["id"], "/acceptance", timeout_s=60, limit=_MOST_SHOWN)
    new = widgets.link("New acceptance test", address(plant, "/new?for=acceptance"), "primary")
    headings = ["Test", "Start", "End?", "Projection?", "Rules stated for", ">Suspensions?", ">Saved results"]
    found: Component = widgets.table(headings, (_row(plant, entry) for entry in page["items"]))
    if not page["items"]:
        found = html.P(
            "There are no acceptance tests yet. One measures the energy of several days and each steady run, and "
            "compares them with the agreed model's projection. Start a new one, then attach the projection and state "
            "the terms."
        )
    more = f" These are the newest {_MOST_SHOWN} of {page['total']}." if page["next"] else ""
    others: list[Any] = [
        "Any of the ",
        html.A("tests", href=address(plant)),
        f" over a time range can become one.{more}",
    ]
    return [
        html.Div([html.H2("Acceptance tests"), html.Div(new, className="toolbar")], className="tests-title"),
        html.Section([found, html.P(others, className="footnote")], className="card"),
    ]


def _row(plant: Json, entry: Json) -> list[Any]:
    test = entry["test"]
    title = [html.A(test["name"], href=address(plant, f"/{test['id']}", "acceptance")), widgets.footnote(test["notes"])]
    return [
        html.Div(title, className="tests-name"),
        *(clock_time(test[edge], plant["timezone"]) for edge in ("start", "end")),
        html.Div(entry["projection"] or MISSING, className="tests-text"),
        ", ".join(entry["rules"]) or MISSING,
        str(entry["suspensions"]),
        str(entry["saved_results"]),
    ]
