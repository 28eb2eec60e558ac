"""What surrounds a result, be it a test's or an acceptance test's: its title, its notices, and saving it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.theme import THEMES, Theme
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit

_MOST_SENTENCES = 30


@dataclass(frozen=True)
class Frame:
    """`page` is the page's name in an address, and starts its ids. `suffix` follows a test's number in the API.

    The page itself fills the store `result` from `fetch`, whenever the store `reload` changes. The store `view` has the
    test's `id`, the number of the `saved` result on show, and the API's routes to the test and to what is on show.
    """

    page: str
    suffix: str
    list_title: str

    @property
    def context(self) -> list[State]:
        return [State(f"{self.page}-view", "data"), State(f"{self.page}-plant", "data")]

    @property
    def dimming(self) -> Any:
        """For the `running` of the callback that fetches: the result before must not pass for the new one."""
        return [(Output(f"{self.page}-body", "className"), "tests-body stack renewing", "tests-body stack")]

    def whole(self, visit: Visit, content: Sequence[Component]) -> Component:
        """Any view of the page. The browser goes to the address that is put into the store `go`."""
        stores = [dcc.Store(id=f"{self.page}-plant", data=visit.plant), dcc.Store(id=f"{self.page}-go")]
        # With an id of its own, a view inherits nothing from the parts of the same name in the view before it.
        identity = "-".join([self.page, "at", *visit.steps])
        return widgets.page([*content, *stores], identity, f"tests stack {self.page}")

    def view(self, test_id: int, saved: int | None) -> Json:
        route = f"/{test_id}{self.suffix}"
        shown = route if saved is None else f"{route}/saved/{saved}"
        return {"id": test_id, "saved": saved, "route": route, "shown": shown}

    def layout(
        self, plant: Json, view: Json, test: Json, links: Sequence[Component], buttons: Sequence[Component]
    ) -> list[Component]:
        """`links` follow the test's range, and `buttons` come before those for the report."""
        page, saved, report = self.page, view["saved"], f"/api/v1{address(plant, view['shown'])}/report"
        last = widgets.button("Save this result", f"{page}-save", "primary")
        if saved is not None:
            last = widgets.link("Back to the test", address(plant, f"/{view['id']}", page), "primary")
        toolbar = [
            *buttons,
            widgets.link("Open the report", report, target="_blank"),
            widgets.link("Download the report", f"{report}?download=true"),
            last,
        ]
        span = "A table of ready-averaged levels"
        if test["start"]:
            span = " to ".join(clock_time(test[edge], plant["timezone"]) for edge in ("start", "end"))
        line: list[Any] = [html.A(self.list_title, href=address(plant, page=page)), f" · {span}"]
        line += [part for link in links for part in (" · ", link)]
        title = [
            html.H2(test["name"] if saved is None else f"{test['name']} · saved result {saved}"),
            html.P(line, className="muted"),
            html.P(test["notes"], className="tests-text"),
        ]
        news = [html.Div(id=f"{page}-{name}") for name in ("problem", "status", "doubt")]
        waiting = html.Section("Analysing the range…" if saved is None else "Loading…", className="card")
        return [
            html.Div([html.Div(title), html.Div(toolbar, className="toolbar")], className="tests-title"),
            html.Div([*news, html.Div(id=f"{page}-since", className="tests-since")], className="tests-news"),
            html.Div(waiting, id=f"{page}-body", className="tests-body stack"),
            *([self._save_dialog()] if saved is None else []),
            dcc.Store(id=f"{page}-view", data=view),
            *(dcc.Store(id=f"{page}-{name}") for name in ("result", "reload", "pressed")),
        ]

    def _save_dialog(self) -> Component:
        content = [
            widgets.footnote("A saved result keeps its inputs, its configuration and its report, and never changes."),
            dmc.TextInput(id=f"{self.page}-save-note", label="Note, if you wish", **widgets.focused()),
        ]
        return widgets.dialog(f"{self.page}-save", "Save this result", content, "Save", lazy=True)

    def renew(self) -> None:
        set_props(f"{self.page}-reload", {"data": time.time()})

    def done(self, dialog: str) -> str:
        """Closes the dialog and renews the result. What is returned clears the dialog's problem."""
        set_props(f"{self.page}-{dialog}-dialog", {"opened": False})
        self.renew()
        return ""

    def register(self, app: Dash, api: Api, body: Callable[[Json, Theme, bool], list[Component]]) -> None:
        """`body` draws a result, and is told whether it can be edited."""
        page = self.page
        app.clientside_callback(ClientsideFunction("tests", "go"), Input(f"{page}-go", "data"))
        widgets.open_on_click(app, f"{page}-save")

        @app.callback(
            Output(f"{page}-body", "children"),
            Output(f"{page}-status", "children"),
            Input(f"{page}-result", "data"),
            Input("theme", "data"),
            State(f"{page}-view", "data"),
        )
        async def draw(result: Json | None, theme: str, view: Json) -> Any:
            if result is None:
                return no_update, no_update
            if "problem" in result:
                return [], widgets.problem(result["problem"])
            notes = (html.P(note, className="muted") for note in result["notes"])
            status = [*map(widgets.problem, wording.warnings(result)), *notes]
            return body(result, THEMES.get(theme, THEMES["light"]), view["saved"] is None), status

        # It analyses the range once more, so it waits until the result has come.
        @app.callback(
            Output(f"{page}-since", "children"),
            Input(f"{page}-result", "modified_timestamp"),
            *self.context,
        )
        async def since_saving(arrived_ms: int | None, view: Json, plant: Json) -> list[Component]:
            if (arrived_ms or 0) <= 0:
                return []
            try:
                entries = (await ask(api, plant, f"{view['route']}/saved", limit=1000))["items"]
                entry = next((each for each in entries if view["saved"] in (None, each["number"])), None)
                if entry is None:
                    return []
                changes = await ask(api, plant, f"{view['route']}/saved/{entry['number']}/changes")
            except ApiError as error:
                return [widgets.problem(error)]
            numbers = sorted(each["number"] for each in entries)
            links = [html.A(str(each), href=address(plant, f"/{view['id']}/saved/{each}", page)) for each in numbers]
            return _since(entry, changes, plant, links)

        @app.callback(
            Output(f"{page}-save-problem", "children"),
            Input(f"{page}-save-now", "n_clicks"),
            State(f"{page}-save-note", "value"),
            *self.context,
            running=widgets.disabling(f"{page}-save-now"),
            prevent_initial_call=True,
        )
        async def on_save(_: int, note: str | None, view: Json, plant: Json) -> str:
            try:
                entry = await ask(api, plant, f"{view['route']}/saved", "POST", body={"note": note or ""})
            except ApiError as error:
                return str(error)
            set_props(f"{page}-go", {"data": address(plant, f"/{view['id']}/saved/{entry['number']}", page)})
            return ""


TEST = Frame("tests", "", "All tests")
ACCEPTANCE = Frame("acceptance", "/acceptance", "All acceptance tests")


async def fetch(api: Api, view: Json, plant: Json) -> Json:
    """The result on show, or only the `problem` that there is none."""
    try:
        return await ask(api, plant, f"{view['route']}/result" if view["saved"] is None else view["shown"])
    except ApiError as error:
        return {"problem": str(error)}


def _since(entry: Json, changes: Json, plant: Json, links: list[Any]) -> list[Component]:
    note = f": {entry['note'].rstrip('.')}" if entry["note"] else ""
    made = (
        f"Saved result {entry['number']} is from {clock_time(entry['saved'], plant['timezone'])}, with configuration "
        f"revision {entry['revision']}{note}."
    )
    # An acceptance test is compared as it is now, so its edits are among the causes. A test is compared as it was.
    with_edits = bool(set(changes["edits"]) & set(changes["causes"]))
    which = " for the test as it was then" if changes["edits"] and not with_edits else ""
    verdict = "" if changes["changed"] else f"Today's data and configuration give the same result{which}."
    shown = html.P([" ".join([made, verdict, *changes["edits"]]), html.Span(["Open saved result", *links])])
    if not changes["changed"]:
        return [shown]
    lists = [
        html.Div([html.H3(title), html.Ul([html.Li(text) for text in _first(changes[key])])])
        for title, key in (("Why", "causes"), ("What", "differences"))
    ]
    cause = "Later changes" if with_edits else "Later data or calibration"
    warning = widgets.problem(f"{cause} would change saved result {entry['number']}.")
    return [shown, warning, html.Div(lists, className="columns")]


def _first(sentences: list[str]) -> list[str]:
    rest = sentences[_MOST_SENTENCES:]
    return sentences[:_MOST_SENTENCES] + [f"And {len(rest)} more."] * bool(rest)
