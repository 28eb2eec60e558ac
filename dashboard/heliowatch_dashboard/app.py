"""Builds the Dash application and sends each address to its page."""

import logging
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias
from urllib.parse import parse_qsl, unquote

import httpx
from dash import ClientsideFunction, Dash, Input, Output, State, _dash_renderer
from dash.development.base_component import Component
from dash.exceptions import DashException
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch_dashboard import heartbeat, shell
from heliowatch_dashboard.acceptance import page as acceptance
from heliowatch_dashboard.access import documents
from heliowatch_dashboard.access import pages as access
from heliowatch_dashboard.access.door import Door
from heliowatch_dashboard.alarms import banner
from heliowatch_dashboard.alarms import page as alarms
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.history import page as history
from heliowatch_dashboard.imports import page as imports
from heliowatch_dashboard.instruments import page as instruments
from heliowatch_dashboard.live import page as live
from heliowatch_dashboard.news import digest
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
# The role that a page's `action` controls need, for `assets/session.js`. On the other pages they only read.
_WRITERS = {"alarms": "operator"} | dict.fromkeys(("tests", "acceptance", "import", "instruments"), "engineer")
# What stands in the header, in the alarm strip, and on the page.
_Parts: TypeAlias = tuple[list[Component], Component | None, Component | list[Component]]


def create_dashboard(http: httpx.AsyncClient) -> ASGIApp:
    """`http` leads to the REST API. Run the result without lifespan events, or Dash answers every unknown path."""
    api, edition = Api(http), digest(version("heliowatch"))
    server = FastAPI(openapi_url=None)
    _dash_renderer._set_react_version("19.2.4")  # Mantine needs it, and this is Dash's documented switch
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(Path(__file__).parent / "assets"),
        title="Heliowatch",
        meta_tags=[{"name": "edition", "content": edition}],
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
        return Response(status_code=204, headers={"Heliowatch-Edition": edition})

    @server.get("/sign-in")
    async def sign_in() -> Response:
        return documents.sign_in()

    # What Dash raises at a request that no browser of ours would send. A callback's own failure goes to `on_error`.
    for mistake in (LookupError, AttributeError, TypeError, ValueError, DashException):
        server.add_exception_handler(mistake, _not_understood)

    @app.callback(Output("account", "children"), Output("page", "data-needs"), Input("url", "pathname"))
    async def show_account(pathname: str) -> tuple[Component | None, str]:
        needed = _WRITERS.get("".join(unquote(pathname).split("/")[3:4]), "viewer")
        try:
            return shell.account(await api.request("GET", "/session", timeout_s=60)), needed
        except ApiError:
            return None, needed

    @app.callback(
        Output("place", "children"),
        Output("alarm-strip", "children"),
        Output("page", "children"),
        Input("url", "pathname"),
        Input("retry", "data"),
        State("url", "search"),
    )
    async def route(pathname: str, retried: int | None, search: str | None) -> _Parts:
        return await _route(api, unquote(pathname), dict(parse_qsl((search or "").lstrip("?"))))

    app.clientside_callback(
        ClientsideFunction("heliowatch", "chooseTheme"),
        Output("theme", "data"),
        Output("mantine", "forceColorScheme"),
        Input("theme-switch", "n_clicks"),
    )
    heartbeat.register(app, api)
    banner.register(app, api)
    access.register(app, api)
    for page in _PAGES.values():
        page.register(app, api)

    async def dashboard(scope: Scope, receive: Receive, send: Send) -> None:
        # Every page is the same document; the browser then asks for what its address names.
        is_page = scope["path"].startswith("/plants/") or scope["path"] in access.PATHS
        await server({**scope, "path": "/"} if is_page else scope, receive, send)

    return Door(dashboard, api, app.csp_hashes())


async def _not_understood(request: Request, error: Exception) -> Response:
    logging.getLogger(__name__).info("The dashboard did not understand a request: %.200r", error)
    return JSONResponse({"detail": "The dashboard does not know this request. Load the page again."}, 422)


def _log_failure(error: Exception) -> None:
    """Dash would keep it to itself. The browser gets no answer to its refresh, and so shows its banner."""
    logging.getLogger(__name__).error("A page could not be drawn", exc_info=error)


def _titles(plant: Json) -> dict[str, str]:
    return {name: page.TITLE for name, page in _PAGES.items() if plant["kind"] == "tower" or name not in _TOWERS_ONLY}


async def _route(api: Api, path: str, query: dict[str, str]) -> _Parts:
    if path in access.PATHS:
        header, main = await access.layout(api, path, query)
        return header, None, main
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
        return [], None, shell.notice(f"There is no plant {plant_id}", f"The plants are: {known}.", retry=True)
    titles = _titles(plant)
    choices = [(each, page if page in _titles(each) else "live") for each in plants]
    content = await _content(Visit(api, plant, steps[2:], query), page)
    return shell.place(plant, page, titles, choices), banner.layout(plant), content


async def _content(visit: Visit, page: str) -> Component | list[Component]:
    if page not in _titles(visit.plant):
        return shell.notice(f"There is no page {page}", "Choose one from the top of the screen.")
    try:
        content = await _PAGES[page].layout(visit)
    except ApiError as error:
        passing = error.status is None or error.status >= 500
        return shell.notice("This page cannot be shown", str(error), retry=passing)
    return [content] if _PAGES[page].HAS_OWN_REFRESH else [content, heartbeat.layout(visit.plant)]
