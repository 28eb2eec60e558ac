"""The form that makes a test, from a range or from a table of levels. Editing a test uses the same fields."""

from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import TIME_HINT, EntryError, read_time, time_text, zone_label
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit

_FIELDS: Any = {"type": "tests-field", "name": ALL}
ENTRIES = [State(_FIELDS, "value"), State(_FIELDS, "id")]
_TABLE_COLUMNS = {
    "flow": (">Flow\nkg/s", 1, 3),
    "t_in": (">Inlet\n°C", 1, 1),
    "t_out": (">Outlet\n°C", 1, 1),
    "flux": (">Radiometers\nkW/m²", 1e-3, 1),
    "t_amb": (">Air\n°C", 1, 1),
    "wind": (">Wind\nm/s", 1, 1),
    "t_wall": (">Mean wall\n°C", 1, 1),
}
_TABLE_HELP = (
    "One level in each row of a CSV, xlsx or Parquet file. Columns: flow (kg/s), t_in and t_out (°C); flux (kW/m², the "
    "radiometers' mean) for the power-on method; t_wall (°C, the wall's mean), t_amb (°C) and wind (m/s) for the "
    "semi-analytical one. Name any other unit in brackets, as in flow [t/h]."
)


def fields(test: Json, plant: Json, *, timed: bool) -> list[Component]:
    zone = plant["timezone"]

    def text(name: str, label: str, value: str, kind: Any = dmc.TextInput, **more: Any) -> Any:
        return kind(id={**_FIELDS, "name": name}, label=label, value=value, **more)

    def edge(name: str) -> Any:
        value = test.get(name) or ""
        # A time that is missing or bad is shown as it is, and refused when it is sent.
        with suppress(EntryError, ValueError, OverflowError):
            value = time_text(read_time(name, value, zone), zone)
        return text(name, f"{name.title()}, {zone_label(zone)}", value, placeholder=TIME_HINT)

    ratio = "" if test.get("min_ratio") is None else str(test["min_ratio"])
    pairs = text("min_ratio", "Least flux ratio of a pair", ratio, placeholder="As in the plant file")
    return [
        text("name", "Name", test.get("name", "")),
        *([html.Div([edge("start"), edge("end")], className="tests-two")] if timed else []),
        text("notes", "Notes", test.get("notes", ""), dmc.Textarea, autosize=True, minRows=3, maxRows=10),
        *([pairs] if plant["kind"] == "tower" else []),
    ]


def read(values: list[str | None], ids: list[Json], zone: str) -> Json:
    body: Json = {each["name"]: (value or "").strip() for each, value in zip(ids, values, strict=True)}
    if not body["name"]:
        raise EntryError("Give the test a name.")
    for name in ("start", "end"):
        if name in body:
            body[name] = read_time(name.title(), body[name], zone)
    return body | {"min_ratio": body.get("min_ratio") or None}


def layout(visit: Visit, *, from_table: bool) -> list[Component]:
    plant, zone = visit.plant, visit.plant["timezone"]
    given: Json = {name: visit.query[name] for name in ("name", "start", "end") if name in visit.query}
    if from_table:
        upload = dcc.Upload("Drop a table here, or choose a file", id="tests-upload", className="tests-upload action")
        source = [widgets.footnote(_TABLE_HELP), upload, html.Div(id="tests-table-preview")]
    elif plant["first_sample"]:
        first, last = (clock_time(plant[edge], zone) for edge in ("first_sample", "last_sample"))
        source = [widgets.footnote(f"A test spans up to 31 days. Stored data runs from {first} to {last}.")]
    else:
        source = [html.P(["No data is stored yet. ", html.A("Import", href=address(plant, page="import")), " some."])]
    accepting = visit.query.get("for") == "acceptance" and not from_table
    home = address(plant, page="acceptance" if accepting else "tests")
    title = "Analyse a table of levels" if from_table else "New acceptance test" if accepting else "New test"
    buttons = [widgets.button("Create the test", "tests-create", "primary"), widgets.link("Cancel", home)]
    form = [
        html.Div(html.H2(title), className="tests-title"),
        *source,
        *fields(given, plant, timed=not from_table),
        html.P(id="tests-create-problem", className="problem", role="alert"),
        html.Div(buttons, className="toolbar"),
    ]
    stores = [dcc.Store(id="tests-table"), dcc.Store(id="tests-home", data=home)]
    return [html.Section(form, className="card form stack tests-form"), *stores]


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("tests-go", "data", allow_duplicate=True),
        Output("tests-create-problem", "children"),
        Input("tests-create", "n_clicks"),
        *ENTRIES,
        State("tests-table", "data"),
        State("tests-plant", "data"),
        State("tests-home", "data"),
        running=widgets.disabling("tests-create"),
        prevent_initial_call=True,
    )
    async def on_create(
        _: int, values: list[str | None], ids: list[Json], table: Json | None, plant: Json, home: str
    ) -> Any:
        try:
            body = read(values, ids, plant["timezone"])
            if "start" not in body:
                if not (table and "levels" in table):
                    raise EntryError("Choose a table first.")
                body["levels"] = table["levels"]
            test = await ask(api, plant, "", "POST", body=body)
        except ApiError as error:
            return no_update, str(error)
        return f"{home}/{test['id']}", ""

    app.clientside_callback(
        ClientsideFunction("tests", "readTable"),
        Output("tests-table", "data"),
        Input("tests-upload", "contents"),
        State("tests-plant", "data"),
        prevent_initial_call=True,
    )

    @app.callback(Output("tests-table-preview", "children"), Input("tests-table", "data"), prevent_initial_call=True)
    async def on_table(table: Json) -> list[Component]:
        if "levels" not in table:
            return [widgets.problem(table["detail"])]
        rows = (
            [
                number,
                *(wording.scaled(level[name], factor, places) for name, (_, factor, places) in _TABLE_COLUMNS.items()),
            ]
            for number, level in enumerate(table["levels"], 1)
        )
        headings = ["Level", *(heading for heading, *_ in _TABLE_COLUMNS.values())]
        return [widgets.table(headings, rows), *map(widgets.footnote, table["notes"])]
