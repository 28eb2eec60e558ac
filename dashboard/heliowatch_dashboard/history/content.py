"""Asks the API for what the History page shows, and draws it."""

import asyncio
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard.client import Api, Json
from heliowatch_dashboard.history import daily, plot
from heliowatch_dashboard.history.period import Period, duration
from heliowatch_dashboard.live import maps
from heliowatch_dashboard.theme import Theme
from heliowatch_dashboard.time_axis import clock_time

_MOST_POINTS = 1500
_PATIENCE_S = 60


@dataclass(frozen=True)
class Trend:
    figure: Json
    height_px: int
    note: str
    pending: bool


async def all_tags(api: Api, plant_id: str) -> list[Json]:
    tags: list[Json] = []
    while True:
        page = await api.of_plant(plant_id, "/tags", offset=len(tags), limit=1000, timeout_s=_PATIENCE_S)
        tags += page["items"]
        if not page["next"]:
            return tags


async def trend(api: Api, plant: Json, period: Period, kpis: list[str], roles: dict[str, str], theme: Theme) -> Trend:
    """Of at least one KPI or tag. `roles` has the tags, each with its role."""
    asked: dict[str, Any] = {**period.parameters, "limit": _MOST_POINTS, "timeout_s": _PATIENCE_S}
    requests = [api.of_plant(plant["id"], f"/tags/{name}/series", **asked) for name in roles]
    if kpis:
        requests.append(api.of_plant(plant["id"], "/kpis/series", names=",".join(kpis), **asked))
    replies = await asyncio.gather(*requests)
    traces = [plot.Trace(name, replies[-1]["kpis"][name]) for name in plot.KPIS_OF[plant["kind"]] if name in kpis]
    traces += [plot.Trace(name, reply, role) for (name, role), reply in zip(roles.items(), replies, strict=False)]
    figure, height_px = await asyncio.to_thread(plot.figure, traces, replies[0], period, period.zone(plant), theme)
    notes = [f"Means over {duration(replies[0]['step_s'])}.", "Thin lines are the lowest and highest values."]
    notes += ["Bands are U95."] if kpis else []
    notes += [f"The plot ends in {replies[0]['time'][-1][:4]}: choose a shorter range."] if replies[0]["next"] else []
    return Trend(figure, height_px, " ".join(notes), any(reply["pending"] for reply in replies))


async def days(api: Api, plant: Json, period: Period, theme: Theme) -> tuple[Json | None, Component, str]:
    """The figure, if there is anything to draw; the table; and a note."""
    shown = Period(max(period.start, period.end - timedelta(days=daily.MOST_DAYS)), period.end)
    found = await api.of_plant(
        plant["id"],
        "/kpis/daily",
        **shown.parameters,
        names=daily.NAMES[plant["kind"]],
        limit=1000,
        timeout_s=_PATIENCE_S,
    )
    note = "Whole days in the plant's time. Efficiency is energy over energy, and a gap adds nothing. ± is U95."
    note += "" if shown == period else " Only the last year of the range is shown."
    note += " Some days are still being analysed." if found["pending"] else ""
    if not any(day["coverage"] for day in found["items"]):
        return None, html.P("These days have no KPIs.", className="muted"), note
    return await asyncio.to_thread(lambda: (daily.figure(found["items"], theme), daily.table(found["items"]), note))


async def frame(api: Api, plant: Json, moment: datetime, theme: Theme) -> tuple[Json, list[html.P]]:
    found = await api.of_plant(plant["id"], "/maps/wall_temperature/at", time=moment.isoformat(), timeout_s=_PATIENCE_S)
    caption = [html.P(maps.wall_caption(found, plant))]
    if (offset_s := found["offset_s"]) is not None:
        distance = f"{duration(abs(offset_s))} {'before' if offset_s < 0 else 'after'}" if offset_s else "at"
        when = f"{distance} {clock_time(moment.isoformat(), plant['timezone'])}."
        near = html.P(f"Taken {when}", className="muted")
        caption.append(near if found["current"] else html.P(f"The nearest frame is from {when}", className="problem"))
    return await asyncio.to_thread(maps.figure, found, maps.WALL, plant, theme), caption
