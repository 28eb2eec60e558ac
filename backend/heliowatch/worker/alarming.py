"""Keeps the alarms up to date, and delivers their webhooks."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.alarms import keeping, webhook
from heliowatch.clock import Clock
from heliowatch.storage import alarm_outbox, plants

_WALL_CLOCK = Clock()
# A delivery holds a connection of the pool while it waits for its answer.
_AT_ONCE = 3


async def evaluate_once(engine: AsyncEngine, clock: Clock = _WALL_CLOCK) -> bool:
    """Never reports a backlog: alarms look only at the present."""
    async with engine.connect() as connection:
        plant_ids = await plants.plant_ids(connection)
    await _for_each(engine, plant_ids, keeping.evaluate, clock)
    return False


async def deliver_once(engine: AsyncEngine, clock: Clock = _WALL_CLOCK) -> bool:
    """One attempt for each plant that has a message due. Says whether more may be."""
    async with engine.connect() as connection:
        plant_ids = await alarm_outbox.waiting_plants(connection)
    return await _for_each(engine, plant_ids, webhook.deliver_next, clock)


async def _for_each(
    engine: AsyncEngine,
    plant_ids: Sequence[str],
    step: Callable[[AsyncConnection, str, Clock], Awaitable[bool | None]],
    clock: Clock,
) -> bool:
    """One plant's trouble is raised only when the others have had their turn."""
    room = asyncio.Semaphore(_AT_ONCE)

    async def take(plant_id: str) -> bool | None:
        async with room, engine.begin() as connection:
            return await step(connection, plant_id, clock)

    outcomes = await asyncio.gather(*map(take, plant_ids), return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
    return any(outcomes)
