"""Routes for pictures of the receiver."""

import asyncio
import math

import numpy as np
from fastapi import APIRouter, HTTPException

from heliowatch.analysis.averages import usable
from heliowatch.analysis.calibrating import Readings, in_force, stated_at
from heliowatch.analysis.frames import Frame, believed_pixels_c, reduce_frame
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.wall import from_camera
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.schemas.common import expanded
from heliowatch.api.schemas.maps import CameraState, FrameInfo, Map, Spot
from heliowatch.api.tags import recent_past
from heliowatch.arrays import Floats, floats, optional, optionals
from heliowatch.clock import CLOCK_LEEWAY_S, to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.calibration import CAMERA
from heliowatch.plant.receiver import Camera, Receiver
from heliowatch.plant.schema import Plant
from heliowatch.storage import frames
from heliowatch.storage.recordings import read_recording

router = APIRouter(tags=["maps"], prefix="/plants/{plant}")
_MOST_CELLS_PER_SIDE = 160
_NO_CAMERA = "The plant file has no [camera]."


@router.get("/camera")
async def camera_state(connection: Connection, stored: ThePlant, now: Now) -> CameraState:
    """Whether the newest IR frame is believed, and what gives the wall temperature if it is not."""
    plant, second = stored.plant, math.floor(now)
    recording = await read_recording(connection, stored, *recent_past(plant, second))
    signals = await asyncio.to_thread(to_signals, plant, recording, second, second)
    t_in_k = usable(signals.t_in_k, signals.no_power)
    at = floats([recording.frames.time.max(initial=now)])
    wall = from_camera(plant, recording.frames, at, t_in_k, signals.t_out_k)
    extent = await frames.extent(connection, stored.id) if plant.camera else None
    return CameraState(
        configured=plant.camera is not None,
        time=to_datetime(extent[1]) if extent else None,
        age_s=max(0.0, now - extent[1]) if extent else None,
        usable=wall.why_not[0] is None,
        reason=wall.why_not[0] if plant.camera else _NO_CAMERA,
        seen=optional(wall.seen[0]),
        thermocouples_stand_in=bool(wall.why_not[0] and signals.wall_from_tags[0] and not signals.no_wall[0]),
    )


@router.get("/frames/latest")
async def latest_frame(connection: Connection, stored: ThePlant, now: Now) -> FrameInfo:
    """The newest IR frame at full size, however old or doubtful: see `stale`, and `/camera`."""
    plant, frame = stored.plant, await frames.latest(connection, stored.id, now + CLOCK_LEEWAY_S)
    if plant.camera is None or frame is None:
        raise HTTPException(404, f"{stored.id} has no IR frame yet.")
    try:
        # The stored numbers may be waiting for new settings.
        frame = await asyncio.to_thread(reduce_frame, plant.camera, frame.time, frame.pixels_c)
    except HeliowatchError as error:
        raise HTTPException(404, f"The newest IR frame does not fit the plant file. {error}") from error
    pixels_c = _calibrated_c(plant, frame, believed_pixels_c(plant.camera, frame.pixels_c))
    mean_c, max_c = _calibrated_c(plant, frame, floats([frame.moments[0], frame.max_k]) - ZERO_CELSIUS_K)
    return FrameInfo(
        time=to_datetime(frame.time),
        age_s=max(0.0, now - frame.time),
        stale=now - frame.time > plant.camera.max_age_s,
        unit="degC",
        shape=pixels_c.shape,
        mean=mean_c,
        max=max_c,
        seen=frame.seen,
        values=_rows(pixels_c),
    )


@router.get("/maps/wall_temperature/latest")
async def latest_wall_temperature(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """The newest IR frame. A large one is thinned by keeping each block's hottest pixel.

    One that is too hidden or saturated to give a loss is still shown, with its `seen`: it may hold a hot spot.
    """
    plant, state = stored.plant, await camera_state(connection, stored, now)
    empty = Map(time=state.time, unit="degC", values=None, reason=state.reason, method="IR camera")
    if plant.camera is None or not (state.usable or 0 < (state.seen or 0) < plant.camera.min_seen_percent / 100):
        return empty
    frame = await frames.latest(connection, stored.id, now + CLOCK_LEEWAY_S)
    if frame is None or not frame.seen > 0:
        return empty.model_copy(update={"reason": "The newest frame has just changed. Ask again."})
    return wall_map(plant, plant.camera, frame)


def wall_map(plant: Plant, camera: Camera, frame: Frame) -> Map:
    """With today's camera settings, and the calibration of the frame's own time."""
    time, method = to_datetime(frame.time), "IR camera"
    pixels_c = _calibrated_c(plant, frame, believed_pixels_c(camera, frame.pixels_c))
    if np.isnan(pixels_c).all():
        return Map(time=time, unit="degC", values=None, method=method, reason="No pixel is within camera.range_c.")
    hottest_k, unknown = floats([np.nanmax(pixels_c) + ZERO_CELSIUS_K]), floats([np.nan])
    stated = stated_at(plant, Readings(floats([frame.time]), unknown, unknown, unknown, unknown, hottest_k))
    return Map(
        time=time,
        unit="degC",
        values=_rows(_thin(pixels_c)),
        method=method,
        U95=expanded(float(np.max(stated.u.ir_temperature_k))),
        peak=_peak(plant.receiver, pixels_c),
        seen=frame.seen,
    )


def _calibrated_c(plant: Plant, frame: Frame, values_c: Floats) -> Floats:
    record = in_force(plant, CAMERA, frame.time)
    return record.gain * values_c + record.offset if record else values_c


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
