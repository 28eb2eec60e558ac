"""Routes for steady levels. The range asked for is treated as one finished test."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.finished import analyse_levels, level_budgets
from heliowatch.analysis.level_table import from_table
from heliowatch.analysis.levels import Level
from heliowatch.api import outcomes
from heliowatch.api.bodies import received
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.kpis import describe_budgets
from heliowatch.api.queries import Instant, Range, ThePaging, TheRange
from heliowatch.api.schemas.kpis import Budgets, SteadyLevel, SteadyLevels
from heliowatch.api.schemas.results import Result
from heliowatch.api.schemas.tests import LevelTable, ReadTable, StatedLevel
from heliowatch.clock import to_datetime
from heliowatch.importing.level_table import read_levels
from heliowatch.importing.options import DecimalMark, ReadOptions
from heliowatch.storage import changes, levels
from heliowatch.storage.tests import Definition


async def _for_towers(stored: ThePlant) -> None:
    if stored.plant.field:
        raise HTTPException(422, f"{stored.id} is a trough field, which has runs. See /api/v1/plants/{stored.id}/runs.")


router = APIRouter(tags=["levels"], prefix="/plants/{plant}/levels", dependencies=[Depends(_for_towers)])
MOST_LEVELS = 1000
_MOST_TABLE_BYTES = 2_000_000


@router.get("")
async def list_levels(
    connection: Connection, stored: ThePlant, within: TheRange, paging: ThePaging, now: Now
) -> SteadyLevels:
    """The levels inside the range, each paired with all the others of its group, on whichever page they are."""
    pending = bool(await changes.backlog(connection, stored.plant, within.start, within.end, now))
    results = await asyncio.to_thread(analyse_levels, stored.plant, await levels_within(connection, stored.id, within))
    pinned = {"start": to_datetime(within.start).isoformat(), "end": to_datetime(within.end).isoformat()}
    page = paging.page([SteadyLevel.of(result) for result in results], **pinned)
    return SteadyLevels(**vars(page), pending=pending)


@router.get("/budgets")
async def budgets_of_level(
    connection: Connection,
    stored: ThePlant,
    within: TheRange,
    level: Annotated[Instant, Query(description="Any time within the level, such as its start.")],
) -> Budgets:
    """One level's budgets, with the same pairs as the list of levels for the same range."""
    found = await levels_within(connection, stored.id, within)
    index = next(
        (i for i, candidate in enumerate(found) if candidate.start <= level.timestamp() <= candidate.end), None
    )
    if index is None:
        raise HTTPException(404, f"No level within start and end includes {level.isoformat()}.")
    budgets = await asyncio.to_thread(level_budgets, stored.plant, found, index)
    return describe_budgets(stored.plant, found[index].end, budgets)


@router.post("/analysis")
async def analyse_table_of_levels(stored: ThePlant, table: LevelTable, now: Now) -> Result:
    """Both methods on ready-averaged levels. Nothing is stored; to keep them, post them as a test."""
    definition = Definition("Table of levels", table=table.model_dump()["levels"], min_ratio=table.min_ratio)
    return await asyncio.to_thread(
        lambda: outcomes.of_table(stored.plant, definition, (), stored.revision).result(None, now, checked=True)
    )


@router.post("/table", openapi_extra={"requestBody": {"content": {"application/octet-stream": {}}}})
async def read_table_of_levels(
    request: Request,
    stored: ThePlant,
    decimal: DecimalMark | None = None,
    sheet: Annotated[str | None, Query(max_length=200)] = None,
) -> ReadTable:
    """Reads a text, xlsx or Parquet file of up to 2 MB, sent as the body, into levels. Nothing is stored."""
    too_large = "A table of levels is at most 2 MB. If this is a log, import it instead."
    async with received(request, "The file", _MOST_TABLE_BYTES, too_large) as path:
        rows, notes = await asyncio.to_thread(
            read_levels, stored.plant, path, ReadOptions(decimal=decimal, sheet=sheet)
        )
    await asyncio.to_thread(from_table, stored.plant, rows)  # for its refusals
    return ReadTable(levels=[StatedLevel.model_validate(row) for row in rows], notes=notes)


async def levels_within(connection: AsyncConnection, plant_id: str, within: Range) -> list[Level]:
    found = await levels.within(connection, plant_id, within.start, within.end, MOST_LEVELS + 1)
    if len(found) > MOST_LEVELS:
        raise HTTPException(422, f"The range holds more than {MOST_LEVELS} levels. Ask for a shorter one.")
    return found
