"""The fields and words that the pages for accounts share."""

from datetime import datetime
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets

# Hashing a password takes a moment, and may have to wait its turn.
PATIENCE_S = 60.0
ROLES = {
    "viewer": "Sees everything, and exports",
    "operator": "Also acknowledges and shelves alarms",
    "engineer": "Also imports, makes tests and calibrates",
    "admin": "Also manages accounts and tokens",
}
PASSWORD_ADVICE = "12+ characters"


def text(key: str, label: str, value: str = "", **more: Any) -> Component:
    made: Component = dmc.TextInput(id=f"access-{key}", label=label, value=value, **more)
    return made


def password(key: str, label: str, *, new: bool = True, **more: Any) -> Component:
    kind = "new-password" if new else "current-password"
    made: Component = dmc.PasswordInput(id=f"access-{key}", label=label, value="", autoComplete=kind, **more)
    return made


def choice(key: str, label: str, choices: dict[str, str], value: str) -> Component:
    return widgets.select(choices, value, id=f"access-{key}", label=label)


def done(sentence: str) -> Component:
    return html.P(sentence, role="status")


def when(time: str | None, *, seconds: bool = False) -> Component:
    """In UTC, since these pages belong to no one plant."""
    form = "%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M"
    return html.Time(datetime.fromisoformat(time).strftime(form) if time else "never")
