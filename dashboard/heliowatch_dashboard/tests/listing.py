"""The list of tests, with its search and filters."""

from datetime import date, datetime, time, timedelta
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import dash_mantine_components as dmc
from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.entries import read_date, read_number
from heliowatch_dashboard.numbers import MISSING, power_scale
from heliowatch_dashboard.tests import wording
from heliowatch_dashboard.tests.addresses import address, ask
from heliowatch_dashboard.time_axis import clock_time
from heliowatch_dashboard.visit import Visit

_FILTERS: Any = {"type": "tests-filter", "name": ALL}
_TOWER_LIMITS = {"t_in": ("Inlet, °C", 1), "flux": ("Incident flux, kW/m²", 1e3), "wind": ("Wind, m/s", 1)}
_LIMITS = {"tower": _TOWER_LIMITS, "trough": _TOWER_LIMITS | {"flux": ("ANI, W/m²", 1)}}
# A heading, a factor and the decimals.
_Columns: TypeAlias = dict[str, tuple[str, float, int]]
_TOWER_COLUMNS: _Columns = {
    "t_in": (">Inlet\n°C", 1, 0),
    "t_out": (">Outlet\n°C?", 1, 0),
    "flux": (">Incident flux\nkW/m²", 1e-3, 0),
    "wind": (">Wind\nm/s?", 1, 1),
    "efficiency_power_on": (">Power-on\nefficiency, %", 100, 1),
    "efficiency_semi_analytical": (">Semi-analytical\nefficiency, %?", 100, 1),
}
_MOST_SHOWN = 200


def layout(visit: Visit) -> list[Component]:
    def field(name: str, label: str, hint: str, width: int) -> Component:
        named: Any = {"aria-label": label}
        value = visit.query.get(name, "")
        made: Component = dmc.TextInput(
            id={**_FILTERS, "name": name}, value=value, placeholder=hint, debounce=400, w=width, **named
        )
        return made

    def group(title: str, *fields: Component) -> Component:
        return html.Div([html.H3(title), *fields], className="tests-limits")

    filters = [
        group("Search", field("search", "Search", "Name or notes", 240)),
        group("Date", *(field(edge, f"Date {edge}", f"{edge} YYYY-MM-DD", 156) for edge in ("from", "to"))),
        *(
            group(title, *(field(f"{name}_{edge}", f"{title} {edge}", edge, 76) for edge in ("min", "max")))
            for name, (title, _) in _LIMITS[visit.plant["kind"]].items()
        ),
    ]
    table = widgets.link("Table of levels", address(visit.plant, "/new/table"))
    buttons = [
        html.Button("Overlay the ticked tests", id="tests-overlay", className="button"),
        *([table] if visit.plant["kind"] == "tower" else []),
        widgets.link("New test", address(visit.plant, "/new"), "primary"),
    ]
    return [
        html.Div([html.H2("Tests"), html.Div(buttons, className="toolbar")], className="tests-title"),
        html.Section(html.Div(filters, className="toolbar"), className="card"),
        # The group keeps the ticks while the list is drawn anew.
        dmc.CheckboxGroup(
            html.Section(widgets.footnote("Loading…"), id="tests-list", className="card"), id="tests-ticked", value=[]
        ),
        dcc.Interval(id="tests-list-again", interval=3000, disabled=True),
    ]


def register(app: Dash, api: Api) -> None:
    entries = [Input(_FILTERS, "value"), State(_FILTERS, "id")]

    @app.callback(
        Output("tests-list", "children"),
        Output("tests-list-again", "disabled"),
        Input("tests-list-again", "n_intervals"),
        *entries,
        State("tests-plant", "data"),
        running=[(Output("tests-list-again", "max_intervals"), 0, -1)],
    )
    async def on_filter(_: int, values: list[str | None], ids: list[Json], plant: Json) -> tuple[Any, bool]:
        texts = {each["name"]: text for each, value in zip(ids, values, strict=True) if (text := (value or "").strip())}
        try:
            page = await ask(api, plant, "", limit=_MOST_SHOWN, **parameters(texts, plant))
        except ApiError as error:
            return widgets.problem(error), True
        return _found(plant, page, filtered=bool(texts)), not any(test["analysing"] for test in page["items"])

    app.clientside_callback(ClientsideFunction("tests", "remember"), *entries)


def parameters(texts: dict[str, str], plant: Json) -> Json:
    """The API's filters for what is typed. Both dates are included."""
    found: Json = {"search": texts.get("search")}
    for name, parameter, days in (("from", "start", 0), ("to", "end", 1)):
        if name in texts:
            day = min(read_date("Date", texts[name]), date.max - timedelta(1)) + timedelta(days)
            # Where the clocks change at midnight, as in Chile, this is still the first moment of the day.
            found[parameter] = datetime.combine(day, time(), ZoneInfo(plant["timezone"])).isoformat()
    for name, (title, factor) in _LIMITS[plant["kind"]].items():
        found |= {key: read_number(title, texts[key], factor) for key in texts.keys() & {f"{name}_min", f"{name}_max"}}
    return found


def _found(plant: Json, page: Json, filtered: bool) -> list[Component]:
    nouns, columns = (
        ("levels", _TOWER_COLUMNS) if plant["kind"] == "tower" else ("runs", _trough_columns(page["items"]))
    )
    if not page["items"] and filtered:
        return [html.P(f"No test matches. One of a test's {nouns} must be within all the limits. Widen or clear them.")]
    if not page["items"]:
        importing = html.A("Import", href=address(plant, page="import"))
        return [
            html.P(["There are no tests yet. ", importing, " a log, or name a range of stored data with New test."])
        ]
    headings = ["", "Test", "Start", f">{nouns.title()}", *(each for each, *_ in columns.values()), ">Saved\nresults?"]
    note = f"Figures span the {nouns} that are not excluded. Open a test for their uncertainties."
    if page["next"]:
        note += f" These are the newest {_MOST_SHOWN} of {page['total']}; filter to see the others."
    return [widgets.table(headings, (_row(plant, test, columns) for test in page["items"])), widgets.footnote(note)]


def _trough_columns(tests: list[Json]) -> _Columns:
    """One collector gives kilowatts, and a field megawatts."""
    scale = power_scale(max((test["extents"]["thermal_power"]["max"] or 0 for test in tests), default=0))
    return {name: _TOWER_COLUMNS[name] for name in ("t_in", "t_out", "wind")} | {
        "flux": (">ANI\nW/m²", 1, 0),
        "thermal_power": (f">Thermal power\n{scale.unit}?", scale.factor, 1),
        "efficiency": (">Efficiency\n%", 100, 1),
    }


def _row(plant: Json, test: Json, columns: _Columns) -> list[Any]:
    title = [html.A(test["name"], href=address(plant, f"/{test['id']}")), widgets.footnote(test["notes"])]
    tick: Any = {"aria-label": f"Overlay {test['name']}"}
    levels = MISSING if test["levels"] is None else str(test["levels"])
    return [
        dmc.Checkbox(value=str(test["id"]), className="tests-tick", size="xs", **tick),
        html.Div(title, className="tests-name"),
        clock_time(test["start"], plant["timezone"]) if test["start"] else "Table of levels",
        [levels, widgets.footnote("still analysing")] if test["analysing"] else levels,
        *(_extent(test["extents"][name], factor, decimals) for name, (_, factor, decimals) in columns.items()),
        str(test["saved_results"]),
    ]


def _extent(extent: Json, factor: float, decimals: int) -> str:
    return " – ".join(dict.fromkeys(wording.scaled(extent[edge], factor, decimals) for edge in ("min", "max")))
