"""Claims changed ranges, analyses them and stores the results, each batch in one transaction."""

import asyncio
import logging
import math

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.analysis.rolling import Span, analyse_span, level_memory_s, reach_s
from heliowatch.storage import changes, kpis, levels, plants, samples
from heliowatch.storage.database import DATABASE_ERRORS, describe
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording
from heliowatch.worker import ranges

log = logging.getLogger(__name__)
_IDLE_S = 0.1
_RETRY_S = 1.0


async def run_worker(engine: AsyncEngine) -> None:
    last_failure = None
    while True:
        try:
            busy = await work_once(engine)
            last_failure = None
        except Exception as error:  # the ranges were rolled back, and the API reports the results as stale
            if describe(error) != last_failure:
                log.error("The worker failed: %s", describe(error), exc_info=not isinstance(error, DATABASE_ERRORS))
            last_failure = describe(error)
            await asyncio.sleep(_RETRY_S)
        else:
            await asyncio.sleep(0 if busy else _IDLE_S)


async def work_once(engine: AsyncEngine) -> bool:
    """For each plant, the live seconds and then one batch of any backlog. Says whether there was work."""
    async with engine.connect() as connection:
        waiting = await changes.waiting_plants(connection)
    busy, failure = False, None
    for live in (True, False):
        for plant_id in waiting:
            try:
                async with engine.begin() as connection:
                    busy |= await _step(connection, plant_id, live)
            except Exception as error:  # one plant's trouble must not stop the others
                failure = error
    if failure:
        raise failure
    return busy


async def _step(connection: AsyncConnection, plant_id: str, live: bool) -> bool:
    claim = await changes.claim(connection, plant_id)
    stored = await plants.find(connection, plant_id) if claim and claim.ranges else None
    extent = await samples.extent(connection, stored.measuring_tag_ids) if stored else None
    if not (claim and stored and extent):
        return False
    data_end, reach = math.floor(extent[1]), reach_s(stored.plant)
    changed = list(claim.ranges)
    advanced = claim.computed_until is None or claim.computed_until < data_end
    if advanced:
        changed.append((data_end, data_end))
        if claim.computed_until is not None:  # the seconds after it had to wait for the data to move on
            changed.append((claim.computed_until + 1, claim.computed_until + 1))
    merged = ranges.merge(changed, reach, data_end)
    if not merged:
        return False
    choice = ranges.newest(merged, data_end) if live and advanced else ranges.oldest(merged, reach, data_end)
    for first, last in choice.left:
        await changes.mark(connection, plant_id, first, last)
    await _compute(connection, stored, choice.start, choice.end, data_end)
    return True


async def _compute(connection: AsyncConnection, stored: StoredPlant, start: int, end: int, data_end: int) -> None:
    plant, memory_s = stored.plant, level_memory_s(stored.plant)
    earlier = await levels.found_between(connection, plant.id, start - memory_s, start - 1)
    span = Span.plan(plant, start, end, data_end, earlier)
    recording = await read_recording(connection, stored, span.resume - reach_s(plant), span.until)
    rolling, found = await asyncio.to_thread(analyse_span, plant, recording, span)
    await kpis.replace(connection, stored, start, end, rolling)
    if await levels.replace(connection, stored, span.resume, end, found) and end < data_end:
        await changes.mark(connection, plant.id, end + 1, end + memory_s)
    await changes.note_computed(connection, plant.id, end)
