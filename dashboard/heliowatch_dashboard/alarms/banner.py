"""The alarm banner that stands on every page."""

from dash import Dash, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json


def layout(plant: Json) -> Component:
    return html.Div(id="alarm-banner")


def register(app: Dash, api: Api) -> None:
    pass
