"""Reads the frames that show the receiver's face at a moment."""

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.calibrating import in_force
from heliowatch.analysis.face import Face
from heliowatch.analysis.frames import believed_pixels_c
from heliowatch.plant.calibration import CAMERA
from heliowatch.storage import frames
from heliowatch.storage.plants import StoredPlant


async def face_at(connection: AsyncConnection, stored: StoredPlant, time: float) -> Face | None:
    """From each camera's newest frame up to that time, if it still counts then and fits the plant file."""
    plant, frame = stored.plant, await frames.latest(connection, stored.id, time)
    if plant.camera is None or frame is None or not frame.seen > 0 or time - frame.time > plant.camera.max_age_s:
        return None
    pixels_c = believed_pixels_c(plant.camera, frame.pixels_c)
    if record := in_force(plant, CAMERA, frame.time):
        pixels_c = record.gain * pixels_c + record.offset
    return Face(frame.time, pixels_c, float(np.max(plant.uncertainty.in_si().ir_temperature_k)), frame.seen)
