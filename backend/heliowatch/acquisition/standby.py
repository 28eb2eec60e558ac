"""Lets several processes be ready to acquire one plant: the one with the lease reads its sources, and the rest wait.

A sample that is not read is lost for good, and one that is read twice does no harm. So a process stops reading only
when the database says that another has the lease, never because the database is silent.
"""

import asyncio
import contextlib
import hashlib
import logging
import socket
import time
from collections.abc import Sequence
from pathlib import Path

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.drivers import load_drivers
from heliowatch.acquisition.intake import Intake
from heliowatch.acquisition.spool import Spool
from heliowatch.acquisition.supervisor import read_sources
from heliowatch.clock import Clock
from heliowatch.plant.schema import Plant
from heliowatch.storage import heartbeats, leases
from heliowatch.storage.database import DATABASE_ERRORS, promptly
from heliowatch.storage.leases import Claimant

log = logging.getLogger(__name__)
# Less than a tag's usual maximum age of 15 s, so that the results run on through a takeover.
TERM_S = 8.0
ASK_S = 1.0
_PATIENCE_S = 3.0


def spool_id(folder: Path) -> str:
    """Names alone would not do: containers share paths and even host names, and a cloned machine shares its files."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    machine, status = boot.read_text() if boot.exists() else socket.gethostname(), folder.stat()
    return hashlib.sha256(f"{machine} {status.st_dev} {status.st_ino}".encode()).hexdigest()[:12]


class LeasedIntake(Intake):
    """Whether it is active or standing by, it takes pushed data and delivers its own spool.

    `control` commits each statement by itself, and is not the pool that heavy work can exhaust.
    """

    def __init__(
        self, engine: AsyncEngine, plant: Plant, clock: Clock, spool: Spool, control: AsyncEngine, claimant: Claimant
    ) -> None:
        super().__init__(engine, plant, clock, spool)
        load_drivers(plant)
        self.claimant = claimant
        self._control = control
        self._asked = time.monotonic()
        self._failed = float("-inf")
        self._in_doubt: list[Sample] = []

    def add(self, samples: Sequence[Sample]) -> None:
        """After a hang, the drivers report time-outs and old replies. Those must not land amid a successor's data."""
        if self._in_doubt or self._overdue():
            self._in_doubt += samples
        else:
            super().add(samples)

    def _overdue(self) -> bool:
        return time.monotonic() - self._asked > TERM_S

    async def acquire(self, registered: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self._follow_lease(registered))
            await self.run(registered)

    async def _follow_lease(self, registered: asyncio.Event) -> None:
        try:
            await self._ask(registered)
            while True:
                while self.standing_by:
                    await self._ask_again(registered)
                async with asyncio.TaskGroup() as group:
                    reading = group.create_task(read_sources(self, self._clock))
                    while not self.standing_by:
                        await self._ask_again(registered)
                    reading.cancel()
                self._in_doubt.clear()
        finally:
            with contextlib.suppress(*DATABASE_ERRORS):
                await promptly(self._release(), _PATIENCE_S)

    async def _ask_again(self, registered: asyncio.Event) -> None:
        await asyncio.sleep(self._asked + ASK_S - time.monotonic())
        await self._ask(registered)

    async def _ask(self, registered: asyncio.Event) -> None:
        began = time.monotonic()
        # When the database returns every lease has run out, and the holder gets a whole term to renew its own.
        seize = not self.standing_by or began - self._failed > TERM_S
        try:
            if registered.is_set():
                self._become(standing_by=not await promptly(self._take(seize), _PATIENCE_S))
        except DATABASE_ERRORS:
            self._failed = time.monotonic()
        self._asked = began
        if self._in_doubt and not (self.standing_by or self._overdue()):
            super().add(self._in_doubt)
            self._in_doubt = []

    def _become(self, *, standing_by: bool) -> None:
        if standing_by and not self.standing_by:
            log.info("Another process acquires %s, so this one stands by.", self.plant.id)
        elif self.standing_by and not standing_by:
            log.warning("This process takes over the acquisition of %s.", self.plant.id)
        self.standing_by = standing_by

    async def _take(self, seize: bool) -> bool:
        async with self._control.connect() as connection:
            lease = await leases.take(connection, self.claimant, TERM_S, seize=seize)
            if lease and lease.seized_from:
                await heartbeats.end_sessions(connection, lease.seized_from)
        return lease is not None

    async def _release(self) -> None:
        async with self._control.connect() as connection:
            await leases.release(connection, self.claimant)

    async def _speaks_for_plant(self, connection: AsyncConnection) -> bool:
        """The plant's sources have one state, which is the holder's to tell."""
        return await leases.holds(connection, self.claimant) and not self.standing_by
