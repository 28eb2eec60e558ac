"""Rebuilds the rollups that are out of date, the newest first, one bounded batch at a time."""

import math
from dataclasses import replace

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage import kpis, occupancy, plants, rollup_marks, rollups, series
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.rollups import MINUTE_S, Selection, Subject
from heliowatch.worker import ranges

_NAMES_AT_ONCE = 100


async def batch(connection: AsyncConnection, plant_id: str, subject: Subject) -> bool:
    """Says whether there was work."""
    before = await plants.find(connection, plant_id) if await rollup_marks.lock(connection, plant_id) else None
    claimed = before and await rollup_marks.claim(connection, plant_id, subject, series.reach_s(before.plant, subject))
    # The mark may be that of a revision which came in just now.
    stored = await plants.find(connection, plant_id) if claimed else None
    if not (claimed and stored):
        return False
    first = max(claimed[0], await series.rebuildable_from(connection, stored.plant, subject))
    # A tag that has left the plant file loses its rollups, and gets new ones if it comes back.
    which = Selection(plant_id, subject, list(stored.tag_ids if subject is Subject.TAGS else kpis.summed(stored.plant)))
    end = await _occupied_until(connection, stored, which, first, claimed[1])
    if end <= first:
        return True
    start = max(first, end - MINUTE_S * math.ceil(ranges.BATCH_S / MINUTE_S))
    if first < start:
        await rollup_marks.put_back(connection, plant_id, subject, first, start)
    edges = np.arange(start, end + 1, MINUTE_S)
    for offset in range(0, len(which.names), _NAMES_AT_ONCE):
        some = replace(which, names=which.names[offset : offset + _NAMES_AT_ONCE])
        current = [name for name in some.names if subject is Subject.KPIS or name in stored.plant.tags]
        minutes = await series.from_raw(connection, stored, replace(which, names=current), edges)
        await rollups.replace(connection, some, start, end, minutes)
    return True


async def _occupied_until(
    connection: AsyncConnection, stored: StoredPlant, which: Selection, start: int, end: int
) -> int:
    """The end of the range's last minute that has a rollup, or may be due one."""
    reach_s = series.reach_s(stored.plant, which.subject)
    rows = await (
        occupancy.sample_extent(connection, list(stored.tag_ids.values()), start - reach_s, end)
        if which.subject is Subject.TAGS
        else kpis.extent(connection, stored.id, start, end - 1)
    )
    last_due = MINUTE_S * math.floor(rows[1] / MINUTE_S) + reach_s if rows else None
    minutes = (last_due, await rollups.newest_minute(connection, which, start, end))
    return min(end, max((minute + MINUTE_S for minute in minutes if minute is not None), default=start))
