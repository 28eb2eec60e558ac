"""Carries samples and source states to the database, without ever making a driver wait for it."""

import asyncio
import contextlib
import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.acquisition.driver import Sample
from heliowatch.analysis.recording import Series
from heliowatch.arrays import floats
from heliowatch.clock import Clock
from heliowatch.storage import sources
from heliowatch.storage.database import DATABASE_ERRORS, describe
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import write_tags
from heliowatch.storage.sources import SourceState

log = logging.getLogger(__name__)
_MOST_WAITING = 1_000_000
_MOST_PER_WRITE = 50_000
_RETRY_S = 1.0


class Writer:
    """While the database is away, samples wait in memory; beyond `_MOST_WAITING` the oldest are dropped."""

    def __init__(self, engine: AsyncEngine, stored: StoredPlant, clock: Clock) -> None:
        self._engine = engine
        self._stored = stored
        self._clock = clock
        self._waiting: list[Sample] = []
        self._dropped = 0
        self._states: dict[str, SourceState] = {}
        self._reported: tuple[float, list[SourceState]] = (float("-inf"), [])
        self._work = asyncio.Event()

    def add(self, samples: Sequence[Sample]) -> None:
        self._waiting += samples
        self._work.set()

    def set_state(self, state: SourceState) -> None:
        if self._states.get(state.name) != state:
            self._states[state.name] = state
            self._work.set()

    async def run(self) -> None:
        failing = False
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._work.wait(), 1)
                self._work.clear()
                try:
                    await self._flush()
                except DATABASE_ERRORS as error:
                    if not failing:
                        log.error("Cannot store samples, so they wait in memory: %s", describe(error))
                    failing = True
                    self._dropped += max(0, len(self._waiting) - _MOST_WAITING)
                    del self._waiting[:-_MOST_WAITING]
                    await asyncio.sleep(_RETRY_S)
                else:
                    if failing:
                        log.warning("Samples are being stored again; %d were dropped.", self._dropped)
                    failing, self._dropped = False, 0
        finally:
            with contextlib.suppress(*DATABASE_ERRORS):
                await asyncio.wait_for(self._flush(), 5)

    async def _flush(self) -> None:
        while batch := self._waiting[:_MOST_PER_WRITE]:
            async with self._engine.begin() as connection:
                await write_tags(connection, self._stored, _by_tag(batch))
            del self._waiting[: len(batch)]
            await self._report()
        await self._report()

    async def _report(self) -> None:
        now, states = self._clock.now(), list(self._states.values())
        if states != self._reported[1] or abs(now - self._reported[0]) >= sources.REPORT_PERIOD_S:
            async with self._engine.begin() as connection:
                await sources.report(connection, self._stored.id, states, now)
            self._reported = now, states


def _by_tag(samples: Sequence[Sample]) -> dict[str, Series]:
    grouped = defaultdict(list)
    for sample in samples:
        grouped[sample.tag].append((sample.time, sample.value, sample.quality))
    columns = {tag: floats(rows).T for tag, rows in grouped.items()}
    return {tag: Series(time, value, quality.astype(np.int64)) for tag, (time, value, quality) in columns.items()}
