"""The form that attaches the model's projection. `assets/acceptance.js` sends the file straight to the API."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.entries import TIME_HINT, zone_label
from heliowatch_dashboard.tests.frame import ACCEPTANCE

_READING: Any = {"type": "acceptance-reading", "name": ALL}
_CHOICES: Any = {"type": "acceptance-choice", "name": ALL}
_LABELS = {
    "column": "Column of thermal power",
    "unit": "Its unit",
    "efficiency_column": "Column of efficiency",
    "stamps": "Time stamps",
    "step_s": "Step, s",
    "ignore_year": "Year",
    "timezone": "Time zone",
    "date_order": "Order of the date",
    "decimal": "Decimal mark",
    "sheet": "Sheet",
    "time_column": "Time column",
    "time_unit": "Plain numbers count",
    "start": "Elapsed times count from",
}
_STAMPS = {
    "": "Choose",
    "start": "At the start of each step",
    "middle": "In its middle, or of an instant",
    "end": "At its end",
}
_HELP = (
    "A time series of thermal power from the agreed model, run with the weather of the test, as CSV, xlsx or Parquet. "
    "SAM's data tables are read as they are saved: in standard time, with each stamp at the start of its step."
)


def _field(kind: Any, name: str, choices: dict[str, str] | None = None, hint: str = "") -> Any:
    named: Any = {"id": {**kind, "name": name}, "label": _LABELS[name], "value": ""}
    if choices is None:
        return dmc.TextInput(placeholder=hint, debounce=kind is _READING, **named)
    return widgets.select(choices, **named)


def dialog(plant: Json) -> list[Component]:
    def found(*choices: str) -> dict[str, str]:
        return {"": "As the file shows"} | {each: each for each in choices}

    upload = dcc.Upload(
        html.Span("Drop the model's file here, or choose it", id="acceptance-file"),
        id="acceptance-upload",
        className="tests-upload action",
    )
    main = [
        _field(_CHOICES, "column", {"": "Choose"}),
        _field(_CHOICES, "unit", hint="As the column states"),
        _field(_CHOICES, "efficiency_column", {"": "None"}),
        _field(_CHOICES, "stamps", _STAMPS),
        _field(_READING, "timezone", hint=f"The plant's, {zone_label(plant['timezone'])}"),
        _field(_CHOICES, "ignore_year", {"": "As in the file", "true": "Move the rows to the test's"}),
    ]
    more = [
        _field(_CHOICES, "step_s", hint="The rows' spacing"),
        _field(_READING, "date_order", found("dmy", "mdy", "ymd")),
        _field(_READING, "decimal", found("point", "comma")),
        _field(_READING, "sheet"),
        _field(_READING, "time_column"),
        _field(_READING, "time_unit", found("s", "min", "h", "epoch", "excel")),
        _field(_READING, "start", hint=TIME_HINT),
    ]
    content = [
        widgets.footnote(_HELP),
        upload,
        html.Div(main, className="tests-two"),
        html.Details([html.Summary("More options", className="muted"), html.Div(more, className="tests-two")]),
    ]
    return [
        widgets.dialog(
            "acceptance-projection", "The model's projection", content, "Attach it", size="760px", lazy=True
        ),
        dcc.Store(id="acceptance-columns"),
        dcc.Store(id="acceptance-attached"),
    ]


def register(app: Dash, api: Api) -> None:
    app.clientside_callback(
        ClientsideFunction("acceptance", "readColumns"),
        Output("acceptance-columns", "data"),
        Input("acceptance-upload", "contents"),
        Input(_READING, "value"),
        State(_READING, "id"),
        State("acceptance-upload", "filename"),
        *ACCEPTANCE.context,
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("acceptance", "attach"),
        Output("acceptance-attached", "data"),
        Input("acceptance-projection-now", "n_clicks"),
        State("acceptance-upload", "contents"),
        *(State(fields, part) for fields in (_READING, _CHOICES) for part in ("value", "id")),
        State("acceptance-upload", "filename"),
        *ACCEPTANCE.context,
        prevent_initial_call=True,
    )

    @app.callback(
        Output("acceptance-projection-problem", "children", allow_duplicate=True),
        Output("acceptance-file", "children"),
        Input("acceptance-columns", "data"),
        State(_CHOICES, "value"),
        State(_CHOICES, "id"),
        prevent_initial_call=True,
    )
    async def on_columns(found: Json | None, values: list[str | None], ids: list[Json]) -> tuple[Any, Any]:
        if not found:
            return no_update, no_update
        # What was right for the file before would shift this one's times without a word.
        if found.get("stamps") or found["fresh"]:
            set_props({**_CHOICES, "name": "stamps"}, {"value": found.get("stamps")})
        if "columns" not in found:
            return _with_labels(found["detail"]), found["name"]
        chosen = {each["name"]: value for each, value in zip(ids, values, strict=True)}
        names = {column["name"]: column["name"] for column in found["columns"]}
        thermal = [column["name"] for column in found["columns"] if column["thermal"]] or list(names)
        for name, only in (("column", thermal), ("efficiency_column", [])):
            value = chosen[name] if chosen[name] in names else only[0] if len(only) == 1 else None
            set_props({**_CHOICES, "name": name}, {"data": widgets.options(names), "value": value})
        return "", found["name"]

    @app.callback(
        Output("acceptance-projection-problem", "children"),
        Input("acceptance-attached", "data"),
        prevent_initial_call=True,
    )
    async def on_attached(reply: Json | None) -> Any:
        if not reply:
            return no_update
        return _with_labels(reply["detail"]) if "detail" in reply else ACCEPTANCE.done("projection")


def _with_labels(problem: str) -> str:
    """The API spells an option as the command line does."""

    def label(found: re.Match[str]) -> str:
        name = found[1].replace("-", "_")
        return f"“{_LABELS[name]}”" if name in _LABELS else found[0]

    return re.sub(r"--([a-z-]+)", label, problem)
