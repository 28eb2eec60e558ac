"""Gathers one refresh of the Receiver page. Each part is drawn only when it is due."""

import asyncio
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.live.refresh import RANGES
from heliowatch_dashboard.receiver import maps, plots, tables
from heliowatch_dashboard.receiver.looks import KINDS, Look
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.time_axis import clock_time, fixed_zone

MAPS = ("ir", "radiometers", "chosen")
OUTPUTS = {
    **{f"receiver-{name}": "figure" for name in (*MAPS, "cylinder", "profile", "trend")},
    **{f"receiver-{name}-caption": "children" for name in MAPS},
    **{f"receiver-{name}": "children" for name in ("margins", "powers", "efficiency", "moment", "trend-title")},
    "receiver": "className",
    "receiver-drawn": "data",
    "receiver-receipt": "data",
}
_MOST_POINTS, _REDRAW_S, _LEAST_STEP_S = 720, 2, 5


@dataclass(frozen=True)
class View:
    """In a replay the trend ends at `end`, and the moment shown lies `offset_s` from it. Live, there is no `end`."""

    plant_id: str
    geometry: Json
    quantity: str
    range: str
    theme: str
    end: float | None
    offset_s: float

    @property
    def moment(self) -> datetime | None:
        return None if self.end is None else datetime.fromtimestamp(self.end + self.offset_s, UTC)


async def refresh(api: Api, view: View, drawn: Json) -> dict[str, Any]:
    """The new value of each output that changes. `drawn` is what the browser holds from earlier refreshes."""
    try:
        updates = await _gather(api, view, drawn)
    except ApiError as error:
        updates = {"receipt": {"problem": str(error)}}
    return {f"receiver-{name}".rstrip("-"): value for name, value in updates.items()}


async def _gather(api: Api, view: View, drawn: Json) -> dict[str, Any]:
    plant, latest = await asyncio.gather(*(api.of_plant(view.plant_id, path) for path in ("", "/kpis/latest")))
    chosen, clock = [view.theme, view.quantity, view.end, view.offset_s], time.time() * (view.end is None)
    due = {
        "health": [*chosen, clock // _REDRAW_S, latest["stale"]],
        "trend": [*chosen, view.range, clock // max(RANGES[view.range].redraw_s, _LEAST_STEP_S)],
    }
    updates: dict[str, Any] = {"receipt": receipt(plant, latest)}
    parts = {"health": _health, "trend": _trend}
    for part in await asyncio.gather(*(parts[name](api, view, plant) for name in due if due[name] != drawn.get(name))):
        updates |= part
    return updates | {"drawn": due | {"now": datetime.fromisoformat(plant["now"]).timestamp()}}


async def _health(api: Api, view: View, plant: Json) -> dict[str, Any]:
    at = view.moment and view.moment.isoformat()
    health = await api.of_plant(view.plant_id, "/receiver/health", time=at, maps=f"ir,radiometers,{view.quantity}")
    return await asyncio.to_thread(_draw, view, plant, health)


def _draw(view: View, plant: Json, health: Json) -> dict[str, Any]:
    geometry, theme, limited = view.geometry, THEMES[view.theme], KINDS[view.quantity].limited
    shown = {name: (health["flux"][name], Look.of("peak_flux", geometry)) for name in ("ir", "radiometers")}
    shown["chosen"] = health["maps"][view.quantity], Look.of(view.quantity, geometry)
    updates: dict[str, Any] = {
        "": f"receiver {geometry['shape']}{' replay' if view.moment else ''}",
        "moment": _moment(view, plant, health),
        "margins": tables.margins(health, limited, geometry),
        "powers": tables.powers(health),
        "efficiency": tables.efficiency(health),
        "profile": plots.profile(health, limited, geometry, theme),
    }
    for name, (found, look) in shown.items():
        updates |= {
            name: maps.unrolled(found, look, geometry, theme),
            f"{name}-caption": tables.caption(found, look, geometry),
        }
    if geometry["shape"] == "cylinder":
        updates["cylinder"] = maps.cylinder(*shown["chosen"], geometry, theme)
    return updates


def _moment(view: View, plant: Json, health: Json) -> str:
    state = (
        "Idle: no flow and no sun." if health["idle"] else "Steady." if health["steady"] else health["steady_reason"]
    )
    if not (health["steady"] or health["idle"] or health["stale"]):
        state = f"Not steady. {state}"
    return (
        f"Replay of {clock_time(view.moment.isoformat(), plant['timezone'])}, not live. {state}"
        if view.moment
        else state
    )


async def _trend(api: Api, view: View, plant: Json) -> dict[str, Any]:
    end = datetime.fromisoformat(plant["now"]) if view.end is None else datetime.fromtimestamp(view.end, UTC)
    seconds, limited = RANGES[view.range].seconds, KINDS[view.quantity].limited
    within = {"start": (end - timedelta(seconds=seconds)).isoformat(), "end": end.isoformat()}
    step_s = max(_LEAST_STEP_S, seconds // _MOST_POINTS)
    series = await api.of_plant(view.plant_id, "/receiver/series", **within, step_s=step_s)
    zone = fixed_zone(plant["timezone"], end)
    figure = await asyncio.to_thread(plots.trend, series, limited, view.geometry, THEMES[view.theme], zone, view.moment)
    return {"trend": figure, "trend-title": f"{view.geometry['limits'][limited]['label']}, at its worst"}
