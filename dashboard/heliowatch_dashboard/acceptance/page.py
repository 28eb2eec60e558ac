"""The Acceptance page's layout."""

from dash import Dash, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api
from heliowatch_dashboard.visit import Visit

TITLE = "Acceptance"
HAS_OWN_REFRESH = False


async def layout(visit: Visit) -> Component:
    return html.Div()


def register(app: Dash, api: Api) -> None:
    pass
