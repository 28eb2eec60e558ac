"""Computes the receiver's health where the KPIs have changed, the newest first. The KPIs never wait for it."""

import asyncio

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.health.assessing import assess
from heliowatch.analysis.health.layout import why_no_model
from heliowatch.storage import changes, health, health_marks, plants
from heliowatch.storage.evidence import evidence_for, moments_between

# The next live moment waits for the batch in hand.
_BATCH_S, _MOST_PICTURES = 1200, 60


async def batch(connection: AsyncConnection, plant_id: str) -> bool:
    """Says whether there was work."""
    claimed = await health_marks.claim(connection, plant_id)
    stored = await plants.find(connection, plant_id) if claimed else None
    if not (claimed and stored):
        return False
    oldest, last = claimed
    until = await changes.computed_until(connection, plant_id)
    end = oldest - 1 if until is None else min(last, until)
    if end < oldest or why_no_model(stored.plant):
        await health.remove(connection, plant_id, oldest, last)
        return True

    first = max(oldest, end - _BATCH_S)
    moments = await moments_between(connection, stored, first, end)
    if len(fresh := np.flatnonzero(moments.has_new_picture)) > _MOST_PICTURES:
        moments = moments[fresh[-_MOST_PICTURES] :]
        first = int(moments.time[0])
    await health.remove(connection, plant_id, first, last)
    if len(moments):
        evidence = await evidence_for(connection, stored, moments)
        await health.write(connection, stored, await asyncio.to_thread(assess, stored.plant, evidence))
    await health_marks.mark(connection, plant_id, oldest, first - 1)
    return True
