"""One plant's way in: to the spool at once, and from there to the database whenever that answers."""

import asyncio
import contextlib
import logging
import sqlite3
from collections.abc import Sequence
from typing import Literal

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.acquisition.delivery import deliver
from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.spool import Entry, Spool, SpoolFullError
from heliowatch.clock import Clock, to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import frames, plants, sources
from heliowatch.storage.database import DATABASE_ERRORS, describe
from heliowatch.storage.sources import SourceState, SpoolState

log = logging.getLogger(__name__)
_SAMPLES_PER_WRITE, _FRAMES_PER_WRITE = 50_000, 20
_RETRY_S = 0.5
_PATIENCE_S = 5.0
_WRITE_DEADLINE_S = 30.0
_LOSS_SHOWN_S = 86_400
_Task = Literal["samples", "frames", "delivery"]


class Intake:
    standing_by = False

    def __init__(self, engine: AsyncEngine, plant: Plant, clock: Clock, spool: Spool) -> None:
        self.plant = plant
        self._engine = engine
        self._clock = clock
        self._spool = spool
        self._polled: list[Sample] = []
        self._states: dict[str, SourceState] = {}
        self._reported: tuple[float, object] = (float("-inf"), None)
        self._to_spool, self._to_deliver = asyncio.Event(), asyncio.Event()
        self._delivered = asyncio.Condition()
        self._newest_delivered = 0
        self._away: str | None = None
        self._refusals: dict[_Task, str] = {}

    @property
    def refusal(self) -> str | None:
        """Why the spool takes no more, or cannot be emptied."""
        return next(iter(self._refusals.values()), None)

    def add(self, samples: Sequence[Sample]) -> None:
        """For drivers, which must not wait and cannot ask their source again. What finds no room is counted as lost."""
        self._polled += samples
        self._to_spool.set()

    async def keep(self, entry: Entry) -> None:
        """Returns once the entry is durable, and normally stored too. Raises `SpoolFullError` if it found no room."""
        number = await self._spool_or_store(entry)
        if self._away is None:
            try:
                async with asyncio.timeout(_PATIENCE_S), self._delivered:
                    await self._delivered.wait_for(lambda: self._newest_delivered >= number or self._away)
            except TimeoutError:
                self._away = "no answer in time"

    def set_state(self, state: SourceState) -> None:
        if self._states.get(state.name) != state:
            self._states[state.name] = state
            self._to_deliver.set()

    async def stored_frame_times(self, first: float, last: float, camera: str) -> set[float]:
        """Empty while the database is away: a frame that is taken twice is still stored once."""
        if self._away is None:
            with contextlib.suppress(*DATABASE_ERRORS):
                async with asyncio.timeout(_PATIENCE_S), self._engine.connect() as connection:
                    stored = await frames.read(connection, self.plant.id, first, last)
                    return set(stored.of_camera(camera).time.tolist())
        return set()

    def spool_state(self) -> SpoolState:
        depth, lost = self._spool.depth, self._spool.losses
        faults = [f"The database does not answer ({self._away}), so data waits in the spool."] if self._away else []
        if self.refusal:
            faults.append(self.refusal)
        if lost.time is not None and self._clock.now() - lost.time < _LOSS_SHOWN_S:
            when = f"{to_datetime(lost.time):%Y-%m-%d %H:%M} UTC"
            faults.append(
                f"{lost.samples} samples and {lost.frames} frames have been dropped, last at {when}. {lost.cause}"
            )
        return SpoolState(
            depth.samples,
            depth.frames,
            depth.bytes,
            self._spool.limit_bytes,
            lost.samples,
            lost.frames,
            " ".join(faults) or None,
        )

    async def run(self, registered: asyncio.Event) -> None:
        """The spool fills from the start. Delivery waits until the schema and the plant are in the database."""
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._keep_spooling())
                self._away = None if registered.is_set() else "not since the start"
                await registered.wait()
                await self._keep_delivering()
        finally:
            with contextlib.suppress(*DATABASE_ERRORS):
                async with asyncio.timeout(_PATIENCE_S):
                    await self._spool_polled()
                    while self._away is None and await self._deliver_some():
                        pass

    async def _keep_spooling(self) -> None:
        while True:
            await self._to_spool.wait()
            self._to_spool.clear()
            await self._spool_polled()

    async def _spool_polled(self) -> None:
        count = len(self._polled)
        if not count:
            return
        try:
            await self._spool_or_store(Entry.of_samples(self._polled))
        except SpoolFullError as error:
            await asyncio.to_thread(self._spool.count_lost, count, 0, self._clock.now(), str(error))
        del self._polled[:count]

    async def _spool_or_store(self, entry: Entry) -> int:
        """A full spool or disk loses nothing while the database answers."""
        task: _Task = "frames" if entry.frames else "samples"
        self._to_deliver.set()
        try:
            number = await asyncio.to_thread(self._spool.add, entry)
        except SpoolFullError as error:
            self._refuse(task, str(error))
            if self._away is None:
                with contextlib.suppress(*DATABASE_ERRORS):
                    await asyncio.wait_for(self._store([entry]), _PATIENCE_S)
                    return 0
            raise
        self._refusals.pop(task, None)
        self._to_deliver.set()
        return number

    def _refuse(self, task: _Task, why: str) -> None:
        if why not in self._refusals.values():
            log.error("%s: %s", self.plant.id, why)
        self._refusals[task] = why

    async def _keep_delivering(self) -> None:
        while True:
            self._to_deliver.clear()
            try:
                async with asyncio.timeout(_WRITE_DEADLINE_S):
                    busy = await self._deliver_some()
                    await self._report()
            except DATABASE_ERRORS as error:
                await self._note(describe(error))
                await asyncio.sleep(_RETRY_S)
                continue
            await self._note(None)
            if not busy:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._to_deliver.wait()

    async def _note(self, away: str | None) -> None:
        if away and not self._away:
            log.error("The database does not answer, so the data of %s waits in the spool: %s", self.plant.id, away)
        elif self._away and not away:
            log.warning("The database answers, and the spool of %s is being delivered.", self.plant.id)
        self._away = away
        await self._wake_keepers()

    async def _wake_keepers(self) -> None:
        async with self._delivered:
            self._delivered.notify_all()

    async def _deliver_some(self) -> bool:
        """A crash between storing and removing delivers the entries again, which changes nothing."""
        try:
            if not (entries := await asyncio.to_thread(self._spool.newest, _SAMPLES_PER_WRITE, _FRAMES_PER_WRITE)):
                return False
            await self._store(list(entries.values()))
            self._newest_delivered = max(self._newest_delivered, *entries)
            await self._wake_keepers()
            await asyncio.to_thread(self._spool.remove, entries)
        except sqlite3.Error as error:
            # On a full disk even removing fails. That is no outage of the database, which new data can still reach.
            self._refuse("delivery", f"The spool cannot be emptied: {error}.")
            return False
        self._refusals.clear()
        return True

    async def _store(self, entries: Sequence[Entry]) -> None:
        async with self._engine.begin() as connection:
            stored = await plants.find(connection, self.plant.id)
            if stored is None:
                raise ConnectionError(f"it no longer has the plant {self.plant.id}; restart Heliowatch")
            found = await deliver(connection, stored, entries)
        if found.cause:
            await asyncio.to_thread(
                self._spool.count_lost, found.lost_samples, found.lost_frames, self._clock.now(), found.cause
            )

    async def _report(self) -> None:
        now, states, spool = self._clock.now(), list(self._states.values()), self.spool_state()
        # The depth changes with every poll, and is not worth a report by itself.
        news = states, spool.fault
        if self._away or news != self._reported[1] or abs(now - self._reported[0]) >= sources.REPORT_PERIOD_S:
            async with self._engine.begin() as connection:
                if await self._speaks_for_plant(connection):
                    await sources.report(connection, self.plant.id, states, spool, now)
                    self._reported = now, news

    async def _speaks_for_plant(self, connection: AsyncConnection) -> bool:
        return True
