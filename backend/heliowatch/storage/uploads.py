"""The uploads that wait for an import, and the names of their files. The files themselves lie in a folder."""

import hashlib
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, Table, Text, case, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.imports import imports
from heliowatch.storage.tables import TIME, metadata

# A process that dies during a preview leaves its progress behind.
_READING_SHOWN = timedelta(seconds=10)

uploads = Table(
    "uploads",
    metadata,
    Column("id", Text, primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("used", TIME, nullable=False),
    Column("reading", Double),
    Column("reading_noted", TIME),
    Column("import_id", Integer, ForeignKey("imports.id", ondelete="SET NULL")),
)

# A name may be too long for an index.
upload_files = Table(
    "upload_files",
    metadata,
    Column("upload_id", Text, ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True),
    Column("name_digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("stored_as", Text, nullable=False),
    Column("bytes", BigInteger, nullable=False),
    Column("kind", Text),
)

_OF_ITS_IMPORT = select(imports.c.state).where(imports.c.id == uploads.c.import_id).correlate(uploads)
_IMPORT_STATE = func.coalesce(_OF_ITS_IMPORT.scalar_subquery(), "")
_IMPORTED = _IMPORT_STATE.in_(["stored", "undoing", "undone"])


@dataclass(frozen=True)
class State:
    files: int
    bytes: int
    reading: float | None
    importing: bool


@dataclass(frozen=True)
class File:
    name: str
    stored_as: str
    bytes: int
    kind: str | None


_FILE = [upload_files.c[name] for name in ("name", "stored_as", "bytes", "kind")]


async def create(connection: AsyncConnection, upload_id: str, plant_id: str) -> None:
    await connection.execute(insert(uploads).values(id=upload_id, plant_id=plant_id, used=func.now()))


async def use(connection: AsyncConnection, upload_id: str, plant_id: str) -> State | None:
    """None if it is not waiting. Otherwise it is kept for longer, and locked until the transaction ends."""
    waiting = update(uploads).where(uploads.c.id == upload_id, uploads.c.plant_id == plant_id, ~_IMPORTED)
    reading = case((uploads.c.reading_noted > func.now() - _READING_SHOWN, uploads.c.reading))
    touched = waiting.values(used=func.now()).returning(reading, _IMPORT_STATE == "running")
    if (row := (await connection.execute(touched)).first()) is None:
        return None
    totals = select(func.count(), func.sum(upload_files.c.bytes)).where(upload_files.c.upload_id == upload_id)
    count, size = (await connection.execute(totals)).one()
    return State(count, int(size or 0), *row)


async def note_reading(connection: AsyncConnection, upload_id: str, share: float | None) -> None:
    noted = {"reading": share, "reading_noted": func.now()}
    await connection.execute(update(uploads).where(uploads.c.id == upload_id).values(noted))


async def note_import(connection: AsyncConnection, upload_id: str) -> None:
    """Just after its import has begun, which is then the plant's newest: they take turns."""
    newest = select(func.max(imports.c.id)).where(imports.c.plant_id == uploads.c.plant_id).scalar_subquery()
    await connection.execute(update(uploads).where(uploads.c.id == upload_id).values(import_id=newest))


async def discard(connection: AsyncConnection, upload_id: str) -> None:
    await connection.execute(delete(uploads).where(uploads.c.id == upload_id))


async def expire(connection: AsyncConnection, kept_s: float) -> set[str]:
    """Removes those that have been imported or forgotten, and returns their ids."""
    forgotten = (uploads.c.used < func.now() - timedelta(seconds=kept_s)) & (_IMPORT_STATE != "running")
    return set(await connection.scalars(delete(uploads).where(_IMPORTED | forgotten).returning(uploads.c.id)))


async def ids(connection: AsyncConnection) -> set[str]:
    return set(await connection.scalars(select(uploads.c.id)))


async def files(connection: AsyncConnection, upload_id: str) -> list[File]:
    rows = await connection.execute(select(*_FILE).where(upload_files.c.upload_id == upload_id))
    return sorted((File(*row) for row in rows), key=lambda file: file.name)


async def add_file(connection: AsyncConnection, upload_id: str, file: File) -> None:
    key = {"upload_id": upload_id, "name_digest": _digest(file.name)}
    await connection.execute(insert(upload_files).values(**key, **vars(file)))


async def remove_file(connection: AsyncConnection, upload_id: str, name: str) -> File | None:
    named = delete(upload_files).where(
        upload_files.c.upload_id == upload_id, upload_files.c.name_digest == _digest(name)
    )
    row = (await connection.execute(named.returning(*_FILE))).first()
    return File(*row) if row else None


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()
