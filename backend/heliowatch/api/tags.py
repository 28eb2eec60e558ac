"""Routes for the present state of tags."""

import asyncio
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Quality, Recording
from heliowatch.analysis.redundancy import Bank, held, vote
from heliowatch.analysis.screening import explain, lookback_s, screen, state_at
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.plants import TagInfo
from heliowatch.arrays import floats, optional
from heliowatch.clock import CLOCK_LEEWAY_S, to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch.storage import samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["tags"], prefix="/plants/{plant}/tags")


def recent_past(plant: Plant, now: float) -> tuple[float, float]:
    """The samples that decide what is believed now."""
    return now - lookback_s(plant) - plant.longest_hold_s - 1, now + CLOCK_LEEWAY_S


async def present_state(
    connection: AsyncConnection, stored: StoredPlant, names: list[str], now: float
) -> list[TagInfo]:
    """Each tag as the analysis sees it, which takes its redundant partners too."""
    plant, (first, last) = stored.plant, recent_past(stored.plant, now)
    roles = {plant.tags[name].role for name in names} - {Role.OTHER}
    needed = {*names, *(name for role in roles for name in plant.tags_for(role))}
    ids = {name: stored.tag_ids[name] for name in needed}
    found = await samples.read(connection, list(ids.values()), first, last)
    if silent := [tag_id for tag_id, series in found.items() if not series.time.size]:
        found |= await samples.latest(connection, silent)
    recording = Recording({name: found[tag_id] for name, tag_id in ids.items()})

    def describe() -> list[TagInfo]:
        banks = {role: vote(plant, recording, role, floats([now])) for role in roles if len(plant.tags_for(role)) > 1}
        return [_describe(plant, recording, name, banks, now) for name in names]

    return await asyncio.to_thread(describe)


def _describe(plant: Plant, recording: Recording, name: str, banks: Mapping[Role, Bank], now: float) -> TagInfo:
    tag, raw = plant.tags[name], recording.tags[name]
    series = screen(plant, name, held(plant, recording, name))
    value, code = state_at(tag, series, floats([min(series.time.max(initial=now), now + CLOCK_LEEWAY_S)]))
    quality, working = Quality(code[0]), []
    if bank := banks.get(tag.role):
        by_partners = Quality(bank.quality[0, bank.names.index(name)])
        if quality is Quality.GOOD and by_partners in (Quality.STUCK, Quality.SPIKE, Quality.DISAGREES):
            quality = by_partners
        partners = next(set(group) - {name} for group in plant.groups(tag.role) if name in group)
        working = [n for n, used in zip(bank.names, ~np.isnan(bank.readings[0]), strict=True) if used and n in partners]
    reason, left_out = explain(name, tag, quality), quality is not Quality.GOOD and bool(working)
    if left_out:
        others = " and ".join(working) if len(working) <= 2 else f"the other {len(working)}"
        reason = f"{name} is left out; the results carry on with {others}. {reason}"
    return TagInfo(
        name=name,
        role=tag.role,
        circuit=tag.circuit,
        description=tag.description,
        unit=tag.reported_unit,
        source_unit=tag.unit,
        time=to_datetime(raw.time[-1]) if raw.time.size else None,
        age_s=max(0.0, now - raw.time[-1]) if raw.time.size else None,
        value=optional(tag.to_reported(value)[0]) if quality is Quality.GOOD else None,
        raw_value=optional(raw.value[-1]) if raw.time.size and code[0] != Quality.STALE else None,
        quality=quality.name.lower(),
        left_out=left_out,
        reason=reason,
    )


@router.get("")
async def list_tags(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    paging: ThePaging,
    measuring: Annotated[bool, Query(description='Only the tags that results rest on: no role "other".')] = False,
) -> Page[TagInfo]:
    """Each tag with its present value, calibrated, and whether it is believed."""
    names = paging.page(stored.plant.measuring_tags if measuring else list(stored.plant.tags))
    return Page(items=await present_state(connection, stored, names.items, now), total=names.total, next=names.next)
