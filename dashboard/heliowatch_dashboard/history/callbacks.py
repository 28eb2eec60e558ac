"""What the History page does when its user acts. Every change of range goes through the store `history-period`."""

from dataclasses import dataclass
from datetime import timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

from dash import ClientsideFunction, Dash, Input, Output, Patch, State, ctx, html, no_update

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.history import content, plot
from heliowatch_dashboard.history.period import PRESETS, Period, PeriodError, read_time, write_time
from heliowatch_dashboard.theme import BLANK, THEMES, Theme


@dataclass(frozen=True)
class Move:
    """How far each end goes, as a share of the range."""

    label: str
    start_by: float
    end_by: float


MOVES = {"earlier": Move("← Earlier", -0.5, -0.5), "out": Move("Zoom out", -1, 1), "later": Move("Later →", 0.5, 0.5)}
_REMEMBERED = 20
_PENDING = "Data or settings have changed, and parts of this range do not show it yet."
_PLANT, _OFFSET = State("history-plant", "data"), State("history-offset-s", "data")
_PERIOD, _THEME = Input("history-period", "data"), Input("theme", "data")
_CHOICE = [Input("history-kpis", "value"), Input("history-tags", "value")]


def _period(stored: Json) -> Period:
    return Period.read(stored["start"], stored["end"])


def _theme(name: str | None) -> Theme:
    return THEMES.get(name or "", THEMES["light"])


def register(app: Dash, api: Api) -> None:
    _register_navigation(app, api)
    _register_drawing(app, api)
    app.clientside_callback(ClientsideFunction("history", "link"), _PERIOD, *_CHOICE, Input("history-moment", "data"))
    app.clientside_callback(
        ClientsideFunction("history", "download"),
        Output("history-export-note", "children"),
        Output("history-export-note", "className"),
        *(Input(f"history-export-{format}", "n_clicks") for format in ("csv", "xlsx", "parquet")),
        _PLANT,
        State("history-period", "data"),
        *(State(f"history-{name}", "value") for name in ("kpis", "tags", "export-step")),
        prevent_initial_call=True,
    )


def _register_navigation(app: Dash, api: Api) -> None:
    buttons = [*(f"last-{key}" for key in (*PRESETS, "All")), *(f"move-{key}" for key in MOVES)]
    app.clientside_callback(ClientsideFunction("history", "dragged"), Input("history-trend", "relayoutData"))

    @app.callback(
        output=[
            Output("history-period", "data"),
            Output("history-start", "value"),
            Output("history-end", "value"),
            Output("history-problem", "children"),
            # Cleared, or a second double-click would be no change.
            Output("history-trend", "relayoutData"),
        ],
        inputs={
            "dragged": Input("history-dragged", "data"),
            "typed": [Input("history-start", "value"), Input("history-end", "value")],
            "_": [Input(f"history-{button}", "n_clicks") for button in buttons],
        },
        state={"stored": State("history-period", "data"), "plant": _PLANT, "offset_s": _OFFSET},
        prevent_initial_call=True,
    )
    async def navigate(dragged: Json | None, typed: list[str], _: Any, stored: Json, plant: Json, offset_s: int) -> Any:
        control, _, key = str(ctx.triggered_id).removeprefix("history-").partition("-")
        period, dragged = _period(stored), dragged or {}
        before = [*stored["before"], period.parameters][-_REMEMBERED:]
        try:
            if control == "last":
                plant = await api.of_plant(plant["id"])
                period = Period.last(PRESETS[key], plant) if key in PRESETS else Period.everything(plant)
            elif control == "move":
                period = period.moved(MOVES[key].start_by, MOVES[key].end_by)
            elif control != "dragged":
                period = Period.read(typed[0] or "", typed[1] or "", ZoneInfo(plant["timezone"]))
            elif "xaxis.range[0]" in dragged or "xaxis.range[1]" in dragged:
                ends = (dragged.get(f"xaxis.range[{end}]", kept) for end, kept in enumerate(period.parameters.values()))
                period = Period.read(str(next(ends)), str(next(ends)), timezone(timedelta(seconds=offset_s)))
            elif "xaxis.autorange" in dragged:
                period, before = _period(before[-2]) if before[1:] else period.moved(-1, 1), before[:-2]
            else:
                return [no_update] * 5
        except (PeriodError, ApiError) as error:
            return [no_update, no_update, no_update, str(error), no_update]
        return [{**period.parameters, "before": before}, *period.typed(plant), "", None]

    @app.callback(
        output=[Output("history-moment", "data"), Output("history-trend", "figure", allow_duplicate=True)],
        inputs=[Input("history-trend", "clickData")],
        state=[_OFFSET, State("theme", "data"), _PLANT],
        prevent_initial_call=True,
    )
    async def choose_moment(click: Json | None, offset_s: int, theme: str, plant: Json) -> list[Any]:
        if not click or plant["kind"] != "tower":
            return [no_update, no_update]
        zone, figure = timezone(timedelta(seconds=offset_s)), Patch()
        moment = write_time(read_time(click["points"][0]["x"], zone))
        figure["layout"]["shapes"] = plot.cursor(moment, zone, _theme(theme))
        return [moment, figure]


def _register_drawing(app: Dash, api: Api) -> None:
    retry = Input("history-retry", "n_intervals")

    @app.callback(
        output=[
            Output("history-trend", "figure"),
            Output("history-trend-box", "style"),
            Output("history-offset-s", "data"),
            Output("history-note", "children"),
            Output("history-warning", "children"),
            Output("history-retry", "disabled"),
        ],
        inputs=[_PERIOD, *_CHOICE, _THEME, retry],
        state=[_PLANT, State("history-roles", "data"), State("history-moment", "data")],
        # No retry may overtake a slow answer.
        running=[(Output("history-retry", "max_intervals"), 0, -1)],
    )
    async def draw_trend(
        stored: Json, kpis: list[str], tags: list[str], theme: str, _: int, plant: Json, roles: Json, moment: str | None
    ) -> list[Any]:
        if not (kpis or tags):
            return [BLANK, no_update, no_update, "Choose a KPI or a tag above.", "", True]
        period = _period(stored)
        try:
            trend = await content.trend(api, plant, period, kpis, {name: roles[name] for name in tags}, _theme(theme))
        except ApiError as error:
            return [BLANK, no_update, no_update, "", str(error), False]
        trend.figure["layout"]["shapes"] = plot.cursor(moment, period.zone(plant), _theme(theme))
        offset_s = period.zone(plant).utcoffset(None).total_seconds()
        warning = _PENDING if trend.pending else ""
        return [trend.figure, {"minHeight": trend.height_px}, offset_s, trend.note, warning, not trend.pending]

    @app.callback(
        output=[
            Output("history-days", "figure"),
            Output("history-days-box", "hidden"),
            Output("history-days-table", "children"),
            Output("history-days-note", "children"),
        ],
        inputs=[_PERIOD, _THEME, retry],
        state=[_PLANT],
    )
    async def draw_days(stored: Json, theme: str, _: int, plant: Json) -> list[Any]:
        try:
            figure, table, note = await content.days(api, plant, _period(stored), _theme(theme))
        except ApiError as error:
            figure, table, note = None, html.P(str(error), className="problem"), ""
        return [figure or BLANK, figure is None, table, note]

    @app.callback(
        output=[
            Output("history-frame", "figure"),
            Output("history-frame-caption", "children"),
            Output("history-frame-box", "hidden"),
        ],
        inputs=[Input("history-moment", "data"), _PERIOD, _THEME],
        state=[_PLANT],
    )
    async def draw_frame(chosen: str | None, stored: Json, theme: str, plant: Json) -> list[Any]:
        period = _period(stored)
        moment = read_time(chosen, period.zone(plant)) if chosen else None
        if moment is None or not period.start <= moment <= period.end:
            return [BLANK, html.P("Click a moment in the trend to see its IR frame.", className="muted"), True]
        try:
            return [*await content.frame(api, plant, moment, _theme(theme)), False]
        except ApiError as error:
            return [BLANK, html.P(str(error), className="problem"), True]
