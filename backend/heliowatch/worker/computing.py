"""Claims a plant's changed ranges, analyses a part of them, and stores the KPIs and levels."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.rolling import Span, analyse_span, level_memory_s, reach_s
from heliowatch.clock import Clock
from heliowatch.storage import changes, health_marks, kpis, levels, occupancy, plants, recomputations, samples
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording
from heliowatch.worker import ranges

_REMOVAL_BATCH_S = 86_400


@dataclass(frozen=True)
class _Work:
    """Only the seconds from `floor` to `data_end` can be computed. `changed` have been taken from the database."""

    stored: StoredPlant
    changed: list[tuple[float, float]]
    computed_until: int | None
    floor: int
    data_end: int

    @property
    def advanced(self) -> bool:
        return self.data_end >= self.floor and (self.computed_until is None or self.computed_until < self.data_end)

    def merged(self) -> list[tuple[int, int]]:
        changed = list(self.changed)
        if self.advanced:
            changed.append((self.data_end, self.data_end))
            if self.computed_until is not None:  # the seconds after it had to wait for the data to move on
                changed.append((self.computed_until + 1, self.computed_until + 1))
        return ranges.merge(changed, reach_s(self.stored.plant), self.floor, self.data_end)


async def live_seconds(connection: AsyncConnection, plant_id: str) -> bool:
    """Makes the results end where the data ends. Says whether they did not."""
    return await _with_claim(connection, plant_id, _newest_seconds)


async def backlog_batch(connection: AsyncConnection, plant_id: str) -> bool:
    """Computes the oldest changed seconds that hold any data or results. Says whether there was work."""
    return await _with_claim(connection, plant_id, _oldest_batch)


async def _with_claim(
    connection: AsyncConnection, plant_id: str, step: Callable[[AsyncConnection, _Work], Awaitable[bool]]
) -> bool:
    claim = await changes.claim(connection, plant_id)
    stored = await plants.find(connection, plant_id) if claim and claim.ranges else None
    if not (claim and stored):
        return False
    extent = await samples.extent(connection, stored.measuring_tag_ids)
    floor = await changes.computable_from(connection, stored.plant)
    data_end = max(math.floor(extent[1]) if extent else 0, floor - 1)
    work = _Work(stored, claim.ranges, claim.computed_until, floor, data_end)
    if claim.computed_until is not None and claim.computed_until > data_end:
        await _remove_surplus(connection, work, claim.computed_until)
        return True
    return await step(connection, work)


async def _newest_seconds(connection: AsyncConnection, work: _Work) -> bool:
    # Levels from before a new revision may match nothing, which would blank the power-on value for a moment.
    if not work.advanced or await recomputations.levels_outdated(connection, work.stored.id):
        await changes.put_back(connection, work.stored.id, work.merged())
        return False
    await _compute(connection, work, ranges.newest(work.merged(), work.data_end))
    return True


async def _oldest_batch(connection: AsyncConnection, work: _Work) -> bool:
    merged, reach = work.merged(), reach_s(work.stored.plant)
    is_live = abs(Clock().now() - work.data_end) < changes.LIVE_S
    batch_s = min(ranges.BATCH_S, ranges.BATCH_BESIDE_LIVE_S) if is_live else ranges.BATCH_S
    while merged:
        first, last = merged[0]
        start = await _first_occupied(connection, work.stored, first, min(last + reach, work.data_end))
        if start is not None:
            await _compute(connection, work, ranges.oldest(merged, start, reach, work.data_end, batch_s))
            return True
        del merged[0]
    return False


async def _first_occupied(connection: AsyncConnection, stored: StoredPlant, first: int, last: int) -> int | None:
    """The first second that has a result, or may be due one."""
    data = await occupancy.sample_extent(connection, stored.measuring_tag_ids, first - reach_s(stored.plant), last)
    results = await kpis.extent(connection, stored.id, first, last)
    return min((max(first, math.floor(found[0])) for found in (data, results) if found), default=None)


async def _remove_surplus(connection: AsyncConnection, work: _Work, computed_until: int) -> None:
    """The newest data has been deleted, so the results beyond what is left go too, the newest first."""
    stored, first = work.stored, max(work.data_end + 1, computed_until - _REMOVAL_BATCH_S)
    await kpis.remove(connection, stored.id, first, computed_until)
    await levels.replace(connection, stored, first, computed_until, [])
    await health_marks.mark(connection, stored.id, first, computed_until)
    left = await kpis.extent(connection, stored.id, 0, first)
    await changes.rewind(connection, stored.id, left[1] if left else None)
    # New data may arrive beyond the rest before it is gone, and a level may have run on past the new end.
    again = ranges.merge([*work.changed, (work.data_end, first)], 0, 0, computed_until)
    await changes.put_back(connection, stored.id, again)


async def _compute(connection: AsyncConnection, work: _Work, choice: ranges.Choice) -> None:
    stored, start, end = work.stored, choice.start, choice.end
    plant, memory_s = stored.plant, level_memory_s(stored.plant)
    earlier = await levels.found_between(connection, plant.id, start - memory_s, start - 1)
    span = Span.plan(plant, start, end, work.data_end, earlier)
    recording = await read_recording(connection, stored, span.resume - reach_s(plant), span.until)
    rolling, found = await asyncio.to_thread(analyse_span, plant, recording, span)
    await kpis.replace(connection, stored, start, end, rolling)
    if plant.tubes:
        await health_marks.mark(connection, plant.id, start, end)
    levels_changed = await levels.replace(connection, stored, span.resume, end, found)
    paired = [(end + 1, end + memory_s)] if levels_changed and end < work.data_end else []
    await changes.put_back(connection, plant.id, choice.left + paired)
    await changes.note_computed(connection, plant.id, end)
