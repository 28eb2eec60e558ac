"""Runs the parts of the monitor in one process until it is told to stop."""

import asyncio
import contextlib
import gc
import logging
import socket
import tempfile
from collections.abc import Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.types import ASGIApp

from heliowatch.acquisition.intake import Intake
from heliowatch.acquisition.spool import Spool, open_spool
from heliowatch.acquisition.standby import LeasedIntake, spool_id
from heliowatch.auth.exposure import Exposure, require_accounts
from heliowatch.cli.asgi import serve_app
from heliowatch.cli.listener import address
from heliowatch.cli.memory import keep_giving_back
from heliowatch.cli.signals import run_until_signal
from heliowatch.cli.vitals import Vitals
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage.database import DatabaseAwayError, connect, explaining, migrate
from heliowatch.storage.heartbeats import new_process_id
from heliowatch.storage.leases import Claimant
from heliowatch.storage.plants import StoredPlant, register
from heliowatch.worker.worker import run_worker

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Service:
    """With no `spool` there is no acquisition, and with no `listener` no web part.

    `prepare` runs once the plants are registered, before any part starts. `health` answers for this process alone.
    The free room in `folders` is watched, beside that for the spool and for uploads.
    """

    url: str
    plants: Sequence[Plant]
    listener: socket.socket | None
    spool: Path | None
    spool_mb: float
    work: bool = True
    prepare: Callable[[AsyncEngine, list[StoredPlant]], Coroutine[Any, Any, None]] | None = None
    exposure: Exposure = field(default_factory=Exposure)
    health: socket.socket | None = None
    folders: Sequence[Path] = ()

    def run(self) -> None:
        run_until_signal(self._run())

    async def _run(self) -> None:
        clock, registered, process = Clock(), asyncio.Event(), new_process_id()
        async with contextlib.AsyncExitStack() as stack:
            engine = await stack.enter_async_context(connect(self.url, process))
            control = await stack.enter_async_context(
                connect(self.url, process, pool_size=2, max_overflow=0, isolation_level="AUTOCOMMIT")
            )
            spools: list[Spool] = []
            intakes: dict[str, LeasedIntake] = {}
            if self.spool:
                for plant in self.plants:
                    spools.append(stack.enter_context(open_spool(self.spool, plant.id, round(self.spool_mb * 1e6))))
                    claimant = Claimant(plant.id, spool_id(self.spool), process)
                    intakes[plant.id] = LeasedIntake(engine, plant, clock, spools[-1], control, claimant)
            try:
                await self._set_up(engine, registered)
            except DatabaseAwayError as error:
                # An address that has worked before is more likely late than wrong, and the plant will not wait for it.
                if not any(spool.has_delivered for spool in spools):
                    raise
                log.error("%s Data waits in the spool until it answers.", error)
            vitals = self._vitals(control, process, list(intakes.values()))
            parts = [intake.acquire(registered) for intake in intakes.values()]
            parts += [vitals.keep_beating(registered), self._when_registered(engine, registered, vitals)]
            parts += [self._web(engine, clock, intakes), keep_giving_back()]
            if self.health:
                parts.append(serve_app(vitals.app(), self.health))
            await _run_together(parts)

    def _vitals(self, control: AsyncEngine, process: str, intakes: list[LeasedIntake]) -> Vitals:
        running = {"acquisition": self.spool, "worker": self.work, "web": self.listener}
        folders = [*self.folders, self.spool, Path(tempfile.gettempdir()) if self.listener else None]
        return Vitals(control, process, tuple(filter(running.get, running)), intakes, list(filter(None, folders)))

    async def _web(self, engine: AsyncEngine, clock: Clock, intakes: Mapping[str, Intake]) -> None:
        if self.listener is None:
            print("Heliowatch is running without the dashboard (Ctrl-C stops it)", flush=True)
            return
        # Loading it takes seconds, which acquisition should not lose after a restart.
        site = await asyncio.to_thread(_load_site, engine, clock, intakes, self.exposure)
        from heliowatch.api.shared_uploads import keep_sweeping

        # What is loaded by now stays for good. Searching it for garbage would stall every part for a tenth of a second.
        gc.freeze()
        print(f"Heliowatch is running at {address(self.listener)} (Ctrl-C stops it)", flush=True)
        await _run_together([serve_app(site, self.listener), keep_sweeping(engine)])

    async def _set_up(self, engine: AsyncEngine, registered: asyncio.Event) -> None:
        await migrate(engine)
        with explaining():
            await require_accounts(engine, self.exposure)
            async with engine.begin() as connection:
                stored = [await register(connection, plant) for plant in self.plants]
        if self.prepare:
            await self.prepare(engine, stored)
        registered.set()

    async def _when_registered(self, engine: AsyncEngine, registered: asyncio.Event, vitals: Vitals) -> None:
        while not registered.is_set():
            await asyncio.sleep(1)
            with contextlib.suppress(DatabaseAwayError):
                await self._set_up(engine, registered)
        if self.work:
            await run_worker(engine, vitals.progress)


def _load_site(engine: AsyncEngine, clock: Clock, intakes: Mapping[str, Intake], exposure: Exposure) -> ASGIApp:
    from heliowatch.cli.web import create_site

    return create_site(engine, clock, intakes, exposure)


async def _run_together(parts: Sequence[Coroutine[Any, Any, None]]) -> None:
    """The first failure stops the others and is raised as itself, so that its sentence reaches the user."""
    try:
        async with asyncio.TaskGroup() as group:
            for part in parts:
                group.create_task(part)
    except* HeliowatchError as failures:
        first: BaseException = failures
        while isinstance(first, BaseExceptionGroup):
            first = first.exceptions[0]
        raise HeliowatchError(str(first)) from failures
