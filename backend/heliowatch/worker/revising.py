"""Follows a plant's change of configuration to its end, reducing the stored frames again if the camera's changed."""

import asyncio
from collections.abc import Mapping
from datetime import datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame, reduce_frame
from heliowatch.errors import HeliowatchError
from heliowatch.plant.receiver import Camera
from heliowatch.storage import changes, frames, plants, recomputations

FRAMES_PER_BATCH = 40


async def next_batch(connection: AsyncConnection, plant_id: str) -> bool:
    """The newest frames first. Until its turn a frame is not used, so no result rests on the old settings."""
    job = await recomputations.latest(connection, plant_id, claim=True)
    if job is None or job.finished:
        return False
    if job.frames_until is None:
        if job.done:
            await recomputations.finish(connection, plant_id)
        return False
    stored = await plants.find(connection, plant_id)
    camera = stored.plant.camera if stored else None
    images = await frames.newest_images(connection, plant_id, job.frames_until, FRAMES_PER_BATCH) if camera else {}
    if camera and images:
        await frames.update_numbers(connection, plant_id, await asyncio.to_thread(_reduce, camera, images))
        until = min(images) - timedelta(microseconds=1)
        await recomputations.note_frames(connection, plant_id, until, max(job.frames_left - len(images), 0))
    else:
        # Marked once: a mark for each batch would recompute the hours that pair with its levels over and over.
        await recomputations.note_frames(connection, plant_id, None, 0)
        await changes.put_back(connection, plant_id, [(job.first.timestamp(), job.last.timestamp())])
    return True


def _reduce(camera: Camera, images: Mapping[datetime, bytes]) -> dict[datetime, Frame | None]:
    reduced: dict[datetime, Frame | None] = {}
    for time, image in images.items():
        try:
            reduced[time] = reduce_frame(camera, time.timestamp(), frames.decode_image(image))
        except HeliowatchError:  # the image stays, and may fit the next settings
            reduced[time] = None
    return reduced
