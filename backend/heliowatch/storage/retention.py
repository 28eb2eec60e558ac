"""How long each plant keeps each kind of data, and what has expired."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

from sqlalchemy import JSON, Column, ForeignKey, Integer, Table, Text, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage import changes, spans
from heliowatch.storage.imports import imports
from heliowatch.storage.spans import Span
from heliowatch.storage.tables import TIME, metadata

_LOCK = 0x48455850

retention = Table(
    "retention",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("keep_days", Integer),
    Column("last_import", Integer, nullable=False),
    Column("expired", JSON, nullable=False),
    Column("final_until", TIME),
)


class Kind(StrEnum):
    SAMPLES = "samples"
    FRAMES = "frames"
    RESULTS = "results"


@dataclass(frozen=True)
class Policy:
    """With no `keep_days` the data is kept for ever. `last_import` is the newest that there was when that was set."""

    keep_days: int | None = None
    last_import: int = 0
    expired: list[Span] = field(default_factory=list)


async def policies(connection: AsyncConnection, plant_id: str) -> dict[Kind, Policy]:
    rows = await connection.execute(select(retention).where(retention.c.plant_id == plant_id))
    found = {row.kind: Policy(row.keep_days, row.last_import, spans.joined(row.expired)) for row in rows}
    return {kind: found.get(kind, Policy()) for kind in Kind}


async def with_days(connection: AsyncConnection, policy: Policy, keep_days: int | None) -> Policy:
    if keep_days == policy.keep_days:
        return policy
    return Policy(keep_days, await connection.scalar(select(func.max(imports.c.id))) or 0, policy.expired)


async def save(connection: AsyncConnection, plant_id: str, kind: Kind, policy: Policy) -> None:
    """What has expired is the worker's to note."""
    settings = {"keep_days": policy.keep_days, "last_import": policy.last_import}
    new = insert(retention).values(plant_id=plant_id, kind=kind.value, expired=[], **settings)
    await connection.execute(new.on_conflict_do_update(retention.primary_key, set_=settings))


async def limited_plants(connection: AsyncConnection, kind: Kind) -> list[str]:
    limited = select(retention.c.plant_id).where(retention.c.kind == kind.value, retention.c.keep_days.is_not(None))
    return list(await connection.scalars(limited))


async def note_expired(connection: AsyncConnection, plant_id: str, kind: Kind, gone: Iterable[Span]) -> None:
    expired = spans.joined([*(await policies(connection, plant_id))[kind].expired, *gone])
    own = retention.c.plant_id == plant_id, retention.c.kind == kind.value
    await connection.execute(update(retention).where(*own).values(expired=expired))


async def close(connection: AsyncConnection, plant_id: str, edge: int, reach_s: int) -> None:
    """Lets data before the edge expire. What could rest on it, up to `reach_s` later, is never computed again."""
    await changes.advance_retention_edge(connection, plant_id, edge)
    later = func.greatest(retention.c.final_until, to_datetime(edge + reach_s))
    await connection.execute(update(retention).where(retention.c.plant_id == plant_id).values(final_until=later))


async def final_until(connection: AsyncConnection, plant_id: str) -> int:
    """0 while nothing has expired."""
    until = await connection.scalar(select(func.max(retention.c.final_until)).where(retention.c.plant_id == plant_id))
    return int(until.timestamp()) if until else 0


async def take_turn(connection: AsyncConnection) -> bool:
    """Until the transaction ends. False while another worker is expiring data, or anyone holds that off."""
    return bool(await connection.scalar(select(func.pg_try_advisory_xact_lock(_LOCK))))


async def hold_off(connection: AsyncConnection) -> None:
    """Waits for the batch in hand. Nothing more expires until the transaction ends."""
    await connection.execute(select(func.pg_advisory_xact_lock_shared(_LOCK)))
