"""The pages that belong to no plant."""

from dash import Dash, html
from dash.development.base_component import Component

from heliowatch_dashboard import shell
from heliowatch_dashboard.access import accounts, journal, password, tokens
from heliowatch_dashboard.client import Api, ApiError

_FOR_ADMINS = {"/admin/accounts": "Accounts", "/admin/tokens": "Tokens", "/admin/journal": "Journal"}
_LAYOUTS = {
    "/admin/accounts": accounts.layout,
    "/admin/tokens": tokens.layout,
    "/admin/journal": journal.layout,
    "/password": password.layout,
}
PATHS = ("/admin", *_LAYOUTS)


async def layout(api: Api, path: str, query: dict[str, str]) -> tuple[list[Component], Component]:
    """What stands in the header, and on the page."""
    path = "/admin/accounts" if path == "/admin" else path
    title, pages = ("Administration", _FOR_ADMINS) if path in _FOR_ADMINS else ("Your account", {path: "Password"})
    place = [html.Div(html.H1(title), className="plant"), shell.navigation({**pages, "/": "Back to the plant"}, path)]
    try:
        return place, await _LAYOUTS[path](api, query)
    except ApiError as error:
        return place, shell.notice("This page cannot be shown", str(error))


def register(app: Dash, api: Api) -> None:
    for page in (accounts, tokens, password):
        page.register(app, api)
