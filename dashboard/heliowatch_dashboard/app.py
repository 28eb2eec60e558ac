"""Builds the Dash application and sends each address to its page."""

import logging
from pathlib import Path
from typing import TypeAlias
from urllib.parse import parse_qsl, unquote

import httpx
from dash import ClientsideFunction, Dash, Input, Output, State, _dash_renderer
from dash.development.base_component import Component
from fastapi import FastAPI
from fastapi.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch_dashboard import heartbeat, shell
from heliowatch_dashboard.acceptance import page as acceptance
from heliowatch_dashboard.alarms import banner
from heliowatch_dashboard.alarms import page as alarms
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.history import page as history
from heliowatch_dashboard.imports import page as imports
from heliowatch_dashboard.instruments import page as instruments
from heliowatch_dashboard.live import page as live
from heliowatch_dashboard.planning import page as planning
from heliowatch_dashboard.receiver import page as receiver
from heliowatch_dashboard.tests import page as tests
from heliowatch_dashboard.visit import Visit

_PAGES = {
    "live": live,
    "receiver": receiver,
    "alarms": alarms,
    "history": history,
    "tests": tests,
    "acceptance": acceptance,
    "import": imports,
    "plan": planning,
    "instruments": instruments,
}
_TOWERS_ONLY = ("receiver", "plan")
# What stands in the header, in the alarm strip, and on the page.
_Parts: TypeAlias = tuple[list[Component], Component | None, Component | list[Component]]


def create_dashboard(http: httpx.AsyncClient) -> ASGIApp:
    """`http` leads to the REST API. Run the result without lifespan events, or Dash answers every unknown path."""
    api = Api(http)
    server = FastAPI(openapi_url=None)
    _dash_renderer._set_react_version("19.2.4")  # Mantine needs it, and this is Dash's documented switch
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(Path(__file__).parent / "assets"),
        title="Heliowatch",
        update_title=None,
        suppress_callback_exceptions=True,
        add_log_handler=False,
        use_async=True,
        shared_storage=None,
        enable_mcp=False,
        on_error=_log_failure,
    )
    app.index_string = app.index_string.replace("{%favicon%}", '<link rel="icon" href="/assets/sun.svg">')
    app.layout = shell.layout()

    @server.get("/_alive")
    async def alive() -> Response:
        return Response(status_code=204)

    @app.callback(
        Output("place", "children"),
        Output("alarm-strip", "children"),
        Output("page", "children"),
        Input("url", "pathname"),
        State("url", "search"),
    )
    async def route(pathname: str, search: str | None) -> _Parts:
        return await _route(api, unquote(pathname), dict(parse_qsl((search or "").lstrip("?"))))

    app.clientside_callback(
        ClientsideFunction("heliowatch", "chooseTheme"),
        Output("theme", "data"),
        Output("mantine", "forceColorScheme"),
        Input("theme-switch", "n_clicks"),
    )
    heartbeat.register(app, api)
    banner.register(app, api)
    for page in _PAGES.values():
        page.register(app, api)

    async def dashboard(scope: Scope, receive: Receive, send: Send) -> None:
        # Every page is the same document; the browser then asks for what its address names.
        await server({**scope, "path": "/"} if scope["path"].startswith("/plants/") else scope, receive, send)

    return dashboard


def _log_failure(error: Exception) -> None:
    """Dash would keep it to itself. The browser gets no answer to its refresh, and so shows its banner."""
    logging.getLogger(__name__).error("A page could not be drawn", exc_info=error)


def _titles(plant: Json) -> dict[str, str]:
    return {name: page.TITLE for name, page in _PAGES.items() if plant["kind"] == "tower" or name not in _TOWERS_ONLY}


async def _route(api: Api, path: str, query: dict[str, str]) -> _Parts:
    steps = path.strip("/").split("/")[1:]
    try:
        plants = (await api.request("GET", "/plants", limit=1000))["items"]
        plant_id = steps[0] if steps else (await api.request("GET", "/home"))["plant"]
    except ApiError as error:
        return [], None, shell.notice("No data", f"{error} This page will try again by itself.", retry=True)
    if not plants:
        return [], None, shell.notice("No plant yet", "Start one with: heliowatch serve --plant FILE", retry=True)
    page = steps[1] if steps[1:] else "live"
    plant = next((plant for plant in plants if plant["id"] == plant_id), None)
    if plant is None:
        known = ", ".join(plant["id"] for plant in plants)
        return [], None, shell.notice(f"There is no plant {plant_id}", f"The plants are: {known}.")
    titles = _titles(plant)
    choices = [(each, page if page in _titles(each) else "live") for each in plants]
    place, strip = shell.place(plant, page, titles, choices), banner.layout(plant)
    if page not in titles:
        return place, strip, shell.notice(f"There is no page {page}", "Choose one from the top of the screen.")
    try:
        content = await _PAGES[page].layout(Visit(api, plant, steps[2:], query))
    except ApiError as error:
        return place, strip, shell.notice("This page cannot be shown", str(error))
    return place, strip, [content] if _PAGES[page].HAS_OWN_REFRESH else [content, heartbeat.layout(plant)]
