"""The Live page's layout, and its one refresh."""

from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.live.refresh import OUTPUTS, RANGES, TILES, View, refresh
from heliowatch_dashboard.theme import BLANK, GRAPH_CONFIG, STILL_CONFIG, THEMES
from heliowatch_dashboard.visit import Visit

TITLE = "Live"
HAS_OWN_REFRESH = True
_DEFAULT_RANGE = "1h"


def _graph(name: str, config: Any = STILL_CONFIG) -> Component:
    return html.Div(dcc.Graph(id=name, figure=BLANK, config=config, responsive=True), className="plot")


def _method_card(method: str, title: str) -> Component:
    return html.Section(
        [
            html.Div([html.H2(title), html.Div(id=f"live-{method}", className="current")], className="result"),
            html.Div(id=f"live-{method}-budget", className="budget current"),
        ],
        className=f"card method {method}",
    )


def _map_card(name: str, title: str) -> Component:
    picture = html.Div([html.P(id=f"live-{name}-caption"), _graph(f"live-{name}")], className="current")
    return html.Section([html.H2(title), picture], className="card map")


async def layout(visit: Visit) -> Component:
    plant, query = visit.plant, visit.query
    chooser = dmc.SegmentedControl(
        id="live-range",
        data=[{"value": name, "label": span.label} for name, span in RANGES.items()],
        value=query["range"] if query.get("range") in RANGES else _DEFAULT_RANGE,
        size="xs",
        className="action",
    )
    heading = [html.H2("Trend"), html.Span(id="live-trend-note", className="footnote"), chooser]
    tiles = [
        html.Section(
            [
                html.Div([html.H2(tile.title), html.Span(id=f"live-{name}", className="current")], className="heading"),
                _graph(f"live-{name}-trend"),
            ],
            className="card tile",
        )
        for name, tile in TILES.items()
    ]
    state = html.Section([html.H2("Thermal power"), html.Div(id="live-state", className="current")], className="card")
    trend = html.Section([html.Div(heading, className="heading"), _graph("live-trend", GRAPH_CONFIG)], className="card")
    cards = [
        _method_card("power_on", "Efficiency, power-on"),
        _method_card("semi_analytical", "Efficiency, semi-analytical"),
    ]
    refreshed_by: Any = {"data-tick": "live-tick"}
    return html.Div(
        [
            html.Div(cards, className="methods"),
            html.Div(state, className="summary"),
            html.Div(trend, className="trend"),
            html.Div(tiles, className="tiles"),
            html.Div([_map_card("wall", "Wall temperature"), _map_card("flux", "Incident flux")], className="maps"),
            dcc.Store(id="live-plant", data=plant["id"]),
            dcc.Store(id="live-tick"),
            dcc.Store(id="live-drawn", data={}),
            dcc.Store(id="live-receipt"),
        ],
        className="live",
        **refreshed_by,
    )


def register(app: Dash, api: Api) -> None:
    @app.callback(
        output=[Output(name, prop) for name, prop in OUTPUTS.items()],
        inputs=[Input("live-tick", "data")],
        state=[
            State("live-plant", "data"),
            State("live-range", "value"),
            State("theme", "data"),
            State("live-drawn", "data"),
        ],
        prevent_initial_call=True,
    )
    async def on_tick(tick: int, plant_id: str, span: str, theme: str, drawn: Json) -> list[Any]:
        view = View(plant_id, span if span in RANGES else _DEFAULT_RANGE, theme if theme in THEMES else "light")
        updates = await refresh(api, view, drawn)
        updates["live-receipt"]["tick"] = tick
        return [updates.get(name, no_update) for name in OUTPUTS]

    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("live-receipt", "data"))
    app.clientside_callback(ClientsideFunction("heliowatch", "chooseRange"), Input("live-range", "value"))
