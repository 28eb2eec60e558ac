"""Reads the frames that show the receiver's face at a moment."""

import asyncio
import math
from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.averages import usable
from heliowatch.analysis.cameras import CameraSeconds, camera_seconds
from heliowatch.analysis.face import Face, picture, stitch
from heliowatch.analysis.recording import FrameSeries
from heliowatch.analysis.screening import lookback_s
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.arrays import floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.storage import frames
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording


async def cameras_at(
    connection: AsyncConnection, stored: StoredPlant, time: float, *, leeway_s: float = 0
) -> tuple[list[CameraSeconds], Signals]:
    """Each camera at that one moment, and the signals of that second. A frame may be `leeway_s` ahead of it."""
    plant, second = stored.plant, math.floor(time)
    first = second - plant.longest_hold_s - 1 - lookback_s(plant)
    recording = await read_recording(connection, stored, first, time + leeway_s)
    signals = await asyncio.to_thread(to_signals, plant, recording, second, second)
    return _judged(plant, recording.frames, time, signals), signals


def _judged(plant: Plant, series: FrameSeries, time: float, signals: Signals) -> list[CameraSeconds]:
    fluid_k = usable(signals.t_in_k, signals.no_power), signals.t_out_k
    return [
        camera_seconds(plant, sight, series, floats([series.of_camera(name).time.max(initial=time)]), *fluid_k)
        for name, sight in sights_of(plant).items()
    ]


def shown_frames(cameras: Sequence[CameraSeconds]) -> tuple[dict[str, float], dict[str, str]]:
    """By camera, the time of each frame that belongs on a map, and why each other camera has none."""
    times = {each.sight.name: float(each.time[0]) for each in cameras if each.shown[0]}
    return times, {each.sight.name: each.why_not[0] for each in cameras if not each.shown[0]}


async def face_of(
    connection: AsyncConnection, stored: StoredPlant, times: Mapping[str, float], missing: Mapping[str, str]
) -> tuple[Face | None, dict[str, str]]:
    """From the frames of those cameras and times, and `missing` with any that cannot be used added."""
    images = await frames.images(connection, stored.id, times)
    return await asyncio.to_thread(_stitched, stored.plant, times, images, dict(missing))


def _stitched(
    plant: Plant, times: Mapping[str, float], images: Mapping[str, bytes], missing: dict[str, str]
) -> tuple[Face | None, dict[str, str]]:
    sights, pictures = sights_of(plant), []
    for name, time in times.items():
        if name not in images:
            missing[name] = "The frame has just been removed. Ask again."
            continue
        try:
            pictures.append(picture(plant, sights[name], time, frames.decode_image(images[name])))
        except HeliowatchError as error:
            missing[name] = f"This frame does not fit the plant file. {error}"
    face = stitch(pictures, missing) if pictures else None
    if face and np.isnan(face.pixels_c).all():
        return None, missing | dict.fromkeys(face.frame_times, "Too few of the frame's pixels are believed.")
    return face, missing
