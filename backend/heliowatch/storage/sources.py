"""What acquisition last reported about a plant's sources and its spool."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Table, Text, delete, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import TIME, metadata

REPORT_PERIOD_S = 5.0
_NOT_RUNNING = "Acquisition is not running."

sources = Table(
    "sources",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("protocol", Text, nullable=False),
    Column("connected", Boolean, nullable=False),
    Column("problem", Text),
    Column("reported", TIME, nullable=False),
    Column("last_error", Text),
    Column("last_error_time", TIME),
)

spools = Table(
    "spools",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    *(
        Column(name, BigInteger, nullable=False)
        for name in ("samples", "frames", "bytes", "limit_bytes", "dropped_samples", "dropped_frames")
    ),
    Column("fault", Text),
    Column("reported", TIME, nullable=False),
)


@dataclass(frozen=True)
class SourceState:
    name: str
    protocol: str
    connected: bool
    problem: str | None
    last_error: str | None = None
    last_error_time: datetime | None = None


@dataclass(frozen=True)
class SpoolState:
    samples: int
    frames: int
    bytes: int
    limit_bytes: int
    dropped_samples: int
    dropped_frames: int
    fault: str | None


async def report(
    connection: AsyncConnection, plant_id: str, states: Sequence[SourceState], spool: SpoolState, now: float
) -> None:
    """A source's last error outlives a restart of acquisition."""
    common = {"plant_id": plant_id, "reported": to_datetime(now)}
    gone = sources.c.name.not_in([state.name for state in states])
    await connection.execute(delete(sources).where(sources.c.plant_id == plant_id, gone))
    if states:
        new = insert(sources).values([common | asdict(state) for state in states])
        kept = {name: func.coalesce(new.excluded[name], sources.c[name]) for name in ("last_error", "last_error_time")}
        await connection.execute(
            new.on_conflict_do_update(constraint="sources_pkey", set_={**dict(new.excluded.items()), **kept})
        )
    row = common | asdict(spool)
    await connection.execute(insert(spools).values(row).on_conflict_do_update(constraint="spools_pkey", set_=row))


def _renewed(reported: datetime, now: float) -> bool:
    return now - reported.timestamp() <= 3 * REPORT_PERIOD_S


async def states(connection: AsyncConnection, plant_id: str, now: float) -> list[SourceState]:
    """A report that is no longer being renewed does not count as a connection."""
    rows = await connection.execute(select(sources).where(sources.c.plant_id == plant_id).order_by(sources.c.name))
    return [
        SourceState(
            row.name,
            row.protocol,
            row.connected and _renewed(row.reported, now),
            row.problem if _renewed(row.reported, now) else _NOT_RUNNING,
            row.last_error,
            row.last_error_time,
        )
        for row in rows
    ]


async def spool_state(connection: AsyncConnection, plant_id: str, now: float) -> SpoolState | None:
    row = (await connection.execute(select(spools).where(spools.c.plant_id == plant_id))).mappings().first()
    if row is None:
        return None
    values = {field.name: row[field.name] for field in fields(SpoolState)}
    return SpoolState(**values if _renewed(row["reported"], now) else values | {"fault": _NOT_RUNNING})
