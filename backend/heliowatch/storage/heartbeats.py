"""The processes that share the database, as each last described itself. Times are the database's own."""

import secrets
from dataclasses import dataclass, field
from datetime import timedelta

from pydantic import TypeAdapter
from sqlalchemy import JSON, Column, Table, Text, delete, func, select, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.database import session_name
from heliowatch.storage.sources import SpoolState
from heliowatch.storage.tables import TIME, metadata

BEAT_S = 2.0
ALIVE_S = 15.0

heartbeats = Table(
    "heartbeats",
    metadata,
    Column("process", Text, primary_key=True),
    Column("seen", TIME, nullable=False),
    Column("report", JSON, nullable=False),
)

_END_SESSIONS = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE application_name = :name AND datname = current_database() AND usename = current_user""")


@dataclass(frozen=True)
class Acquiring:
    """One plant in one process. `spool_id` outlives a restart."""

    plant_id: str
    spool_id: str
    active: bool
    spool: SpoolState


@dataclass(frozen=True)
class Heartbeat:
    """`problems` are by the name of the health check that they fail."""

    host: str
    pid: int
    parts: tuple[str, ...]
    acquiring: tuple[Acquiring, ...] = ()
    problems: dict[str, list[str]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"process {self.pid} on {self.host}"


_REPORT = TypeAdapter(Heartbeat)


def new_process_id() -> str:
    return secrets.token_hex(8)


async def beat(connection: AsyncConnection, process: str, heartbeat: Heartbeat) -> None:
    row = {"seen": func.now(), "report": _REPORT.dump_python(heartbeat, mode="json")}
    new = insert(heartbeats).values(process=process, **row)
    await connection.execute(new.on_conflict_do_update(index_elements=["process"], set_=row))


async def leave(connection: AsyncConnection, process: str) -> None:
    await connection.execute(delete(heartbeats).where(heartbeats.c.process == process))


async def living(connection: AsyncConnection) -> list[Heartbeat]:
    """The one that was heard last comes last."""
    recent = heartbeats.c.seen > func.now() - timedelta(seconds=ALIVE_S)
    reports = await connection.scalars(select(heartbeats.c.report).where(recent).order_by(heartbeats.c.seen))
    return [_REPORT.validate_python(report) for report in reports]


async def evict_silent(connection: AsyncConnection, silent_s: float) -> list[Heartbeat]:
    """Forgets the processes that have been silent for that long. Returns those that still had sessions."""
    silent = delete(heartbeats).where(heartbeats.c.seen < func.now() - timedelta(seconds=silent_s))
    rows = (await connection.execute(silent.returning(heartbeats.c.process, heartbeats.c.report))).all()
    return [_REPORT.validate_python(row.report) for row in rows if await end_sessions(connection, row.process)]


async def end_sessions(connection: AsyncConnection, process: str) -> bool:
    """A process that hangs keeps its locks. This frees its work for another. If it wakes, it connects again."""
    return any(await connection.scalars(_END_SESSIONS, {"name": session_name(process)}))
