"""The present state of each alarm, and the journal of what happened to them."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    func,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import TIME, metadata

watches = Table(
    "alarm_watches",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("evaluated", TIME),
    Column("heard", JSON, nullable=False),
)

alarms = Table(
    "alarms",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("position", Integer),
    Column("alarm", JSON, nullable=False),
)

events = Table(
    "alarm_events",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("time", TIME, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("alarm", "title", "event", "priority", "state")),
    Column("occurrence", Integer, nullable=False),
    Column("active", Boolean, nullable=False),
    *(Column(name, Text) for name in ("message", "actor", "note")),
    Column("shelved_until", TIME),
    Column("evidence", JSON),
    Index("alarm_events_plant", "plant_id", "id"),
)


@dataclass(frozen=True)
class Watch:
    """When a plant's alarms were last evaluated, and which of its inputs have ever been seen live."""

    evaluated: float | None = None
    heard: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Row:
    """`position` is None for an alarm that the plant no longer has."""

    name: str
    position: int | None
    alarm: Any


@dataclass(frozen=True)
class Entry:
    time: datetime
    alarm: str
    title: str
    event: str
    priority: str
    state: str
    occurrence: int
    active: bool
    message: str | None
    actor: str | None
    note: str | None
    shelved_until: datetime | None
    evidence: dict[str, Any] | None


def _watch(row: Any) -> Watch:
    return Watch(row.evaluated.timestamp() if row.evaluated else None, frozenset(row.heard))


async def watch(connection: AsyncConnection, plant_id: str) -> Watch:
    row = (await connection.execute(select(watches).where(watches.c.plant_id == plant_id))).first()
    return _watch(row) if row else Watch()


async def lock(connection: AsyncConnection, plant_id: str, *, wait: bool) -> Watch | None:
    """Whoever changes a plant's alarms holds this until the commit. None if another has it, and `wait` is false."""
    query = select(watches).where(watches.c.plant_id == plant_id)
    locking = query.with_for_update(skip_locked=not wait)
    row = (await connection.execute(locking)).first()
    if row is None and (await connection.execute(query)).first() is None:
        await connection.execute(insert(watches).values(plant_id=plant_id, heard=[]).on_conflict_do_nothing())
        row = (await connection.execute(locking)).first()
    return _watch(row) if row else None


async def note_evaluated(connection: AsyncConnection, plant_id: str, now: float, heard: Collection[str]) -> None:
    values = {"evaluated": to_datetime(now), "heard": sorted(heard)}
    await connection.execute(update(watches).where(watches.c.plant_id == plant_id).values(values))


async def read(connection: AsyncConnection, plant_id: str) -> list[Row]:
    query = select(alarms.c.name, alarms.c.position, alarms.c.alarm).where(alarms.c.plant_id == plant_id)
    return [Row(*row) for row in await connection.execute(query.order_by(alarms.c.position))]


async def write(connection: AsyncConnection, plant_id: str, rows: Sequence[Row]) -> None:
    if rows:
        new = insert(alarms)
        changed = {"position": new.excluded.position, "alarm": new.excluded.alarm}
        upsert = new.on_conflict_do_update(index_elements=["plant_id", "name"], set_=changed)
        await connection.execute(upsert, [{"plant_id": plant_id, **vars(row)} for row in rows])


async def append(connection: AsyncConnection, plant_id: str, entry: Entry) -> int:
    query = insert(events).values(plant_id=plant_id, **asdict(entry)).returning(events.c.id)
    return int((await connection.execute(query)).scalar_one())


@dataclass(frozen=True)
class Search:
    alarm: str | None = None
    start: datetime | None = None
    end: datetime | None = None


async def journal(
    connection: AsyncConnection, plant_id: str, search: Search, before: int | None, most: int
) -> tuple[dict[int, Entry], int]:
    """The newest entries with an id below `before`, and how many the search finds in all."""
    wanted = [events.c.plant_id == plant_id]
    wanted += [] if search.alarm is None else [events.c.alarm == search.alarm]
    wanted += [] if search.start is None else [events.c.time >= search.start]
    wanted += [] if search.end is None else [events.c.time < search.end]
    total = await connection.scalar(select(func.count()).select_from(events).where(*wanted))
    wanted += [] if before is None else [events.c.id < before]
    rows = await connection.execute(select(events).where(*wanted).order_by(events.c.id.desc()).limit(most))
    found = {row["id"]: Entry(**{key: row[key] for key in Entry.__annotations__}) for row in rows.mappings()}
    return found, total or 0
