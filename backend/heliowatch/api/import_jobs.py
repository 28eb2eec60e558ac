"""Runs an import or an undo in the background, as one transaction, while a second connection reports its progress."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

import asyncpg
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.errors import HeliowatchError
from heliowatch.storage import imports
from heliowatch.storage.database import DATABASE_ERRORS, describe, own_disk_fault
from heliowatch.storage.imports import Record, State
from heliowatch.storage.imports_samples import prefer_index

log = logging.getLogger(__name__)
_REPORT_S = 0.5
# The event loop keeps only weak references to its tasks.
_running: set[asyncio.Task[None]] = set()


class _CancelledError(Exception):
    pass


@dataclass
class Job:
    """`session` has the plant's turn, and commits as it goes. `work` commits once, at the end."""

    record: Record
    session: AsyncConnection
    work: AsyncConnection
    _reported: float = field(default=0.0, init=False)

    async def report(self, progress: float) -> None:
        """Ends the job if it has been cancelled."""
        if time.monotonic() - self._reported >= _REPORT_S:
            wanted = await imports.change(self.session, self.record.id, self.record.state, progress=progress)
            await self.session.commit()
            self._reported = time.monotonic()
            if not wanted:
                raise _CancelledError


@dataclass(frozen=True)
class Task:
    """`begin` runs with the plant's turn, and may refuse. `perform` returns what to record with the state `done`.

    `succeeded` runs once that is committed.
    """

    begin: Callable[[AsyncConnection], Awaitable[Record]]
    perform: Callable[[Job], Awaitable[dict[str, Any]]]
    done: State
    failed: State
    unchanged: str
    succeeded: Callable[[], None] = lambda: None


async def start(engine: AsyncEngine, plant_id: str, task: Task) -> Record:
    async with contextlib.AsyncExitStack() as stack:
        session = await stack.enter_async_context(imports.own_session(engine))
        await imports.take_turn(session, plant_id)
        work = await stack.enter_async_context(imports.own_session(engine))
        record = await task.begin(session)
        await session.commit()
        running = asyncio.create_task(_run(stack.pop_all(), Job(record, session, work), task))
    _running.add(running)
    running.add_done_callback(_running.discard)
    return record


async def _run(connections: contextlib.AsyncExitStack, job: Job, task: Task) -> None:
    record = job.record
    # If even a failure cannot be recorded, the next reader finds that the job has lost its turn.
    with contextlib.suppress(*DATABASE_ERRORS, _CancelledError):
        async with connections:
            try:
                await prefer_index(job.work)
                values = await task.perform(job)
                if await imports.change(job.work, record.id, record.state, state=task.done, progress=1, **values):
                    await job.work.commit()
                    task.succeeded()
            except _CancelledError:
                raise
            except Exception as error:
                await job.work.invalidate()
                problem = f"{_cause(error)} {task.unchanged}"
                await imports.change(job.session, record.id, record.state, state=task.failed, problem=problem)
                await job.session.commit()


def _cause(error: Exception) -> str:
    if isinstance(error, HeliowatchError):
        return str(error)
    if isinstance(error, asyncpg.UniqueViolationError):
        return "Live data for the same times arrived meanwhile. Try again."
    if fault := own_disk_fault(error):
        return f"The server's disk failed: {fault}."
    if isinstance(error, DATABASE_ERRORS):
        return f"The database failed: {describe(error)}."
    log.error("An import failed", exc_info=error)
    return "Heliowatch met a fault of its own, which its log describes."
