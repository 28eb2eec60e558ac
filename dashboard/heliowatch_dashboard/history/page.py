"""The History page's layout. Its address holds `start`, `end`, `kpis`, `tags`, and `at` for the frame."""

from typing import Any
from zoneinfo import ZoneInfo

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.history import content
from heliowatch_dashboard.history.callbacks import MOVES, register
from heliowatch_dashboard.history.period import PRESETS, Period, PeriodError, read_time, write_time
from heliowatch_dashboard.history.plot import KPIS_OF
from heliowatch_dashboard.theme import BLANK, GRAPH_CONFIG, STILL_CONFIG
from heliowatch_dashboard.visit import Visit

__all__ = ["HAS_OWN_REFRESH", "TITLE", "layout", "register"]

TITLE = "History"
HAS_OWN_REFRESH = False
_MOST_TAGS = 16
_DEFAULT_KPIS = {
    "tower": ["efficiency_power_on", "efficiency_semi_analytical", "thermal_power"],
    "trough": ["efficiency", "thermal_power", "incident_power"],
}
_DEFAULT_ROLES = ("flow", "t_in", "t_out")
_EXPORT_STEPS = {"0": "As recorded", "1": "1 s means", "60": "1 min means", "900": "15 min means", "3600": "1 h means"}
_RETRY_MS = 5000


def _graph(name: str, config: Any = STILL_CONFIG) -> Component:
    graph = dcc.Graph(id=f"history-{name}", figure=BLANK, config=config, responsive=True)
    return html.Div(graph, id=f"history-{name}-box", className="plot")


def _buttons(kind: str, labels: dict[str, str]) -> Component:
    buttons = [
        dmc.Button(label, id=f"history-{kind}-{key}", variant="default", px="sm") for key, label in labels.items()
    ]
    group: Component = dmc.ButtonGroup(buttons)
    return group


def _chosen(query: dict[str, str], tags: list[Json], kind: str) -> tuple[list[str], list[str], list[str]]:
    """The link's KPIs and tags, and what is wrong with them."""
    if "kpis" not in query and "tags" not in query:
        first_of_role = {tag["role"]: tag["name"] for tag in reversed(tags)}
        return _DEFAULT_KPIS[kind], [first_of_role[role] for role in _DEFAULT_ROLES if role in first_of_role], []
    kpis, names = (list(dict.fromkeys(filter(None, query.get(key, "").split(",")))) for key in ("kpis", "tags"))
    known = {tag["name"] for tag in tags}
    problems = [f"There is no KPI “{name[:64]}”." for name in kpis if name not in KPIS_OF[kind]][:3]
    problems += [f"There is no tag “{name[:64]}”." for name in names if name not in known][:3]
    names = [name for name in names if name in known]
    problems += [f"Only the first {_MOST_TAGS} tags are shown."] if len(names) > _MOST_TAGS else []
    return [name for name in kpis if name in KPIS_OF[kind]], names[:_MOST_TAGS], problems


def _controls(plant: Json, period: Period, tags: list[Json], kpis: list[str], names: list[str]) -> Component:
    choice: Any = {"searchable": True, "clearable": True, "hidePickedOptions": True}
    start, end = period.typed(plant)
    what = [
        dmc.MultiSelect(
            id="history-kpis",
            label="KPIs",
            data=[{"value": name, "label": kpi.label} for name, kpi in KPIS_OF[plant["kind"]].items()],
            value=kpis,
            **choice,
        ),
        dmc.MultiSelect(
            id="history-tags",
            label="Tags",
            data=[tag["name"] for tag in tags],
            value=names,
            maxValues=_MOST_TAGS,
            limit=200,
            nothingFoundMessage="No such tag",
            **choice,
        ),
    ]
    when = [
        dmc.TextInput(id="history-start", label="From", value=start, debounce=True, w=248),
        dmc.TextInput(id="history-end", label="To", value=end, debounce=True, w=248),
        _buttons("last", {key: key for key in (*PRESETS, "All")}),
        _buttons("move", {key: move.label for key, move in MOVES.items()}),
    ]
    return html.Div([html.Div(what, className="columns"), html.Div(when, className="toolbar")], className="controls")


def _export_card() -> Component:
    steps = [{"value": step, "label": label} for step, label in _EXPORT_STEPS.items()]
    return html.Section(
        [
            html.H2("Export what is plotted"),
            dmc.Select(id="history-export-step", data=steps, value="0", allowDeselect=False, **{"aria-label": "Rows"}),
            _buttons("export", {"csv": "CSV", "xlsx": "Excel", "parquet": "Parquet"}),
            html.P(id="history-export-note", className="footnote", role="status"),
        ],
        className="card export action",
    )


async def layout(visit: Visit) -> Component:
    plant, query = visit.plant, visit.query
    tags = await content.all_tags(visit.api, plant["id"])
    kpis, names, problems = _chosen(query, tags, plant["kind"])
    try:
        period = Period.of_link(query, plant)
        moment = write_time(read_time(query["at"], ZoneInfo(plant["timezone"]))) if "at" in query else None
    except PeriodError as error:
        period, moment = Period.last(1, plant), None
        problems.append(f"{error} The last day is shown instead.")

    advice: Any = ["This plant has no data yet. Connect a source, or ", html.A("import a file", href="import"), "."]
    chooser = [
        _controls(plant, period, tags, kpis, names),
        html.P(" ".join(problems), id="history-problem", className="problem", role="alert"),
        html.P(advice if plant["first_sample"] is None else None),
    ]
    has_face = plant["kind"] == "tower"
    hint = f"Drag to zoom, double-click to go back{', click for the frame' if has_face else ''}."
    trend_heading = [
        html.H2("Trend"),
        html.Span(id="history-note", className="footnote"),
        html.Span(id="history-warning", className="problem"),
        html.Span(hint, className="footnote hint"),
    ]
    trend = [html.Div(trend_heading, className="heading"), _graph("trend", GRAPH_CONFIG)]
    frame = [html.H2("Wall temperature"), html.Div(id="history-frame-caption"), _graph("frame")]
    days = [
        html.Div([html.H2("By day"), html.Span(id="history-days-note", className="footnote")], className="heading"),
        html.Div([_graph("days"), html.Div(id="history-days-table", className="scroll")], className="by-day"),
    ]
    return html.Div(
        [
            html.Section(chooser, className="card chooser action"),
            html.Section(trend, className="card curves"),
            html.Div(
                [*([html.Section(frame, className="card frame")] if has_face else []), _export_card()],
                className="stack side",
            ),
            html.Section(days, className="card days"),
            dcc.Store(id="history-plant", data=plant),
            dcc.Store(id="history-roles", data={tag["name"]: tag["role"] for tag in tags}),
            dcc.Store(id="history-period", data={**period.parameters, "before": []}),
            dcc.Store(id="history-dragged"),
            dcc.Store(id="history-moment", data=moment),
            dcc.Store(id="history-offset-s", data=0),
            dcc.Interval(id="history-retry", interval=_RETRY_MS, disabled=True),
        ],
        className=f"history {plant['kind']}",
    )
