"""What surrounds every page: the header, and the banner that `assets/freshness.js` drives."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.theme import FONT

_KINDS = {"tower": "Tower receiver", "trough": "Trough field"}


def layout() -> Component:
    named: Any = {"aria-label": "Light / dark"}
    header = html.Header(
        [
            html.A([html.Img(src="/assets/sun.svg", alt="Home"), html.Span("Heliowatch")], href="/", className="brand"),
            html.Div(id="place", className="place"),
            html.Div([html.Span(id="data-span"), html.Time(id="data-time")], id="data-age", className="data-age"),
            html.Button(id="theme-switch", className="theme-switch", title="Light / dark", **named),
            html.Div(id="account", className="account"),
        ]
    )
    banner = html.Div(id="banner", className="banner", role="alert")
    for_operators: Any = {"data-needs": "operator"}
    strip = html.Div(id="alarm-strip", **for_operators)
    refusal = html.Div(id="refusal", className="refusal", role="status")
    stores = [dcc.Location(id="url", refresh=False), dcc.Store(id="retry"), dcc.Store(id="theme")]
    provider: Component = dmc.MantineProvider(
        html.Div([*stores, header, banner, strip, html.Main(id="page"), refusal], className="shell"),
        id="mantine",
        theme={"fontFamily": FONT, "primaryColor": "gray", "defaultRadius": 4},
    )
    return provider


def place(plant: Json, page: str, pages: dict[str, str], plants: Sequence[tuple[Json, str]]) -> list[Component]:
    """The plant's name and label, and its pages. `plants` are all the plants, each with the page to go to."""
    base = f"/plants/{plant['id']}"
    links = navigation({f"{base}/{name}": title for name, title in pages.items()}, f"{base}/{page}")
    choices = [
        html.A(
            [html.Span(each["name"]), html.Small(_KINDS[each["kind"]] + (", simulated" if each["simulated"] else ""))],
            href=f"/plants/{each['id']}/{its_page}",
            className="chosen" if each["id"] == plant["id"] else "",
        )
        for each, its_page in plants
    ]
    name = html.H1(plant["name"], title=plant["name"])
    label = [html.Span("Simulated plant", className="simulated")] if plant["simulated"] else []
    return [html.Div([_menu(name, choices) if choices[1:] else name, *label], className="plant"), links]


def navigation(titles: dict[str, str], chosen: str) -> Component:
    """`titles` are by address."""
    links = [
        html.A(title, href=address, className="page-link chosen" if address == chosen else "page-link")
        for address, title in titles.items()
    ]
    return html.Nav(links)


def account(session: Json) -> Component:
    """Who is signed in, and what they can do about it."""
    local, own = session["way"] == "local", session["way"] == "session"
    who = (
        "There are no accounts, so nobody signs in." if local else f"Signed in as {session['name']}, {session['role']}."
    )
    items: list[Component] = [html.P(who)]
    if session["role"] == "admin":
        items.append(html.A("Accounts, tokens and journal", href="/admin/accounts"))
    items.append(html.A("API reference", href="/docs"))
    if own:
        items += [html.A("Change password", href="/password"), html.Button("Sign out", id="sign-out")]
    return _menu("Menu" if local else session["name"], items)


def _menu(title: str | Component, items: Sequence[Component]) -> Component:
    """`assets/menus.js` closes it."""
    summary = html.Summary(html.Span(title) if isinstance(title, str) else title)
    return html.Details([summary, html.Div(list(items), className="menu-items")], className="menu")


def notice(title: str, advice: str, *, retry: bool = False) -> Component:
    """A page with nothing else to show. With `retry`, the browser asks for it again until it has."""
    return html.Div([html.H2(title), html.P(advice)], className="notice retry" if retry else "notice")
