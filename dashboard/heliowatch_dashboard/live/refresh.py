"""Gathers one refresh of the Live page. The numbers change each time; the pictures only when they are due."""

import asyncio
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.live import cards, maps, trends
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.time_axis import fixed_zone


@dataclass(frozen=True)
class Span:
    label: str
    seconds: int
    redraw_s: int


@dataclass(frozen=True)
class Tile:
    title: str
    conditions: tuple[str, ...]


@dataclass(frozen=True)
class View:
    plant_id: str
    range: str
    theme: str


RANGES = {
    "15min": Span("15 min", 900, 2),
    "1h": Span("1 h", 3600, 5),
    "6h": Span("6 h", 21_600, 15),
    "48h": Span("48 h", 172_800, 30),
}
TILES = {
    "flow": Tile("Flow", ("flow",)),
    "temperatures": Tile("Inlet → outlet", ("t_in", "t_out")),
    "dni": Tile("DNI", ("dni",)),
    "wind": Tile("Wind", ("wind",)),
}
_METHODS = ("power_on", "semi_analytical")
_TEXTS = (*_METHODS, *(f"{m}-budget" for m in _METHODS), *TILES, "state", "trend-note", "wall-caption", "flux-caption")
_FIGURES = ("trend", "wall", "flux", *(f"{name}-trend" for name in TILES))
OUTPUTS = {
    **{f"live-{name}": "children" for name in _TEXTS},
    **{f"live-{name}": "figure" for name in _FIGURES},
    "live-drawn": "data",
    "live-receipt": "data",
}
_MOST_POINTS = 750
_BUDGET_REDRAW_S, _MAP_REDRAW_S, _BACKLOG_REDRAW_S = 10, 2, 5


async def refresh(api: Api, view: View, drawn: Json) -> dict[str, Any]:
    """The new value of each output that changes. `drawn` is what the browser holds from earlier refreshes."""
    try:
        updates = await _gather(api, view, drawn)
    except ApiError as error:
        updates = {"receipt": {"problem": str(error)}}
    return {f"live-{name}": value for name, value in updates.items()}


async def _gather(api: Api, view: View, drawn: Json) -> dict[str, Any]:
    plant, latest, sources, spool, camera, tags = await asyncio.gather(
        *(api.of_plant(view.plant_id, path) for path in ("", "/kpis/latest", "/sources", "/spool", "/camera")),
        api.of_plant(view.plant_id, "/tags", limit=1000),
    )
    updates: dict[str, Any] = {
        **{method: cards.efficiency(latest, method) for method in _METHODS},
        **cards.conditions(latest),
        "state": cards.state(latest, cards.problems(sources["items"], spool, tags["items"], camera)),
        "receipt": receipt(plant, latest),
    }

    now = datetime.fromisoformat(plant["now"])
    backlog = plant["pending_since"] and now - datetime.fromisoformat(plant["pending_since"]) > timedelta(minutes=5)
    redraw_s = min(RANGES[view.range].redraw_s, _BACKLOG_REDRAW_S) if backlog else RANGES[view.range].redraw_s
    updates["trend-note"] = f"Means over {latest['window_s']} s. Every ± and band is U95." + (
        " History is still being analysed." if backlog else ""
    )
    has_value = [latest["kpis"][f"efficiency_{method}"]["value"] is not None for method in _METHODS]
    due = {
        "budgets": [time.time() // _BUDGET_REDRAW_S, *has_value],
        "maps": [time.time() // _MAP_REDRAW_S, view.theme],
        "trends": [time.time() // redraw_s, view.theme, view.range, latest["stale"]],
    }
    parts = {"budgets": _budgets, "maps": _maps, "trends": _trends}
    for part in await asyncio.gather(*(parts[name](api, view, plant) for name in due if due[name] != drawn.get(name))):
        updates |= part
    return updates | {"drawn": due}


async def _budgets(api: Api, view: View, plant: Json) -> dict[str, Any]:
    budgets = await api.of_plant(view.plant_id, "/kpis/budgets")
    return {f"{method}-budget": cards.budget(budgets, method) for method in _METHODS}


async def _maps(api: Api, view: View, plant: Json) -> dict[str, Any]:
    wall, flux = await asyncio.gather(
        *(api.of_plant(view.plant_id, f"/maps/{kind}/latest") for kind in ("wall_temperature", "flux"))
    )
    return {
        "wall": maps.figure(wall, maps.WALL, plant, THEMES[view.theme]),
        "wall-caption": maps.wall_caption(wall, plant),
        "flux": maps.figure(flux, maps.FLUX, plant, THEMES[view.theme]),
        "flux-caption": maps.flux_caption(flux),
    }


async def _trends(api: Api, view: View, plant: Json) -> dict[str, Any]:
    end = datetime.fromisoformat(plant["now"])
    start = end - timedelta(seconds=RANGES[view.range].seconds)
    within = {"start": start.isoformat(), "end": end.isoformat()}
    series = await api.of_plant(view.plant_id, "/kpis/series", **within, names=trends.KPI_NAMES, limit=_MOST_POINTS)
    theme, zone = THEMES[view.theme], fixed_zone(plant["timezone"], end)

    def draw() -> dict[str, Any]:
        sparklines = {f"{name}-trend": trends.sparkline(series, t.conditions, theme, zone) for name, t in TILES.items()}
        return {"trend": trends.main_figure(series, theme, zone, view.range), **sparklines}

    return await asyncio.to_thread(draw)
