"""The Receiver page's layout, and its one refresh."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from heliowatch_dashboard import heartbeat, shell
from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.history.period import PeriodError, read_time
from heliowatch_dashboard.live.refresh import RANGES
from heliowatch_dashboard.receiver.looks import KINDS
from heliowatch_dashboard.receiver.refresh import OUTPUTS, View, refresh
from heliowatch_dashboard.theme import BLANK, STILL_CONFIG, THEMES
from heliowatch_dashboard.visit import Visit
from heliowatch_dashboard.widgets import page

TITLE = "Receiver"
HAS_OWN_REFRESH = True
_DEFAULT_RANGE, _DEFAULT_QUANTITY = "1h", "film_temperature"
_ADVISORY = "Advisory only: this is no safety system. Every ± and band is U95."


def _graph(name: str) -> Component:
    graph = dcc.Graph(id=f"receiver-{name}", figure=BLANK, config=STILL_CONFIG, responsive=True)
    return html.Div(graph, className=f"plot {name}-plot")


def _card(name: str, heading: list[Any], *content: Component) -> Component:
    body = html.Div(list(content), className="body" if name == "trend" else "body current")
    return html.Section([html.Div(heading, className="heading"), body], className=f"card {name}-card")


def _map_card(name: str, heading: list[Any], *beside: Component) -> Component:
    pictures = html.Div([_graph(name), *beside], className="pictures")
    return _card(name, heading, pictures, html.Div(id=f"receiver-{name}-caption", className="caption"))


def _replay(plant: Json, text: str | None, span: str) -> tuple[float | None, float]:
    """The end of the trend and the offset from it that put that time in its middle, as far as the present allows."""
    if not text:
        return None, 0
    moment = round(read_time(text, ZoneInfo(plant["timezone"])).timestamp())
    now = round(datetime.fromisoformat(plant["now"]).timestamp())
    if moment > now:
        raise PeriodError("That time has not come yet.")
    end = min(moment + RANGES[span].seconds // 2, now)
    return end, moment - end


async def layout(visit: Visit) -> Component:
    plant, query = visit.plant, visit.query
    geometry = await visit.api.of_plant(plant["id"], "/receiver")
    if geometry["reason"]:
        advice = f"{geometry['reason']} docs/receiver.md lists the keys."
        return html.Div([shell.notice("No tube model for this plant", advice), heartbeat.layout(plant)])
    span = query["range"] if query.get("range") in RANGES else _DEFAULT_RANGE
    try:
        end, offset_s = _replay(plant, query.get("time"), span)
    except PeriodError as error:
        return html.Div([shell.notice("This moment cannot be shown", str(error)), heartbeat.layout(plant)])

    quantity = dmc.Select(
        id="receiver-quantity",
        data=[{"value": name, "label": kind.title} for name, kind in KINDS.items()],
        value=query["map"] if query.get("map") in KINDS else _DEFAULT_QUANTITY,
        allowDeselect=False,
        size="xs",
        **{"aria-label": "Quantity"},
    )
    turned = [_graph("cylinder")] if geometry["shape"] == "cylinder" else []
    words = [html.Div(id=f"receiver-{name}") for name in ("powers", "efficiency")]
    status = [html.Strong(id="receiver-moment", className="current"), html.Span(_ADVISORY, className="footnote")]
    return page(
        [
            html.Div(status, className="status"),
            _map_card("ir", [html.H2("Flux from the IR frame")]),
            _map_card("radiometers", [html.H2("Flux from the radiometers")]),
            _map_card("chosen", [quantity], *turned),
            _card("margins", [html.H2("Margins")], html.Div(id="receiver-margins", className="scroll")),
            _card("powers", [html.H2("Where the power goes, by the tube model")], *words),
            _card("profile", [html.H2("Along the flow, by panel")], _graph("profile")),
            _trend_card(span, offset_s),
            dcc.Store(id="receiver-plant", data=plant["id"]),
            dcc.Store(id="receiver-spans", data={name: each.seconds for name, each in RANGES.items()}),
            dcc.Store(id="receiver-end", data=end),
            dcc.Store(id="receiver-tick"),
            dcc.Store(id="receiver-figures"),
            dcc.Store(id="receiver-drawn", data={}),
            dcc.Store(id="receiver-receipt"),
        ],
        "receiver-page",
        f"receiver {geometry['shape']}",
        tick="receiver-tick",
    )


def _trend_card(span: str, offset_s: float) -> Component:
    spans = [{"value": name, "label": each.label} for name, each in RANGES.items()]
    heading = [
        html.H2(id="receiver-trend-title"),
        dmc.TextInput(id="receiver-goto", placeholder="Go to 2026-06-21 10:15", size="xs", **{"aria-label": "Go to"}),
        html.Button("Play", id="receiver-play", className="button small"),
        html.Button("Back to live", id="receiver-live", className="button small"),
        dmc.SegmentedControl(id="receiver-range", data=spans, value=span, size="xs"),
    ]
    slider = dmc.Slider(
        id="receiver-offset",
        min=-RANGES[span].seconds,
        max=0,
        step=5,
        value=offset_s,
        label=None,
        thumbLabel="Time",
        updatemode="drag",
    )
    return _card("trend", heading, _graph("trend"), html.Div(slider, className="slider"))


def register(app: Dash, api: Api) -> None:
    @app.callback(
        output=[Output(f"receiver-{name}", prop) for name, prop in OUTPUTS.items()],
        inputs=[Input("receiver-tick", "data")],
        state=[
            State("receiver-plant", "data"),
            State("receiver-quantity", "value"),
            State("receiver-range", "value"),
            State("theme", "data"),
            State("receiver-end", "data"),
            State("receiver-offset", "value"),
            State("receiver-drawn", "data"),
        ],
        prevent_initial_call=True,
    )
    async def on_tick(
        tick: int, plant_id: str, quantity: str, span: str, theme: str, end: float | None, offset_s: float, drawn: Json
    ) -> list[Any]:
        view = View(
            plant_id,
            quantity if quantity in KINDS else _DEFAULT_QUANTITY,
            span if span in RANGES else _DEFAULT_RANGE,
            theme if theme in THEMES else "light",
            end,
            offset_s,
        )
        updates = await refresh(api, view, drawn)
        updates["receipt"]["tick"] = tick
        return [updates.get(name, no_update) for name in OUTPUTS]

    @app.callback(
        Output("receiver-end", "data"),
        Output("receiver-offset", "value"),
        Output("receiver-goto", "error"),
        Input("receiver-goto", "n_submit"),
        State("receiver-goto", "value"),
        State("receiver-plant", "data"),
        State("receiver-range", "value"),
        prevent_initial_call=True,
    )
    async def on_goto(submitted: int, text: str | None, plant_id: str, span: str) -> tuple[Any, Any, str | None]:
        try:
            return *_replay(await api.of_plant(plant_id), text, span if span in RANGES else _DEFAULT_RANGE), None
        except (PeriodError, ApiError) as error:
            return no_update, no_update, str(error)

    def in_browser(name: str, *dependencies: Input | State) -> None:
        app.clientside_callback(ClientsideFunction("receiver", name), *dependencies, prevent_initial_call=True)

    place = (State("receiver-end", "data"), State("receiver-offset", "value"), State("receiver-drawn", "data"))
    span = (State("receiver-range", "value"), State("receiver-spans", "data"))
    app.clientside_callback(ClientsideFunction("heliowatch", "received"), Input("receiver-receipt", "data"))
    app.clientside_callback(ClientsideFunction("heliowatch", "drawFigures"), Input("receiver-figures", "data"))
    in_browser("moved", Input("receiver-offset", "value"), Input("receiver-end", "data"), place[2])
    in_browser("choose", Input("receiver-quantity", "value"))
    in_browser("chooseRange", Input("receiver-range", "value"), span[1], *place)
    in_browser("clicked", Input("receiver-trend", "clickData"), *place)
    in_browser("live", Input("receiver-live", "n_clicks"))
    in_browser("play", Input("receiver-play", "n_clicks"), *span, *place)
    in_browser("advance", Input("receiver-receipt", "data"), *span, *place)
