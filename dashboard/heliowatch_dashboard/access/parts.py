"""The pieces that the pages for accounts are built from."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

# Hashing a password takes a moment, and may have to wait its turn.
PATIENCE_S = 60.0
ROLES = {
    "viewer": "Sees everything, and exports",
    "operator": "Also acknowledges and shelves alarms",
    "engineer": "Also imports, makes tests and calibrates",
    "admin": "Also manages accounts and tokens",
}
PASSWORD_ADVICE = "12+ characters"


def card(title: str, *children: Any) -> Component:
    return html.Section([html.H2(title), html.Div(list(children), className="stack")], className="card")


def field(key: str, label: str, *, text: str = "", **more: Any) -> Component:
    made: Component = dmc.TextInput(id=f"access-{key}", label=label, value=text, **more)
    return made


def password(name: str, label: str, *, new: bool = True, **more: Any) -> Component:
    kind = "new-password" if new else "current-password"
    made: Component = dmc.PasswordInput(id=f"access-{name}", label=label, value="", autoComplete=kind, **more)
    return made


def choice(name: str, label: str, options: dict[str, str], value: str) -> Component:
    data = [{"value": key, "label": text} for key, text in options.items()]
    made: Component = dmc.Select(id=f"access-{name}", label=label, data=data, value=value, allowDeselect=False)
    return made


def button(label: str, name: str, *, primary: bool = True) -> Component:
    return html.Button(label, id=f"access-{name}", className=f"button action{' primary' if primary else ''}")


def row_button(label: str, name: str, of: str) -> Component:
    named: Any = {"aria-label": f"{label} {of}"}
    return html.Button(label, id={"type": f"access-{name}", "of": of}, className="button small action", **named)


def problem(text: object) -> Component:
    return html.P(str(text), className="problem", role="alert")


def done(text: str) -> Component:
    return html.P(text, role="status")


def table(headings: Sequence[str], rows: Iterable[tuple[bool, Sequence[Any]]]) -> Component:
    """Each row comes with whether it is in force."""
    body = [html.Tr([html.Td(cell) for cell in cells], className="" if active else "muted") for active, cells in rows]
    head = html.Thead(html.Tr([html.Th(heading) for heading in headings]))
    return html.Div(html.Table([head, html.Tbody(body)], className="data"), className="scroll")


def when(time: str | None, *, seconds: bool = False) -> Component:
    """In UTC, since these pages belong to no one plant."""
    form = "%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M"
    return html.Time(datetime.fromisoformat(time).strftime(form) if time else "never")
