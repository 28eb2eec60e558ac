"""The route for the IR frame at a chosen moment."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query

from heliowatch.analysis.frames import reduce_frame
from heliowatch.api.context import Connection, ThePlant
from heliowatch.api.maps import wall_map
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.history import MapAt
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage import frames, occupancy

router = APIRouter()


@router.get("/maps/wall_temperature/at")
async def wall_temperature_at(
    connection: Connection, stored: ThePlant, time: Annotated[Instant, Query(description="ISO 8601 with an offset.")]
) -> MapAt:
    """The IR frame nearest to a moment, however far: see `offset_s`. A large one keeps each block's hottest pixel."""
    plant, moment = stored.plant, time.timestamp()
    taken = await occupancy.nearest_frame(connection, stored.id, moment)
    frame = None if taken is None else await frames.latest(connection, stored.id, taken)
    found = MapAt(time=None, unit="degC", values=None, method="IR camera", offset_s=None, current=False)
    if plant.camera is None or frame is None:
        found.reason = "No IR frame has been stored." if plant.camera else "The plant file has no [camera]."
        return found
    found.time, found.offset_s = to_datetime(frame.time), frame.time - moment
    found.current = abs(found.offset_s) <= plant.camera.max_age_s
    try:
        reduced = await asyncio.to_thread(reduce_frame, plant.camera, frame.time, frame.pixels_c)
    except HeliowatchError as error:
        found.reason = f"This frame does not fit the plant file. {error}"
        return found
    return found.model_copy(update=dict(await asyncio.to_thread(wall_map, plant, plant.camera, reduced)))
