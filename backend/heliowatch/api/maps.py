"""Routes for pictures of the receiver."""

import asyncio
import math
from collections.abc import Mapping

import numpy as np
from fastapi import APIRouter, HTTPException
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.cameras import CameraSeconds
from heliowatch.analysis.face import Face, calibrated_c, picture
from heliowatch.analysis.frames import Frame, reduce_view
from heliowatch.analysis.wall import naming, together
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.schemas.common import expanded
from heliowatch.api.schemas.maps import CameraOption, CameraState, FrameInfo, Map, MapCamera, OneCamera, Spot
from heliowatch.arrays import Floats, floats, optional, optionals
from heliowatch.clock import CLOCK_LEEWAY_S, to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.calibration import camera_instrument
from heliowatch.plant.receiver import Receiver
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import Sight, no_camera, sight_named, sights_of
from heliowatch.storage import faces, frames, occupancy
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["maps"], prefix="/plants/{plant}")
_MOST_CELLS_PER_SIDE = 160
_METHOD = "IR camera"


@router.get("/camera")
async def camera_state(connection: Connection, stored: ThePlant, now: Now) -> CameraState:
    """Whether the newest IR frames are believed, and what gives the wall temperature if they are not."""
    plant = stored.plant
    state = CameraState(
        configured=False,
        time=None,
        age_s=None,
        usable=False,
        reason=no_camera(plant),
        seen=None,
        thermocouples_stand_in=False,
    )
    if not plant.measures_wall:
        return state
    cameras, signals = await faces.cameras_at(connection, stored, now, leeway_s=CLOCK_LEEWAY_S)
    if cameras:
        wall, newest = together(cameras), await _newest_times(connection, stored, now)
        state.configured, state.reason, state.seen = True, wall.why_not[0], optional(wall.seen[0])
        state.usable = state.reason is None
        state.cameras = [_one_camera(plant, each, newest.get(each.sight.name), now) for each in cameras]
        if newest:
            state.time, state.age_s = to_datetime(max(newest.values())), max(0.0, now - max(newest.values()))
    state.thermocouples_stand_in = bool(state.reason and signals.wall_from_tags[0] and not signals.no_wall[0])
    return state


async def _newest_times(connection: AsyncConnection, stored: StoredPlant, now: float) -> dict[str, float]:
    return await occupancy.nearest_frames(connection, stored.id, list(sights_of(stored.plant)), now + CLOCK_LEEWAY_S)


def _one_camera(plant: Plant, found: CameraSeconds, newest: float | None, now: float) -> OneCamera:
    sight, width_m = found.sight, plant.receiver.width_m
    left, right = round(sight.middle - sight.reach, 9), round(sight.middle + sight.reach, 9)
    return OneCamera(
        name=sight.name or None,
        instrument=camera_instrument(sight.name),
        time=None if newest is None else to_datetime(newest),
        age_s=None if newest is None else max(0.0, now - newest),
        max_age_s=sight.settings.max_age_s,
        usable=found.why_not[0] is None,
        frozen=bool(found.frozen[0]),
        reason=found.why_not[0],
        seen=optional(found.seen[0]),
        share=sight.covers,
        bearing_deg=plant.camera.views[sight.name].bearing_deg if plant.camera and sight.name else None,
        span_m=(left % 1 * width_m, (right % 1 or 1) * width_m),
    )


@router.get("/frames/latest")
async def latest_frame(connection: Connection, stored: ThePlant, now: Now, camera: CameraOption = None) -> FrameInfo:
    """The newest IR frame at full size, however old or doubtful: see `stale`, and `/camera`.

    Of several cameras, it is that of the one named, or else of whichever has the newest.
    """
    plant = stored.plant
    if plant.camera is None:
        raise HTTPException(404, f"{stored.id} has no IR frame. {no_camera(plant)}")
    if not camera:
        newest = await _newest_times(connection, stored, now)
        camera = max(newest, key=newest.__getitem__, default=plant.camera.names[0])
    sight = sight_named(plant, camera)
    frame = await frames.latest(connection, stored.id, now + CLOCK_LEEWAY_S, sight.name)
    if frame is None:
        raise HTTPException(404, sight.about(f"{stored.id} has no IR frame yet."))
    try:
        return await asyncio.to_thread(_frame_info, plant, sight, frame, now)
    except HeliowatchError as error:
        raise HTTPException(404, sight.about(f"The newest IR frame does not fit the plant file. {error}")) from error


def _frame_info(plant: Plant, sight: Sight, frame: Frame, now: float) -> FrameInfo:
    # The stored numbers may be waiting for new settings.
    frame = reduce_view(sight, frame.time, frame.pixels_c)
    pixels_c = picture(plant, sight, frame.time, frame.pixels_c).pixels_c
    mean_c, max_c = calibrated_c(
        plant, sight.name, frame.time, floats([frame.moments[0], frame.max_k]) - ZERO_CELSIUS_K
    )
    return FrameInfo(
        camera=sight.name or None,
        time=to_datetime(frame.time),
        age_s=max(0.0, now - frame.time),
        stale=now - frame.time > sight.settings.max_age_s,
        unit="degC",
        shape=pixels_c.shape,
        mean=mean_c,
        max=max_c,
        seen=frame.seen,
        values=_rows(pixels_c),
    )


@router.get("/maps/wall_temperature/latest")
async def latest_wall_temperature(connection: Connection, stored: ThePlant, now: Now) -> Map:
    """The newest IR frames on the unrolled face. A large map is thinned by keeping each block's hottest pixel.

    A frame that is too hidden or saturated to give a loss is still shown, with its `seen`: it may hold a hot spot. A
    camera that is not believed leaves a hole, and is named in `reason`.
    """
    plant = stored.plant
    if plant.camera is None:
        return Map(time=None, unit="degC", values=None, reason=no_camera(plant), method=_METHOD)
    cameras, _ = await faces.cameras_at(connection, stored, now, leeway_s=CLOCK_LEEWAY_S)
    face, missing = await faces.face_of(connection, stored, *faces.shown_frames(cameras))
    found = await asyncio.to_thread(wall_map, plant, face, missing)
    if face is None and (newest := await _newest_times(connection, stored, now)):
        found.time = to_datetime(max(newest.values()))
    return found


def wall_map(plant: Plant, face: Face | None, missing: Mapping[str, str]) -> Map:
    times = {name: to_datetime(time) for name, time in face.frame_times.items()} if face else {}
    cameras = [
        MapCamera(name=name, time=times.get(name), reason=missing.get(name)) for name in sights_of(plant) if name
    ]
    found = Map(time=None, unit="degC", values=None, reason=naming(missing), method=_METHOD, cameras=cameras)
    if face:
        found.time, found.U95, found.seen = to_datetime(face.time), expanded(face.u_k), face.seen
        found.saturated = face.saturated
        found.values, found.peak = _rows(_thin(face.pixels_c)), _peak(plant.receiver, face.pixels_c)
    return found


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
