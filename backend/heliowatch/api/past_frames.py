"""The route for the IR frame at a chosen moment."""

import asyncio
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query

from heliowatch.analysis.calibrating import Readings, stated_at
from heliowatch.analysis.frames import Frame, believed_pixels_c, reduce_frame
from heliowatch.api.context import Connection, ThePlant
from heliowatch.api.maps import _calibrated_c, _peak, _rows, _thin
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import expanded
from heliowatch.api.schemas.history import MapAt
from heliowatch.arrays import floats
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.receiver import Camera
from heliowatch.plant.schema import Plant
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
        await asyncio.to_thread(_draw, plant, plant.camera, frame, found)
    except HeliowatchError as error:
        found.reason = f"This frame does not fit the plant file. {error}"
    return found


def _draw(plant: Plant, camera: Camera, frame: Frame, found: MapAt) -> None:
    """With today's camera settings, and the calibration of the frame's own time."""
    found.seen = reduce_frame(camera, frame.time, frame.pixels_c).seen
    pixels_c = _calibrated_c(plant, frame, believed_pixels_c(camera, frame.pixels_c))
    found.values, found.peak = _rows(_thin(pixels_c)), _peak(plant.receiver, pixels_c)
    hottest_k, unknown = floats([found.peak.value + ZERO_CELSIUS_K]), floats([np.nan])
    stated = stated_at(plant, Readings(floats([frame.time]), unknown, unknown, unknown, unknown, hottest_k))
    found.U95 = expanded(float(np.max(stated.u.ir_temperature_k)))
