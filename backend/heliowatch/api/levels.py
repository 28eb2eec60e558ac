"""Routes for steady levels. The range asked for is treated as one finished test."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.finished import analyse_levels, level_budgets
from heliowatch.analysis.levels import Level
from heliowatch.api.context import Connection, ThePlant
from heliowatch.api.kpis import describe_budgets
from heliowatch.api.queries import Instant, Range, ThePaging, TheRange
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.kpis import Budgets, SteadyLevel
from heliowatch.clock import to_datetime
from heliowatch.storage import levels

router = APIRouter(tags=["levels"], prefix="/plants/{plant}/levels")
MOST_LEVELS = 1000


@router.get("")
async def list_levels(
    connection: Connection, stored: ThePlant, within: TheRange, paging: ThePaging
) -> Page[SteadyLevel]:
    """The levels inside the range, each paired with all the others of its group, on whichever page they are."""
    results = await asyncio.to_thread(analyse_levels, stored.plant, await _within(connection, stored.id, within))
    pinned = {"start": to_datetime(within.start).isoformat(), "end": to_datetime(within.end).isoformat()}
    return paging.page([SteadyLevel.of(result) for result in results], **pinned)


@router.get("/budgets")
async def budgets_of_level(
    connection: Connection,
    stored: ThePlant,
    within: TheRange,
    level: Annotated[Instant, Query(description="Any time within the level, such as its start.")],
) -> Budgets:
    """One level's budgets, with the same pairs as the list of levels for the same range."""
    found = await _within(connection, stored.id, within)
    index = next(
        (i for i, candidate in enumerate(found) if candidate.start <= level.timestamp() <= candidate.end), None
    )
    if index is None:
        raise HTTPException(404, f"No level within start and end includes {level.isoformat()}.")
    budgets = await asyncio.to_thread(level_budgets, stored.plant, found, index)
    return describe_budgets(stored.plant, found[index].end, budgets)


async def _within(connection: AsyncConnection, plant_id: str, within: Range) -> list[Level]:
    found = await levels.within(connection, plant_id, within.start, within.end, MOST_LEVELS + 1)
    if len(found) > MOST_LEVELS:
        raise HTTPException(422, f"The range holds more than {MOST_LEVELS} levels. Ask for a shorter one.")
    return found
