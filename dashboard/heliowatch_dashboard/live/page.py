"""The Live page's layout, and its one refresh."""

from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.live.refresh import RANGES, TOWER, TROUGH, Screen, View, refresh
from heliowatch_dashboard.theme import BLANK, GRAPH_CONFIG, STILL_CONFIG, THEMES
from heliowatch_dashboard.visit import Visit

TITLE = "Live"
HAS_OWN_REFRESH = True
_DEFAULT_RANGE = "1h"


def _graph(name: str, config: Any = STILL_CONFIG) -> Component:
    return html.Div(dcc.Graph(id=name, figure=BLANK, config=config, responsive=True), className="plot")


def _method_card(name: str, title: str, colour: str) -> Component:
    return html.Section(
        [
            html.Div([html.H2(title), html.Div(id=name, className="current")], className="result"),
            html.Div(id=f"{name}-budget", className="budget current"),
        ],
        className=f"card method {colour}",
    )


def _card(name: str, title: str, classes: str = "") -> Component:
    return html.Section([html.H2(title), html.Div(id=name, className="current")], className=f"card {classes}".strip())


def _map_card(name: str, title: str) -> Component:
    picture = html.Div([html.P(id=f"live-{name}-caption"), _graph(f"live-{name}")], className="current")
    return html.Section([html.H2(title), picture], className="card map")


def _tower_cards(plant: Json) -> tuple[list[Component], Component]:
    """Those of the top row, and the column at the side."""
    top = [
        _method_card("live-power_on", "Efficiency, power-on", "power_on"),
        _method_card("live-semi_analytical", "Efficiency, semi-analytical", "semi_analytical"),
    ]
    cards = [_map_card("wall", "Wall temperature"), _map_card("flux", "Incident flux")]
    return top, html.Div(cards, className="maps wide" if plant["width_m"] > plant["height_m"] else "maps")


def _field_cards(plant: Json) -> tuple[list[Component], Component]:
    top = [
        _method_card("field-efficiency", f"Efficiency, on {plant['efficiency_basis'].upper()}", "power_on"),
        _card("field-progress", "Steady-state test", "test-run"),
    ]
    side = [_card("field-criteria", "Criteria", "criteria"), _card("field-runs", "Valid runs, last 24 h", "valid-runs")]
    return top, html.Div(side, className="runs")


async def layout(visit: Visit) -> Component:
    plant, query = visit.plant, visit.query
    screen, (top, side) = (TOWER, _tower_cards(plant)) if plant["kind"] == "tower" else (TROUGH, _field_cards(plant))
    of = screen.prefix
    chooser = dmc.SegmentedControl(
        id="live-range",
        data=[{"value": name, "label": span.label} for name, span in RANGES.items()],
        value=query["range"] if query.get("range") in RANGES else _DEFAULT_RANGE,
        size="xs",
        className="action",
    )
    heading = [html.H2("Trend"), html.Span(id=f"{of}-trend-note", className="footnote"), chooser]
    tiles = [
        html.Section(
            [
                html.Div([html.H2(tile.title), html.Span(id=f"{of}-{name}", className="current")], className="heading"),
                html.Div(id=f"{of}-{name}-trend", className="sparkline"),
            ],
            className="card tile",
        )
        for name, tile in screen.tiles.items()
    ]
    trend = [html.Div(heading, className="heading"), _graph(f"{of}-trend", GRAPH_CONFIG)]
    refreshed_by: Any = {"data-tick": f"{of}-tick"}
    return html.Div(
        [
            html.Div(top, className="methods"),
            html.Div(_card(f"{of}-state", "Thermal power"), className="summary"),
            html.Div(html.Section(trend, className="card"), className="trend"),
            html.Div(tiles, className="tiles"),
            side,
            dcc.Store(id="live-plant", data=plant["id"]),
            dcc.Store(id=f"{of}-tick"),
            dcc.Store(id=f"{of}-figures"),
            dcc.Store(id=f"{of}-drawn", data={}),
            dcc.Store(id=f"{of}-receipt"),
        ],
        className=f"live {plant['kind']}",
        **refreshed_by,
    )


def register(app: Dash, api: Api) -> None:
    for screen in (TOWER, TROUGH):
        _register_refresh(app, api, screen)
    app.clientside_callback(ClientsideFunction("heliowatch", "chooseRange"), Input("live-range", "value"))


def _register_refresh(app: Dash, api: Api, screen: Screen) -> None:
    of, outputs = screen.prefix, screen.outputs

    @app.callback(
        output=[Output(f"{of}-{name}", prop) for name, prop in outputs.items()],
        inputs=[Input(f"{of}-tick", "data")],
        state=[
            State("live-plant", "data"),
            State("live-range", "value"),
            State("theme", "data"),
            State(f"{of}-drawn", "data"),
        ],
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, plant_id: str, span: str, theme: str, drawn: Json) -> list[Any]:
        view = View(plant_id, span if span in RANGES else _DEFAULT_RANGE, theme if theme in THEMES else "light")
        updates = await refresh(api, screen, view, drawn)
        updates["receipt"]["tick"] = tick
        return [updates.get(name, no_update) for name in outputs]

    app.clientside_callback(ClientsideFunction("heliowatch", "drawFigures"), Input(f"{of}-figures", "data"))
    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input(f"{of}-receipt", "data"))
