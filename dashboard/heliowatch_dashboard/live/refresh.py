"""Gathers one refresh of the Live page. The numbers change each time; the pictures only when they are due.

While results flow, the page asks again as soon as it is answered, and a refresh with nothing new waits for the next
second's. New numbers go out at once, and what takes longer follows in a refresh of its own.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import partial
from typing import Any, TypeAlias

from pydantic_core import to_json

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.live import cards, field_cards, maps, present, sparklines, trends
from heliowatch_dashboard.theme import THEMES, Theme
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


# New values by the name of their component, without the screen's prefix.
Updates: TypeAlias = dict[str, Any]
Part: TypeAlias = Callable[[Api, View, Json], Awaitable[Updates]]


@dataclass(frozen=True)
class Screen:
    """What one kind of plant shows. `numbers` change at each refresh, and each of `parts` every so many seconds."""

    prefix: str
    tiles: Mapping[str, Tile]
    texts: tuple[str, ...]
    figures: tuple[str, ...]
    numbers: Callable[[Json, Json, list[str]], Updates]
    parts: Mapping[str, tuple[Part, int]]
    trends: Part

    @property
    def plots(self) -> tuple[str, ...]:
        return (*self.figures, "trend")

    @property
    def outputs(self) -> dict[str, str]:
        """`figures` has each plot that changes, as JSON by its id, for `assets/figures.js` to draw."""
        small = (f"{name}-trend" for name in self.tiles)
        texts = dict.fromkeys((*self.texts, *self.tiles, *small, "state", "trend-note"), "children")
        return texts | dict.fromkeys(("figures", "drawn", "receipt"), "data")


RANGES = {
    "15min": Span("15 min", 900, 2),
    "1h": Span("1 h", 3600, 5),
    "6h": Span("6 h", 21_600, 15),
    "48h": Span("48 h", 172_800, 30),
}
_METHODS = ("power_on", "semi_analytical")
_MOST_POINTS = 750
_BUDGET_REDRAW_S, _MAP_REDRAW_S, _BACKLOG_REDRAW_S, _PROGRESS_REDRAW_S = 10, 2, 5, 2
_LONGEST_RUN_S = 7200


async def refresh(api: Api, screen: Screen, view: View, drawn: Json) -> Updates:
    """The new value of each output that changes. `drawn` is what the browser holds from earlier refreshes."""
    try:
        return await _gather(api, screen, view, drawn)
    except ApiError as error:
        return {"receipt": {"problem": str(error)}}


async def _gather(api: Api, screen: Screen, view: View, drawn: Json) -> Updates:
    arrived, latest = time.monotonic(), await present.latest(api, view.plant_id)
    status = await present.status(api, view.plant_id, latest.reply["time"])
    due, shown = _due(screen, view, status.plant, latest.reply), [latest.reply["time"], status.problems]
    pictures = [name for name in due if due[name] != drawn.get(name)]
    if latest.is_flowing and not pictures and shown == drawn.get("numbers"):
        latest = await present.following(api, view.plant_id, latest)
    shown[0] = latest.reply["time"]
    # A picture that is only due by the clock can wait, but not twice: on a slow link every refresh has new numbers.
    can_wait = latest.is_flowing and not drawn.get("put_off") and shown != drawn.get("numbers")
    put_off = [name for name in pictures if can_wait and due[name][1:] == drawn.get(name, [])[1:]]

    updates = screen.numbers(status.plant, latest.reply, status.problems) | cards.conditions(latest.reply)
    updates["trend-note"] = f"Means over {latest.reply['window_s']} s. Every ± and band is U95." + (
        " History is still being analysed." if _has_backlog(status.plant) else ""
    )
    updates |= await _pictures(api, screen, view, status.plant, {n: due[n] for n in pictures if n not in put_off})
    # The browser counts the age from when it asked.
    timing = {"age_s": latest.age_s(arrived), "again": latest.is_flowing}
    kept = {name: drawn[name] for name in put_off} | {"numbers": shown, "put_off": bool(put_off)}
    return updates | {"receipt": receipt(status.plant, latest.reply) | timing, "drawn": due | kept}


async def _pictures(api: Api, screen: Screen, view: View, plant: Json, due: dict[str, list[Any]]) -> Updates:
    """Figures are shared as text, since writing their numbers out for each viewer would take longer than all else."""
    parts = {name: part for name, (part, _) in screen.parts.items()} | {"trends": screen.trends}

    async def draw(name: str) -> Updates:
        found = await parts[name](api, view, plant)
        return found | {
            plot: to_json(found[plot], inf_nan_mode="null").decode() for plot in screen.plots if plot in found
        }

    updates: Updates = {}
    keys = {name: (view.plant_id, screen.prefix, name, *due[name]) for name in due}
    for part in await asyncio.gather(*(api.sharing.once(keys[n], present.SHARED_S, partial(draw, n)) for n in due)):
        updates |= part
    figures = {f"{screen.prefix}-{plot}": updates.pop(plot) for plot in screen.plots if plot in updates}
    return updates | ({"figures": figures} if figures else {})


def _has_backlog(plant: Json) -> bool:
    now, since = datetime.fromisoformat(plant["now"]), plant["pending_since"]
    return bool(since) and now - datetime.fromisoformat(since) > timedelta(minutes=5)


def _due(screen: Screen, view: View, plant: Json, latest: Json) -> dict[str, list[Any]]:
    """For each picture, the number of its period, and then all else that it depends on."""
    redraw_s = RANGES[view.range].redraw_s
    redraw_s = min(redraw_s, _BACKLOG_REDRAW_S) if _has_backlog(plant) else redraw_s
    has_value = [kpi["value"] is not None for kpi in latest["kpis"].values() if kpi["unit"] == "1"]
    due = {name: [time.time() // every_s, view.theme, *has_value] for name, (_, every_s) in screen.parts.items()}
    return due | {"trends": [time.time() // redraw_s, view.theme, view.range, latest["stale"]]}


def _tower_numbers(plant: Json, latest: Json, problems: list[str]) -> Updates:
    return {method: cards.efficiency(latest, method) for method in _METHODS} | {"state": cards.state(latest, problems)}


def _field_numbers(plant: Json, latest: Json, problems: list[str]) -> Updates:
    return {"efficiency": field_cards.efficiency(plant, latest), "state": field_cards.state(latest, problems)}


async def _tower_budgets(api: Api, view: View, plant: Json) -> Updates:
    budgets = await api.of_plant(view.plant_id, "/kpis/budgets")
    return {f"{method}-budget": cards.budget(budgets, f"efficiency_{method}") for method in _METHODS}


async def _field_budget(api: Api, view: View, plant: Json) -> Updates:
    return {"efficiency-budget": field_cards.budget(await api.of_plant(view.plant_id, "/kpis/budgets"))}


async def _maps(api: Api, view: View, plant: Json) -> Updates:
    wall, flux = await asyncio.gather(
        *(api.of_plant(view.plant_id, f"/maps/{kind}/latest") for kind in ("wall_temperature", "flux"))
    )
    return {
        "wall": maps.figure(wall, maps.WALL, plant, THEMES[view.theme]),
        "wall-caption": maps.wall_caption(wall, plant),
        "flux": maps.figure(flux, maps.FLUX, plant, THEMES[view.theme]),
        "flux-caption": maps.flux_caption(flux),
    }


async def _progress(api: Api, view: View, plant: Json) -> Updates:
    found = await api.of_plant(view.plant_id, "/runs/progress")
    return {"progress": field_cards.progress(plant, found), "criteria": field_cards.criteria(found)}


async def _runs(api: Api, view: View, plant: Json) -> Updates:
    return {"runs": field_cards.runs(plant, await api.of_plant(view.plant_id, "/runs", explain=False, limit=1000))}


def _last(plant: Json, seconds: int) -> dict[str, Any]:
    start = datetime.fromisoformat(plant["now"]) - timedelta(seconds=seconds)
    return {"start": start.isoformat(), "end": plant["now"]}


async def _drawn(
    api: Api, view: View, plant: Json, screen: Screen, names: str, figure: Callable[[Json, Theme, timezone], Json]
) -> Updates:
    within = _last(plant, RANGES[view.range].seconds)
    series = await api.of_plant(view.plant_id, "/kpis/series", **within, names=names, limit=_MOST_POINTS)
    theme, zone = THEMES[view.theme], fixed_zone(plant["timezone"], datetime.fromisoformat(plant["now"]))

    def draw() -> Updates:
        small = {f"{name}-trend": sparklines.sparkline(series, t.conditions, theme) for name, t in screen.tiles.items()}
        return {"trend": figure(series, theme, zone), **small}

    return await asyncio.to_thread(draw)


async def _tower_trends(api: Api, view: View, plant: Json) -> Updates:
    return await _drawn(api, view, plant, TOWER, trends.KPI_NAMES, partial(trends.main_figure, view=view.range))


async def _field_trends(api: Api, view: View, plant: Json) -> Updates:
    within = _last(plant, RANGES[view.range].seconds + _LONGEST_RUN_S)
    runs = (await api.of_plant(view.plant_id, "/runs", **within, explain=False, limit=1000))["items"]
    figure = partial(trends.field_figure, view=view.range, runs=runs)
    return await _drawn(api, view, plant, TROUGH, trends.FIELD_KPI_NAMES, figure)


def _tiles(sun: Tile) -> dict[str, Tile]:
    temperatures = Tile("Inlet → outlet", ("t_in", "t_out"))
    return {"flow": Tile("Flow", ("flow",)), "temperatures": temperatures, "dni": sun, "wind": Tile("Wind", ("wind",))}


TOWER = Screen(
    prefix="live",
    tiles=_tiles(Tile("DNI", ("dni",))),
    texts=(*_METHODS, *(f"{method}-budget" for method in _METHODS), "wall-caption", "flux-caption"),
    figures=("wall", "flux"),
    numbers=_tower_numbers,
    parts={"budgets": (_tower_budgets, _BUDGET_REDRAW_S), "maps": (_maps, _MAP_REDRAW_S)},
    trends=_tower_trends,
)
TROUGH = Screen(
    prefix="field",
    tiles=_tiles(Tile("DNI → ANI", ("dni", "ani"))),
    texts=("efficiency", "efficiency-budget", "progress", "criteria", "runs"),
    figures=(),
    numbers=_field_numbers,
    parts={
        "budgets": (_field_budget, _BUDGET_REDRAW_S),
        "progress": (_progress, _PROGRESS_REDRAW_S),
        "runs": (_runs, _BUDGET_REDRAW_S),
    },
    trends=_field_trends,
)
