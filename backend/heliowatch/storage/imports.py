"""The record of each import, the mappings that a plant remembers, and the lock that shows an import to be alive."""

import contextlib
from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import JSON, Column, Double, ForeignKey, Identity, Integer, Table, Text, func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage.database import is_lock_timeout
from heliowatch.storage.tables import TIME, changes, metadata

State = Literal["running", "stored", "failed", "cancelled", "undoing", "undone"]

imports = Table(
    "imports",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("state", Text, nullable=False),
    Column("progress", Double, nullable=False),
    Column("problem", Text),
    *(Column(name, TIME, nullable=False) for name in ("created", "first", "last")),
    Column("contents", JSON, nullable=False),
    Column("outcome", JSON),
)

mappings = Table(
    "import_mappings",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("signature", Text, primary_key=True),
    Column("mapping", JSON, nullable=False),
)

_LOCK = 0x48454C4A
_ABANDONED: list[tuple[State, State, str]] = [
    ("running", "failed", "Heliowatch stopped during the import, so nothing was stored. Import the files again."),
    ("undoing", "stored", "Heliowatch stopped during the undo, so nothing was removed. Undo it again."),
]


class BusyError(HeliowatchError):
    pass


@dataclass(frozen=True)
class Record:
    id: int
    plant_id: str
    state: State
    progress: float
    problem: str | None
    created: datetime
    first: datetime
    last: datetime
    contents: dict[str, Any]
    outcome: dict[str, Any] | None


@contextlib.asynccontextmanager
async def own_session(engine: AsyncEngine) -> AsyncIterator[AsyncConnection]:
    """A connection that is closed afterwards, with its locks and settings."""
    async with engine.connect() as connection:
        try:
            yield connection
        finally:
            await connection.invalidate()


async def take_turn(session: AsyncConnection, plant_id: str) -> None:
    """Until the session ends, nobody else imports into the plant or undoes. A process that dies loses the turn."""
    await session.execute(text("SET LOCAL lock_timeout = '3s'"))
    try:
        await session.execute(select(func.pg_advisory_lock(_LOCK, func.hashtext(plant_id))))
    except DBAPIError as error:
        if not is_lock_timeout(error):
            raise
        raise BusyError("Another import or undo is under way for this plant. Try again when it is done.") from error
    await session.commit()
    await settle_abandoned(session, plant_id)


async def settle_abandoned(connection: AsyncConnection, plant_id: str) -> None:
    """Work that is under way while nobody has the turn has died, and the database has rolled it back. Commits."""
    own = imports.c.plant_id == plant_id
    under_way = await connection.scalar(select(imports.c.id).where(own, imports.c.state.in_(["running", "undoing"])))
    if under_way and await connection.scalar(select(func.pg_try_advisory_xact_lock(_LOCK, func.hashtext(plant_id)))):
        for before, after, problem in _ABANDONED:
            settled = update(imports).where(own, imports.c.state == before).values(state=after, problem=problem)
            await connection.execute(settled)
    await connection.commit()


async def create(
    connection: AsyncConnection, plant_id: str, now: float, extent: tuple[float, float], contents: dict[str, Any]
) -> Record:
    created, first, last = map(to_datetime, (now, *extent))
    statement = insert(imports).values(
        plant_id=plant_id, state="running", progress=0, created=created, first=first, last=last, contents=contents
    )
    return Record(**(await connection.execute(statement.returning(imports))).one()._asdict())


async def change(connection: AsyncConnection, import_id: int, expected: State, **values: Any) -> Record | None:
    """None if the import is no longer in the expected state."""
    statement = update(imports).where(imports.c.id == import_id, imports.c.state == expected).values(values)
    row = (await connection.execute(statement.returning(imports))).first()
    return Record(**row._asdict()) if row else None


async def find(connection: AsyncConnection, plant_id: str, import_id: int) -> Record | None:
    query = select(imports).where(imports.c.plant_id == plant_id, imports.c.id == import_id)
    row = (await connection.execute(query)).first()
    return Record(**row._asdict()) if row else None


async def ids(connection: AsyncConnection, plant_id: str) -> list[int]:
    """The newest first."""
    query = select(imports.c.id).where(imports.c.plant_id == plant_id).order_by(imports.c.id.desc())
    return list(await connection.scalars(query))


async def read(connection: AsyncConnection, import_ids: Collection[int]) -> list[Record]:
    query = select(imports).where(imports.c.id.in_(import_ids)).order_by(imports.c.id.desc())
    return [Record(**row._asdict()) for row in await connection.execute(query)]


async def remember(connection: AsyncConnection, plant_id: str, signature: str, mapping: dict[str, Any]) -> None:
    statement = insert(mappings).values(plant_id=plant_id, signature=signature, mapping=mapping)
    await connection.execute(statement.on_conflict_do_update(mappings.primary_key, set_={"mapping": mapping}))


async def remembered(connection: AsyncConnection, plant_id: str, signatures: Collection[str]) -> dict[str, Any]:
    query = select(mappings).where(mappings.c.plant_id == plant_id, mappings.c.signature.in_(signatures))
    return {row.signature: row.mapping for row in await connection.execute(query)}


async def awaiting_analysis(connection: AsyncConnection, import_ids: Collection[int]) -> set[int]:
    """The imports in whose period the worker still has something to do."""
    during = changes.c.first <= imports.c.last, changes.c.last >= imports.c.first
    marked = select(changes.c.id).where(changes.c.plant_id == imports.c.plant_id, *during).exists()
    return set(await connection.scalars(select(imports.c.id).where(imports.c.id.in_(import_ids), marked)))
