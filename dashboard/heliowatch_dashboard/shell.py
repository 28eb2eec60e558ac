"""What surrounds every page: the header, and the banner that `assets/freshness.js` drives."""

from collections.abc import Sequence

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.theme import FONT


def layout() -> Component:
    header = html.Header(
        [
            html.A([html.Img(src="/assets/sun.svg", alt=""), "Heliowatch"], href="/", className="brand"),
            html.Div(id="place", className="place"),
            html.Div(id="data-age", className="data-age"),
            html.A("API", href="/docs", className="header-link"),
            html.Button("Light / dark", id="theme-switch", className="header-link"),
        ]
    )
    banner = html.Div(id="banner", className="banner", role="alert")
    stores = [dcc.Location(id="url"), dcc.Store(id="theme")]
    provider: Component = dmc.MantineProvider(
        html.Div([*stores, header, banner, html.Div(id="alarm-strip"), html.Main(id="page")], className="shell"),
        id="mantine",
        theme={"fontFamily": FONT, "primaryColor": "gray", "defaultRadius": 4},
    )
    return provider


def place(plant: Json, plants: Sequence[Json], page: str, pages: dict[str, str]) -> list[Component]:
    """The plant's name and label, its pages, and the other plants."""
    links = [
        html.A(
            title, href=f"/plants/{plant['id']}/{name}", className="page-link chosen" if name == page else "page-link"
        )
        for name, title in pages.items()
    ]
    others = [
        html.A(other["name"], href=f"/plants/{other['id']}/{page}", className="header-link")
        for other in plants
        if other["id"] != plant["id"]
    ]
    label = [html.Span("Simulated plant", className="simulated")] if plant["simulated"] else []
    return [html.H1(plant["name"]), *label, html.Nav(links), *others]


def notice(title: str, advice: str, *, retry: bool = False) -> Component:
    """A page with nothing else to show. With `retry`, the browser loads it again until it has."""
    return html.Div([html.H2(title), html.P(advice)], className="notice retry" if retry else "notice")
