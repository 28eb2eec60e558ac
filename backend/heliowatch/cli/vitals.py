"""How this process is doing: told to the others through the database, and to a service manager through a port."""

import asyncio
import contextlib
import logging
import os
import shutil
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from heliowatch.acquisition.standby import LeasedIntake
from heliowatch.api.schemas.health import ALIVE, Report
from heliowatch.storage import heartbeats
from heliowatch.storage.database import DATABASE_ERRORS, describe, promptly
from heliowatch.storage.heartbeats import Acquiring, Heartbeat
from heliowatch.storage.schema import schema_problem
from heliowatch.worker.worker import Progress

log = logging.getLogger(__name__)
EVICTED_AFTER_S = 60.0
LOW_DISK_BYTES = 500 * 10**6
_PATIENCE_S = 5.0


@dataclass
class Vitals:
    """`control` commits each statement by itself. `folders` are those that this process writes to."""

    control: AsyncEngine
    process: str
    parts: tuple[str, ...]
    intakes: Sequence[LeasedIntake] = ()
    folders: Sequence[Path] = ()
    progress: Progress = field(default_factory=Progress)
    _away: str | None = field(default=None, init=False)
    _schema: str | None = field(default=None, init=False)
    _disks: list[str] = field(default_factory=list, init=False)
    _heard_since: float | None = field(default=None, init=False)

    def readiness(self) -> Report:
        """What keeps this process from doing its job. A standby is ready, and so is one whose plant is silent."""
        found = {"database": [], "schema": [self._schema] if self._schema else []}
        if self._heard_since is None:
            found["database"] = [self._away or "The database has not answered yet.", *map(_waiting, self.intakes)]
        elif "worker" in self.parts:
            found["worker"] = self.progress.problems()
        if self.intakes:
            found["spool"] = [f"{each.plant.id}: {each.refusal}" for each in self.intakes if each.refusal]
        return Report.of(found)

    async def keep_beating(self, registered: asyncio.Event) -> None:
        await registered.wait()
        try:
            while True:
                await self._watch_disks()
                try:
                    await promptly(self._beat(), _PATIENCE_S)
                except DATABASE_ERRORS as error:
                    self._note(f"The database does not answer: {describe(error)}.")
                else:
                    self._note(None)
                await asyncio.sleep(heartbeats.BEAT_S)
        finally:
            with contextlib.suppress(*DATABASE_ERRORS):
                await promptly(self._leave(), _PATIENCE_S)

    def _note(self, away: str | None) -> None:
        # Acquisition reports an outage itself, with what it means for the spool.
        if bool(away) != bool(self._away) and not self.intakes:
            log.log(logging.ERROR if away else logging.INFO, "%s", away or "The database answers again.")
        self._away = away
        self._heard_since = None if away else self._heard_since or time.monotonic()

    async def _beat(self) -> None:
        async with self.control.connect() as connection:
            if (schema := await schema_problem(connection)) and schema != self._schema:
                log.error("%s", schema)
            self._schema = schema
            if schema:
                return
            await heartbeats.beat(connection, self.process, self._heartbeat())
            # After an outage of the database all have been silent, so only one that has been heard may judge.
            if self._heard_since and time.monotonic() - self._heard_since > EVICTED_AFTER_S:
                for other in await heartbeats.evict_silent(connection, EVICTED_AFTER_S):
                    log.warning("The database sessions of %s were ended, since it hangs.", other.name)

    async def _leave(self) -> None:
        async with self.control.connect() as connection:
            await heartbeats.leave(connection, self.process)

    def _heartbeat(self) -> Heartbeat:
        acquiring = tuple(
            Acquiring(each.plant.id, each.claimant.spool, not each.standing_by, each.spool_state())
            for each in self.intakes
        )
        problems = {"worker": self.progress.problems(), "disk": self._disks}
        return Heartbeat(socket.gethostname(), os.getpid(), self.parts, acquiring, problems)

    async def _watch_disks(self) -> None:
        low = await asyncio.to_thread(_low_disks, self.folders)
        for problem in set(low) - set(self._disks):
            log.warning("%s", problem)
        self._disks = low

    def app(self) -> ASGIApp:
        """The two routes of the API that describe one process, for a part that has no API."""

        async def live(request: Request) -> JSONResponse:
            return JSONResponse(ALIVE.model_dump())

        async def ready(request: Request) -> JSONResponse:
            report = self.readiness()
            return JSONResponse(report.model_dump(), report.status_code)

        return Starlette(routes=[Route("/api/v1/health/live", live), Route("/api/v1/health/ready", ready)])


def _waiting(intake: LeasedIntake) -> str:
    spool = intake.spool_state()
    return f"{spool.samples} samples and {spool.frames} frames of {intake.plant.id} wait in the spool."


def _low_disks(folders: Sequence[Path]) -> list[str]:
    low: dict[int, Path] = {}
    for folder in folders:
        with contextlib.suppress(OSError):
            if shutil.disk_usage(folder).free < LOW_DISK_BYTES:
                low.setdefault(folder.stat().st_dev, folder)
    return [f"The disk that holds {folder} has under {LOW_DISK_BYTES / 1e6:g} MB free." for folder in low.values()]
