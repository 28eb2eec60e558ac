"""Runs the worker: live values, between them one bounded batch of any backlog, and beside both the rollups."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.storage import changes, health_marks, recomputations, rollup_marks
from heliowatch.storage.database import DATABASE_ERRORS, describe, is_unreachable
from heliowatch.storage.rollups import Subject
from heliowatch.worker import alarming, assessing, compressing, computing, expiring, revising, rolling_up

log = logging.getLogger(__name__)
_IDLE_S, _ROLLUPS_IDLE_S, _ALARMS_IDLE_S, _EXPIRY_IDLE_S = 0.1, 1.0, 1.0, 60.0
_HEALTH_IDLE_S, _COMPRESSION_IDLE_S = 0.5, 300.0
_RETRY_S = 1.0
_MOST_LOGGED = 5
STUCK_S = 600.0


@dataclass
class Progress:
    """For the health checks. By the name of the loop: when its turn in hand began, and why its last one failed."""

    began: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def problems(self) -> list[str]:
        stuck = [name for name, began in self.began.items() if time.monotonic() - began > STUCK_S]
        return [
            *(f"The worker cannot {name}: {cause}." for name, cause in self.failures.items()),
            *(f"The worker has taken over {STUCK_S / 60:g} minutes to {name}." for name in stuck),
        ]


async def run_worker(engine: AsyncEngine, progress: Progress | None = None) -> None:
    progress = progress or Progress()
    async with asyncio.TaskGroup() as loops:
        for name, turn, idle_s in (
            ("compute results", _compute_once, _IDLE_S),
            ("compute the receiver's health", assess_once, _HEALTH_IDLE_S),
            ("build rollups", _roll_up_once, _ROLLUPS_IDLE_S),
            ("evaluate alarms", alarming.evaluate_once, _ALARMS_IDLE_S),
            ("deliver webhooks", alarming.deliver_once, _ALARMS_IDLE_S),
            ("expire old data", expiring.expire_once, _EXPIRY_IDLE_S),
            ("switch on compression", partial(compressing.set_up_once, logged=set()), _COMPRESSION_IDLE_S),
        ):
            loops.create_task(_repeat(name, partial(turn, engine), idle_s, progress))


async def work_once(engine: AsyncEngine) -> bool:
    """One turn of the KPIs and the rollups. Says whether there was work."""
    return await _compute_once(engine) | await _roll_up_once(engine)


async def _repeat(name: str, turn: Callable[[], Awaitable[bool]], idle_s: float, progress: Progress) -> None:
    logged: set[str] = set()
    while True:
        progress.began[name] = time.monotonic()
        try:
            busy = await turn()
        except Exception as error:  # the ranges were rolled back, and the API reports the results as stale
            cause = progress.failures[name] = describe(error)
            # An outage fails every loop alike, and the process reports it once.
            if cause not in logged and len(logged) < _MOST_LOGGED and not is_unreachable(error):
                logged.add(cause)
                log.error("The worker cannot %s: %s.", name, cause, exc_info=not isinstance(error, DATABASE_ERRORS))
            await asyncio.sleep(_RETRY_S)
        else:
            if logged:
                log.info("The worker can %s again.", name)
            logged.clear()
            progress.failures.pop(name, None)
            await asyncio.sleep(0 if busy else idle_s)


async def _compute_once(engine: AsyncEngine) -> bool:
    """One batch of each plant's backlog, each after the live seconds of all plants."""
    turn = _Turn(engine)
    async with engine.connect() as connection:
        revised, waiting = await recomputations.unfinished_plants(connection), await changes.waiting_plants(connection)
    for plant_id in revised:
        await turn.take(revising.next_batch, plant_id)
    for plant_id in waiting:
        await turn.take(computing.live_seconds, plant_id)
    for number, behind in enumerate(await turn.ask(changes.waiting_plants) if revised or waiting else ()):
        for plant_id in await turn.ask(changes.waiting_plants) if number else ():
            await turn.take(computing.live_seconds, plant_id)
        await turn.take(computing.backlog_batch, behind)
    return turn.outcome()


async def assess_once(engine: AsyncEngine) -> bool:
    """One batch of each receiver's health. Says whether there was work."""
    turn = _Turn(engine)
    for plant_id in await turn.ask(health_marks.waiting_plants):
        await turn.take(assessing.batch, plant_id)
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
