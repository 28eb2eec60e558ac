"""The pieces that pages are built from. `assets/widgets.css` and `assets/widgets.js` belong to them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, ctx, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.still import still


def page(content: Sequence[Any], identity: str, look: str, tick: str | None = None) -> Component:
    """A page whose root needs an id. `tick` names the store that `assets/freshness.js` refreshes it by.

    Dash forgets what it knew of the page before only if the outermost component stays, which one with an id does not.
    A click could then take a part of the new page back to how it was first drawn.
    """
    refreshed_by: Any = {"data-tick": tick} if tick else {}
    inner = html.Div(list(content), id=identity, className=look, disable_n_clicks=True, **refreshed_by)
    return html.Div(inner, className="page-root")


def card(title: str, *children: Any, beside: Sequence[Component] = (), note: str = "") -> Component:
    heading = html.Div([html.H2(title), *beside], className="heading")
    return html.Section([heading, *children, *([footnote(note)] if note else [])], className="card")


def footnote(text: str) -> Component:
    return html.P(text, className="footnote")


def problem(text: object) -> Component:
    return html.P(str(text), className="problem", role="alert")


def table(
    headings: Sequence[str], rows: Iterable[Sequence[Any] | Component], *, out: Sequence[bool] = (), look: str = ""
) -> Component:
    """A heading that starts with > is that of numbers, and one that ends with ? gives way on a narrow screen.

    A row is its cells' contents, or a ready-made Tr. `out` marks the rows that do not count.
    """
    kinds = ["number" * text.startswith(">") + " minor" * text.endswith("?") for text in headings]
    head = html.Tr([html.Th(text.strip(">?"), className=kind) for text, kind in zip(headings, kinds, strict=True)])
    body = [
        row
        if isinstance(row, Component)
        else html.Tr(
            [html.Td(cell, className=kind) for cell, kind in zip(row, kinds, strict=True)],
            className="out" if out and out[position] else "",
        )
        for position, row in enumerate(rows)
    ]
    whole = html.Table([html.Thead(head), html.Tbody(body)], className=f"data {look}")
    return html.Div(still(whole), className="scroll")


def button(label: str, identity: str | Json, look: str = "", **more: Any) -> Component:
    """`look` is "primary" or "small". The button is disabled below the role that its page needs."""
    return html.Button(label, id=identity, className=f"button action {look}", **more)


def link(label: str, href: str, look: str = "", **more: Any) -> Component:
    return html.A(label, href=href, className=f"button {look}", **more)


def row_button(label: str, of_what: str, store: str, **data: object) -> Component:
    """A press puts `data`, as text, into the store, so the button needs no id. A `question` in it is asked first."""
    attributes: Any = {f"data-{name}": value for name, value in {"store": store, **data}.items()}
    attributes["aria-label"] = f"{label} {of_what}"
    return html.Button(label, className="row-button action", **attributes)


def pressed() -> Any:
    """The id of the button that this callback answers. Dash also calls back when buttons merely appear."""
    if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:
        raise PreventUpdate
    return ctx.triggered_id


def options(choices: Mapping[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in choices.items() if value]


def select(choices: Mapping[str, str], value: str | None, **more: Any) -> Component:
    """The label of the choice "" shows while nothing is chosen. Only with that choice can it be cleared."""
    usual: Any = {"placeholder": choices.get(""), "clearable": "" in choices, "allowDeselect": False}
    usual["comboboxProps"] = {"keepMounted": False}  # or every list is drawn with the page, unseen
    made: Component = dmc.Select(data=options(choices), value=value or None, **usual | more)
    return made


def dialog(
    name: str, title: str, content: Sequence[Any], label: str, *more: Component, size: str = "lg", lazy: bool = False
) -> Component:
    """Its id is `name-dialog`. The button `name-now`, or Enter, carries it out, and `name-problem` says why not.

    A `lazy` one is not drawn until `open_on_click` opens it.
    """
    refusal = html.P(id=f"{name}-problem", className="problem", role="alert")
    buttons = html.Div([button(label, f"{name}-now", "primary"), *more], className="toolbar")
    made: Component = dmc.Modal(
        html.Div([*content, refusal, buttons], className="form stack"),
        id=f"{name}-dialog",
        title=title,
        size=size,
        className="dialog",
        closeButtonProps={"aria-label": "Close"},
        transitionProps={"duration": 0},
        withinPortal=False,
        keepMounted=not lazy,
    )
    return made


def open_on_click(app: Dash, name: str) -> None:
    """The button `name` opens the dialog of that name. It then stays drawn, or it would forget what was entered."""
    opened = (Output(f"{name}-dialog", each) for each in ("opened", "keepMounted"))
    app.clientside_callback("() => [true, true]", *opened, Input(name, "n_clicks"), prevent_initial_call=True)


def disabling(identity: str) -> Any:
    """For a callback's `running`, so that a second press does not do it twice."""
    return [(Output(identity, "disabled"), True, False)]


def focused() -> Any:
    """The properties of the field that has the cursor when its dialog opens."""
    return {"data-autofocus": True}
