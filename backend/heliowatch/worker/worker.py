"""Runs the worker: live values, between them one bounded batch of any backlog, and beside both the rollups."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.storage import changes, recomputations, rollup_marks
from heliowatch.storage.database import DATABASE_ERRORS, describe
from heliowatch.storage.rollups import Subject
from heliowatch.worker import alarming, computing, expiring, revising, rolling_up

log = logging.getLogger(__name__)
_IDLE_S, _ROLLUPS_IDLE_S, _ALARMS_IDLE_S, _EXPIRY_IDLE_S = 0.1, 1.0, 1.0, 60.0
_RETRY_S = 1.0


async def run_worker(engine: AsyncEngine) -> None:
    async with asyncio.TaskGroup() as loops:
        loops.create_task(_repeat(partial(_compute_once, engine), _IDLE_S))
        loops.create_task(_repeat(partial(_roll_up_once, engine), _ROLLUPS_IDLE_S))
        loops.create_task(_repeat(partial(alarming.evaluate_once, engine), _ALARMS_IDLE_S))
        loops.create_task(_repeat(partial(alarming.deliver_once, engine), _ALARMS_IDLE_S))
        loops.create_task(_repeat(partial(expiring.expire_once, engine), _EXPIRY_IDLE_S))


async def work_once(engine: AsyncEngine) -> bool:
    """One turn of each of the worker's loops. Says whether there was work."""
    return await _compute_once(engine) | await _roll_up_once(engine)


async def _repeat(turn: Callable[[], Awaitable[bool]], idle_s: float) -> None:
    last_failure = None
    while True:
        try:
            busy = await turn()
            last_failure = None
        except Exception as error:  # the ranges were rolled back, and the API reports the results as stale
            if describe(error) != last_failure:
                log.error("The worker failed: %s", describe(error), exc_info=not isinstance(error, DATABASE_ERRORS))
            last_failure = describe(error)
            await asyncio.sleep(_RETRY_S)
        else:
            await asyncio.sleep(0 if busy else idle_s)


async def _compute_once(engine: AsyncEngine) -> bool:
    """One batch of each plant's backlog, each after the live seconds of all plants."""
    turn = _Turn(engine)
    for plant_id in await turn.ask(recomputations.unfinished_plants):
        await turn.take(revising.next_batch, plant_id)
    for behind in await turn.ask(changes.waiting_plants):
        for plant_id in await turn.ask(changes.waiting_plants):
            await turn.take(computing.live_seconds, plant_id)
        await turn.take(computing.backlog_batch, behind)
    return turn.outcome()


async def _roll_up_once(engine: AsyncEngine) -> bool:
    turn = _Turn(engine)
    for plant_id in await turn.ask(rollup_marks.waiting_plants):
        for subject in Subject:
            await turn.take(partial(rolling_up.batch, subject=subject), plant_id)
    return turn.outcome()


class _Turn:
    """Gives each step a transaction, and keeps one plant's trouble from stopping the others."""

    def __init__(self, engine: AsyncEngine) -> None:
        self._engine = engine
        self._busy = False
        self._failure: Exception | None = None

    async def ask(self, waiting: Callable[[AsyncConnection], Awaitable[list[str]]]) -> list[str]:
        async with self._engine.connect() as connection:
            return await waiting(connection)

    async def take(self, step: Callable[[AsyncConnection, str], Awaitable[bool]], plant_id: str) -> None:
        try:
            async with self._engine.begin() as connection:
                self._busy |= await step(connection, plant_id)
        except Exception as error:
            self._failure = error

    def outcome(self) -> bool:
        if self._failure:
            raise self._failure
        return self._busy
