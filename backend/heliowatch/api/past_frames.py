"""The route for the IR frame at a chosen moment."""

import asyncio
import math
from typing import Annotated

from fastapi import APIRouter, Query

from heliowatch.analysis.cameras import is_frozen
from heliowatch.analysis.reasons import duration
from heliowatch.api.context import Connection, ThePlant
from heliowatch.api.maps import wall_map
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.history import MapAt
from heliowatch.clock import to_datetime
from heliowatch.plant.sights import no_camera, sights_of
from heliowatch.storage import faces, frames, occupancy

router = APIRouter()


@router.get("/maps/wall_temperature/at")
async def wall_temperature_at(
    connection: Connection, stored: ThePlant, time: Annotated[Instant, Query(description="ISO 8601 with an offset.")]
) -> MapAt:
    """The IR frame nearest to a moment, however far: see `offset_s`. A large one keeps each block's hottest pixel.

    It is joined with the other cameras' frames of about the same time. They are shown however doubtful, unless frozen.
    """
    plant, moment, sights = stored.plant, time.timestamp(), sights_of(stored.plant)
    nearest = await occupancy.nearest_frames(connection, stored.id, list(sights), moment)
    if not nearest:
        reason = "No IR frame has been stored." if sights else no_camera(plant)
        return MapAt(
            time=None, unit="degC", values=None, reason=reason, method="IR camera", offset_s=None, current=False
        )
    taken = min(nearest.values(), key=lambda each: abs(each - moment))
    nearest = await occupancy.nearest_frames(connection, stored.id, list(sights), taken)
    series = await frames.read(connection, stored.id, taken - 2 * plant.longest_hold_s, taken + plant.longest_hold_s)
    times, missing = {}, {}
    for name, sight in sights.items():
        own, most_s = series.of_camera(name), sight.settings.max_age_s
        if abs(nearest.get(name, math.inf) - taken) > most_s:
            missing[name] = f"No IR frame within {duration(most_s)} of that time."
        elif is_frozen(sight, own.time, own.same_since)[own.time == nearest[name]].any():
            missing[name] = "The camera was frozen then: it kept sending an earlier picture."
        else:
            times[name] = nearest[name]
    found = await asyncio.to_thread(wall_map, plant, *await faces.face_of(connection, stored, times, missing))
    current = bool(times) and all(abs(each - moment) <= sights[name].settings.max_age_s for name, each in times.items())
    return MapAt(**dict(found) | {"time": to_datetime(taken)}, offset_s=taken - moment, current=current)
