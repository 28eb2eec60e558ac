"""The alarm banner that stands on every page.

`assets/alarm_banner.js` fills it straight from the REST API, so that it goes on whatever the page's own refresh does.
"""

from typing import Any

from dash import ClientsideFunction, Dash, Input, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json


def layout(plant: Json) -> Component:
    attributes: Any = {"data-plant": plant["id"]}
    return html.Div(id="alarm-banner", role="status", **attributes)


def register(app: Dash, api: Api) -> None:
    """An answer on the Alarms page shows at once, and not only at the next refresh."""
    app.clientside_callback(ClientsideFunction("heliowatch", "alarmsChanged"), Input("alarms-dialog", "opened"))
