"""Routes for pictures of the receiver."""

import math

import numpy as np
from fastapi import APIRouter, HTTPException

from heliowatch.analysis.flux_map import interpolate_flux
from heliowatch.analysis.frames import believed_pixels_c
from heliowatch.analysis.reasons import duration
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.schemas.common import expanded
from heliowatch.api.schemas.plants import FrameInfo, Map, Spot
from heliowatch.api.tags import present_state
from heliowatch.arrays import Floats, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.receiver import Receiver
from heliowatch.plant.tags import Role
from heliowatch.storage import frames

router = APIRouter(tags=["maps"], prefix="/plants/{plant}")
_MOST_CELLS_PER_SIDE = 160
_CLOCK_LEEWAY_S = 5


@router.get("/frames/latest")
async def latest_frame(connection: Connection, stored: ThePlant, now: Now) -> FrameInfo:
    """The newest IR frame at full size, however old: see `stale`."""
    camera, frame = stored.plant.camera, await frames.latest(connection, stored.id, now + _CLOCK_LEEWAY_S)
    if camera is None or frame is None:
        raise HTTPException(404, f"{stored.id} has no IR frame yet.")
    return FrameInfo(
        time=to_datetime(frame.time),
        age_s=max(0.0, now - frame.time),
        stale=now - frame.time > camera.max_age_s,
        unit="degC",
        shape=frame.pixels_c.shape,
        mean=frame.moments[0] - ZERO_CELSIUS_K,
        max=frame.max_k - ZERO_CELSIUS_K,
        seen=frame.seen,
        values=_rows(believed_pixels_c(camera, frame.pixels_c)),
    )


@router.get("/maps/wall_temperature/latest")
async def latest_wall_temperature(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """The newest IR frame. A large one is thinned by keeping each block's hottest pixel."""
    plant, frame = stored.plant, await frames.latest(connection, stored.id, now + _CLOCK_LEEWAY_S)
    empty = Map(time=to_datetime(frame.time) if frame else None, unit="degC", values=None, method="IR camera")
    if plant.camera is None:
        return empty.model_copy(update={"reason": "The plant file has no [camera]."})
    if frame is None or now - frame.time > plant.camera.max_age_s:
        reason = f"No IR frame in the last {duration(plant.camera.max_age_s)}. Check the camera's export."
        return empty.model_copy(update={"reason": reason})
    pixels_c = believed_pixels_c(plant.camera, frame.pixels_c)
    if np.isnan(pixels_c).all():
        return empty.model_copy(update={"reason": "No pixel of the newest frame is within camera.range_c."})
    return empty.model_copy(
        update={
            "values": _rows(_thin(pixels_c)),
            "U95": expanded(plant.uncertainty.ir_temperature_k),
            "peak": _peak(plant.receiver, pixels_c),
        }
    )


@router.get("/maps/flux/latest")
async def latest_flux(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """Incident flux, interpolated between the radiometers' newest readings."""
    plant = stored.plant
    method = "Interpolated between the radiometers; a peak between them is not seen"
    empty = Map(time=None, unit="W/m2", values=None, method=method)
    placed = {name: position for name in plant.tags_for(Role.FLUX) if (position := plant.tags[name].position_m)}
    states = await present_state(connection, stored, list(placed), now)
    if reason := next((state.reason for state in states if state.reason), None):
        return empty.model_copy(update={"reason": reason})
    positions_m, flux_w_m2 = floats(list(placed.values())), floats([state.value for state in states])
    values = interpolate_flux(positions_m, flux_w_m2, plant.receiver.width_m, plant.receiver.height_m)
    if values is None:
        reason = "A map needs three or more radiometers, each with its own position_m, that are not in one line."
        return empty.model_copy(update={"reason": reason})
    return empty.model_copy(
        update={
            "time": min(state.time for state in states if state.time),
            "values": _rows(values.round()),
            "sensors": [Spot(x_m=x, y_m=y, value=value) for (x, y), value in zip(positions_m, flux_w_m2, strict=True)],
        }
    )


def _rows(values: Floats) -> list[list[float | None]]:
    return [optionals(row) for row in values]


def _thin(values: Floats) -> Floats:
    for axis, length in enumerate(values.shape):
        cells = math.ceil(length / math.ceil(length / _MOST_CELLS_PER_SIDE))
        values = np.fmax.reduceat(values, np.arange(cells) * length // cells, axis=axis)
    return values


def _peak(receiver: Receiver, values: Floats) -> Spot:
    rows, columns = values.shape
    row, column = divmod(int(np.nanargmax(values)), columns)
    return Spot(
        x_m=(column + 0.5) / columns * receiver.width_m,
        y_m=(1 - (row + 0.5) / rows) * receiver.height_m,
        value=values[row, column],
    )
