"""What the routes for the past do where the rows that they would read have expired."""

import math
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.context import Connection, ThePlant
from heliowatch.api.queries import Grid, TheGrid
from heliowatch.errors import HeliowatchError
from heliowatch.storage import expiry
from heliowatch.storage.retention import Kind
from heliowatch.storage.rollups import MINUTE_S


async def _grid(request: Request, connection: Connection, stored: ThePlant, grid: TheGrid) -> Grid:
    """It is the same for tags and KPIs, since a plot asks for both and needs one step."""
    if grid.step_s % MINUTE_S and "step_s" not in request.query_params:
        for kind in (Kind.SAMPLES, Kind.RESULTS):
            if await expiry.gone(connection, stored.id, kind, grid.start, grid.end):
                first = grid.start // MINUTE_S
                return Grid(first * MINUTE_S, MINUTE_S, math.ceil(grid.end / MINUTE_S) - first, grid.next)
    return grid


# With no step given, it is coarse enough for the rollups wherever only those are left.
KeptGrid = Annotated[Grid, Depends(_grid)]


async def check_kept(
    connection: AsyncConnection, plant_id: str, kind: Kind, start: float, end: float, step_s: int | None = None
) -> None:
    """Refuses what the rollups cannot give, since expired rows would pass for a time without data."""
    needs_rows = step_s is None or step_s % MINUTE_S
    if needs_rows and (missing := await expiry.gone(connection, plant_id, kind, start, end)):
        raise HeliowatchError(f"{expiry.sentence(kind, missing)} Ask for a step of whole minutes, or another range.")
