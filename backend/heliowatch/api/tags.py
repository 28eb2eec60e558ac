"""Routes for tags: their present state, their series and their raw samples."""

import asyncio
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Quality, Series
from heliowatch.analysis.screening import explain, screen, state_at, time_weighted
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import TheGrid, ThePaging, TheRange, next_page
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.plants import TagInfo, TagSamples, TagSeries
from heliowatch.arrays import floats, optional, optionals
from heliowatch.clock import to_datetime
from heliowatch.plant.tags import Tag
from heliowatch.storage import samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["tags"], prefix="/plants/{plant}/tags")


async def present_state(
    connection: AsyncConnection, stored: StoredPlant, names: list[str], now: float
) -> list[TagInfo]:
    newest = await samples.latest(connection, [stored.tag_ids[name] for name in names])
    states = []
    for name in names:
        tag = stored.plant.tags[name]
        series = screen(tag, newest.get(stored.tag_ids[name], Series()))
        # A source's clock may run a few seconds ahead.
        value, code = state_at(tag, series, floats([series.time.max(initial=now)]))
        quality = Quality(code[0])
        states.append(
            TagInfo(
                name=name,
                role=tag.role,
                description=tag.description,
                unit=tag.reported_unit,
                source_unit=tag.unit,
                time=to_datetime(series.time[0]) if series.time.size else None,
                value=optional(tag.to_reported(value)[0]),
                quality=quality.name.lower(),
                reason=explain(name, tag, quality),
            )
        )
    return states


@router.get("")
async def list_tags(connection: Connection, stored: ThePlant, now: Now, paging: ThePaging) -> Page[TagInfo]:
    """Each tag with its present value."""
    return paging.page(await present_state(connection, stored, list(stored.plant.tags), now))


@router.get("/{tag}/series")
async def tag_series(connection: Connection, stored: ThePlant, tag: str, grid: TheGrid, now: Now) -> TagSeries:
    """Mean, minimum and maximum of the good values in each bucket."""
    settings, tag_id = _find(stored, tag)
    series = (await samples.read(connection, [tag_id], grid.start - settings.max_age_s, grid.end))[tag_id]
    edges = floats(np.arange(grid.start, grid.end + 1, grid.step_s))
    found = await asyncio.to_thread(time_weighted, settings, screen(settings, series), edges, now)
    return TagSeries(
        name=tag,
        unit=settings.reported_unit,
        step_s=grid.step_s,
        time=grid.times,
        value=optionals(settings.to_reported(found.mean)),
        min=optionals(settings.to_reported(found.low)),
        max=optionals(settings.to_reported(found.high)),
        coverage=(found.covered_s / grid.step_s).tolist(),
        next=grid.next,
    )


@router.get("/{tag}/samples")
async def tag_samples(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    tag: str,
    within: TheRange,
    limit: Annotated[int, Query(ge=1, le=50_000, description="Samples per page.")] = 5000,
) -> TagSamples:
    """The samples as they were taken, from start up to but not including end."""
    settings, tag_id = _find(stored, tag)
    found = await samples.read(connection, [tag_id], within.start, within.end - 1e-6, limit + 1)
    series = screen(settings, found[tag_id])
    times = [to_datetime(time) for time in series.time.tolist()]
    end = to_datetime(within.end).isoformat()
    return TagSamples(
        name=tag,
        unit=settings.reported_unit,
        time=times[:limit],
        value=optionals(settings.to_reported(series.value[:limit])),
        quality=[Quality(code).name.lower() for code in series.quality[:limit]],
        next=next_page(request, start=times[limit].isoformat(), end=end) if len(times) > limit else None,
    )


def _find(stored: StoredPlant, name: str) -> tuple[Tag, int]:
    if name not in stored.plant.tags:
        raise HTTPException(404, f"{stored.id} has no tag {name!r}. See /api/v1/plants/{stored.id}/tags.")
    return stored.plant.tags[name], stored.tag_ids[name]
