"""Gathers one refresh of the Receiver page. Each part is drawn only when it is due, and once for all viewers."""

import asyncio
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial

from pydantic_core import to_json

from heliowatch_dashboard.client import Api, ApiError, Json
from heliowatch_dashboard.heartbeat import receipt
from heliowatch_dashboard.live import present
from heliowatch_dashboard.live.refresh import RANGES
from heliowatch_dashboard.news import only_new
from heliowatch_dashboard.receiver import maps, plots, tables
from heliowatch_dashboard.receiver.looks import KINDS, Look
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.time_axis import clock_time, fixed_zone

MAPS = ("ir", "radiometers", "chosen")
_FIGURES = (*MAPS, "cylinder", "profile", "trend")
# The property that a refresh sets, by the id of its component without "receiver-".
OUTPUTS = {
    **{f"{name}-caption": "children" for name in MAPS},
    **dict.fromkeys(("margins", "powers", "efficiency", "moment", "trend-title"), "children"),
    "page": "className",
    **dict.fromkeys(("figures", "drawn", "receipt"), "data"),
}
# The worker keeps the margins at this step, and IR frames come no faster.
_STEP_S = 5
# With no graphics card, the cylinder in three dimensions takes twice as long to draw as all the rest.
_CYLINDER_REDRAW_S = 30
_MOST_POINTS = 720


@dataclass(frozen=True)
class View:
    """In a replay the trend ends at `end`, and the moment shown lies `offset_s` from it. Live, there is no `end`."""

    plant_id: str
    quantity: str
    range: str
    theme: str
    end: float | None
    offset_s: float

    @property
    def moment(self) -> datetime | None:
        return None if self.end is None else datetime.fromtimestamp(self.end + self.offset_s, UTC)


async def refresh(api: Api, view: View, drawn: Json) -> Json:
    """The new value of each output that changes. `drawn` is what the browser holds from earlier refreshes."""
    try:
        return await _gather(api, view, drawn)
    except ApiError as error:
        return {"receipt": {"problem": str(error)}}


async def _gather(api: Api, view: View, drawn: Json) -> Json:
    arrived = time.monotonic()
    plant, latest = await asyncio.gather(
        api.sharing.once((view.plant_id, "plant"), present.SHARED_S, partial(api.of_plant, view.plant_id)),
        present.latest(api, view.plant_id),
    )
    now = datetime.fromisoformat(plant["now"]).timestamp()
    chosen, clock = [plant["revision"], view.theme, view.quantity, view.end, view.offset_s], now * (view.end is None)
    due = {
        "health": [*chosen, clock // _STEP_S, latest.reply["stale"]],
        "trend": [*chosen, view.range, clock // max(RANGES[view.range].redraw_s, _STEP_S)],
    }
    parts = (_shared(api, view, plant, name, due[name]) for name in due if due[name] != drawn.get(name))
    found = {name: value for part in await asyncio.gather(*parts) for name, value in part.items()}
    due["cylinder"] = drawn.get("cylinder", [])
    if "cylinder" in found:
        # It is drawn at once if a margin's standing changes, or if its map comes or goes.
        due["cylinder"] = [*chosen, clock // _CYLINDER_REDRAW_S, *found.pop("standings")]
        if due["cylinder"] == drawn.get("cylinder"):
            del found["cylinder"]
    updates, held = only_new(found, drawn.get("held", {}))
    if figures := {f"receiver-{name}": updates.pop(name) for name in _FIGURES if name in updates}:
        updates["figures"] = figures
    answer = receipt(plant, latest.reply) | {"age_s": latest.age_s(arrived)}
    return updates | {"receipt": answer, "drawn": due | {"now": now, "held": held}}


async def _shared(api: Api, view: View, plant: Json, name: str, due: list[object]) -> Json:
    """Its figures are text. The geometry has the limits, which may change while the page is open."""

    async def draw() -> Json:
        ask = partial(api.of_plant, view.plant_id, "/receiver")
        geometry = await api.sharing.once((view.plant_id, "geometry", plant["revision"]), 60, ask)
        if geometry["reason"]:
            raise ApiError(geometry["reason"])
        found = await {"health": _health, "trend": _trend}[name](api, view, plant, geometry)
        return found | {key: to_json(found[key], inf_nan_mode="null").decode() for key in _FIGURES if key in found}

    return await api.sharing.once((view.plant_id, "receiver", name, *due), _STEP_S, draw)


async def _health(api: Api, view: View, plant: Json, geometry: Json) -> Json:
    at = view.moment and view.moment.isoformat()
    health = await api.of_plant(view.plant_id, "/receiver/health", time=at, maps=f"ir,radiometers,{view.quantity}")
    return await asyncio.to_thread(_draw, view, plant, geometry, health)


def _draw(view: View, plant: Json, geometry: Json, health: Json) -> Json:
    theme, limited = THEMES[view.theme], KINDS[view.quantity].limited
    shown = {name: (health["flux"][name], Look.of("peak_flux", geometry)) for name in ("ir", "radiometers")}
    shown["chosen"] = health["maps"][view.quantity], Look.of(view.quantity, geometry)
    updates: Json = {
        "page": f"receiver {geometry['shape']}{' replay' if view.moment else ''}",
        "moment": _moment(view, plant, health),
        "margins": tables.margins(health, limited, geometry),
        "powers": tables.powers(health),
        "efficiency": tables.efficiency(health),
        "profile": plots.profile(health, limited, geometry, theme),
    }
    for name, (found, look) in shown.items():
        updates |= {
            name: maps.unrolled(found, look, geometry, theme, small=name != "chosen"),
            f"{name}-caption": tables.caption(found, look, geometry),
        }
    if geometry["shape"] == "cylinder":
        updates["cylinder"] = maps.cylinder(*shown["chosen"], geometry, theme)
        standings = [margin["standing"] for margin in health["margins"].values()]
        updates["standings"] = [*standings, shown["chosen"][0]["values"] is None]
    return updates


def _moment(view: View, plant: Json, health: Json) -> str:
    if health["idle"]:
        state = "Idle: no flow and no sun."
    elif health["steady"]:
        state = "Steady."
    else:
        state = health["steady_reason"] if health["stale"] else f"Not steady. {health['steady_reason']}"
    if view.moment is None:
        return state
    return f"Replay of {clock_time(view.moment.isoformat(), plant['timezone'])}, not live. {state}"


async def _trend(api: Api, view: View, plant: Json, geometry: Json) -> Json:
    end = datetime.fromisoformat(plant["now"]) if view.end is None else datetime.fromtimestamp(view.end, UTC)
    seconds, limited = RANGES[view.range].seconds, KINDS[view.quantity].limited
    within = {"start": (end - timedelta(seconds=seconds)).isoformat(), "end": end.isoformat()}
    step_s = max(_STEP_S, seconds // _MOST_POINTS)
    series = await api.of_plant(view.plant_id, "/receiver/series", **within, step_s=step_s)
    zone = fixed_zone(plant["timezone"], end)
    figure = await asyncio.to_thread(plots.trend, series, limited, geometry, THEMES[view.theme], zone, view.moment)
    return {"trend": figure, "trend-title": f"{geometry['limits'][limited]['label']}, at its worst"}
