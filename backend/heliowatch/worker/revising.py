"""What a new revision needs besides its backlog: the recent levels at once, and the stored frames reduced again."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame, reduce_view
from heliowatch.analysis.rolling import Span, analyse_span, level_memory_s, reach_s
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.storage import changes, frames, levels, plants, recomputations
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recomputations import Recomputation
from heliowatch.storage.recordings import read_recording

FRAMES_PER_BATCH = 40
_MOST_RECENT_S = 8 * 3600


async def next_batch(connection: AsyncConnection, plant_id: str) -> bool:
    job = await recomputations.latest(connection, plant_id, claim=True)
    stored = await plants.find(connection, plant_id) if job and not job.finished else None
    if job is None or stored is None:
        return False
    if job.done:
        await recomputations.finish(connection, plant_id)
        return False
    busy = not job.levels_renewed and await _renew_recent_levels(connection, stored, job)
    if job.frames_until:
        await _reduce_frames(connection, stored, job, job.frames_until)
    return busy or job.frames_until is not None


async def _renew_recent_levels(connection: AsyncConnection, stored: StoredPlant, job: Recomputation) -> bool:
    """The backlog runs from old to new, and the live power-on value cannot wait for it to reach its levels."""
    claim = await changes.claim(connection, stored.id)
    if claim is None:
        return False
    plant, marked, end = stored.plant, list(claim.ranges), claim.computed_until or 0
    start = end - min(level_memory_s(plant), _MOST_RECENT_S)
    if max(job.first.timestamp(), await changes.computable_from(connection, plant)) < start < job.last.timestamp():
        earlier = await levels.found_between(connection, plant.id, start - level_memory_s(plant), start - 1)
        span = replace(Span.plan(plant, start, end, end, earlier), start=end)
        recording = await read_recording(connection, stored, span.resume - reach_s(plant), end)
        _, found = await asyncio.to_thread(analyse_span, plant, recording, span)
        await levels.replace(connection, stored, span.resume, end, found)
        marked.append((span.resume, end))
    await changes.put_back(connection, plant.id, marked)
    await recomputations.note_levels_renewed(connection, plant.id)
    return True


async def _reduce_frames(connection: AsyncConnection, stored: StoredPlant, job: Recomputation, until: datetime) -> None:
    """The newest first. Until its turn a frame is not used, so no result rests on the old settings."""
    plant = stored.plant
    images = await frames.newest_images(connection, stored.id, until, FRAMES_PER_BATCH) if plant.camera else {}
    if images:
        await frames.update_numbers(connection, stored.id, await asyncio.to_thread(_reduce, plant, images))
        left, (oldest, _) = max(job.frames_left - len(images), 0), min(images)
        await recomputations.note_frames(connection, stored.id, oldest - timedelta(microseconds=1), left)
    else:
        # Marked once: a mark for each batch would recompute the hours that pair with its levels over and over.
        await recomputations.note_frames(connection, stored.id, None, 0)
        await changes.put_back(connection, stored.id, [(job.first.timestamp(), job.last.timestamp())])


def _reduce(plant: Plant, images: Mapping[tuple[datetime, str], bytes]) -> dict[tuple[datetime, str], Frame | None]:
    reduced: dict[tuple[datetime, str], Frame | None] = {}
    for (time, camera), image in images.items():
        try:
            frame = reduce_view(sight_named(plant, camera), time.timestamp(), frames.decode_image(image))
        except HeliowatchError:  # the image stays, and may fit the next settings
            frame = None
        reduced[time, camera] = frame
    return reduced
