"""The pieces that the views of acceptance tests share."""

import math
import time
from typing import Any

import dash_mantine_components as dmc
from dash import Output, State, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.tests import parts as tests

CONTEXT = [State("acceptance-view", "data"), State("acceptance-plant", "data")]


def address(plant: Json, path: str = "") -> str:
    return f"/plants/{plant['id']}/acceptance{path}"


def button(label: str, name: str, *, primary: bool = False) -> Component:
    return tests.button(label, name, primary=primary, page="acceptance")


def row_button(label: str, of_what: str, path: str) -> Component:
    """`assets/acceptance.js` hands the path of what is to be deleted to the store `acceptance-pressed`."""
    attributes: Any = {"data-path": path, "aria-label": f"{label} {of_what}"}
    return html.Button(label, className="acceptance-row-button action", **attributes)


def dialog(name: str, title: str, content: list[Any], label: str, *more: Component, size: str = "lg") -> Any:
    """The button `name` opens it, and `name-now` carries it out."""
    problem = html.P(id=f"acceptance-{name}-problem", className="problem", role="alert")
    buttons = html.Div([button(label, f"{name}-now", primary=True), *more], className="toolbar")
    form = html.Div([*content, problem, buttons], className="tests stack")
    return dmc.Modal(form, id=f"acceptance-{name}-dialog", title=title, size=size, withinPortal=False, keepMounted=True)


def options(choices: dict[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in choices.items() if value]


def select(choices: dict[str, str], value: str, **named: Any) -> Any:
    """The label of the choice "" shows while nothing is chosen."""
    empty: Any = {"placeholder": choices.get(""), "clearable": "" in choices, "allowDeselect": False}
    return dmc.Select(data=options(choices), value=value or None, **empty, **named)


def busy(name: str) -> Any:
    return [(Output(f"acceptance-{name}-now", "disabled"), True, False)]


def done(name: str) -> str:
    """Closes the dialog and renews the result. What is returned clears its problem."""
    set_props(f"acceptance-{name}-dialog", {"opened": False})
    set_props("acceptance-reload", {"data": time.time()})
    return ""


def scales(result: Json) -> tuple[numbers.Scale, numbers.Scale]:
    """For power and for energy."""
    powers_w = [*(result["energy_test"]["series"]["measured"] if result["energy_test"] else ())]
    powers_w += (
        [run["power"]["measured"]["value"] for run in result["short_test"]["runs"]] if result["short_test"] else []
    )
    power = numbers.power_scale(max(filter(None, powers_w), default=0))
    return power, numbers.Scale(f"{power.unit}h", power.factor / 3600)


def share(fraction: float | None) -> str:
    """In percent, rounded down: what is not complete never reads 100."""
    return numbers.fixed(None if fraction is None else math.floor(1000 * fraction + 1e-9) / 10, 1)


def length(seconds: float) -> str:
    return (
        f"{seconds / 3600:.1f} h"
        if seconds >= 7200
        else f"{seconds / 60:.0f} min"
        if seconds >= 120
        else f"{seconds:.0f} s"
    )
