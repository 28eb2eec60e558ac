"""Who changed what. Entries are only ever added, and they outlast the accounts and plants that they name."""

from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import BigInteger, Column, Identity, Table, Text, func, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.tables import TIME, metadata

journal = Table(
    "journal",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("time", TIME, nullable=False),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("plant", Text),
    Column("target", Text, nullable=False),
    Column("details", Text),
)


@dataclass(frozen=True)
class Entry:
    time: datetime
    actor: str
    action: str
    plant: str | None
    target: str
    details: str | None


async def add(connection: AsyncConnection, entry: Entry) -> None:
    await connection.execute(insert(journal).values(asdict(entry)))


async def read(
    connection: AsyncConnection, search: str, before: int | None, limit: int
) -> tuple[list[tuple[int, Entry]], int]:
    """The newest entries with an id below `before`, each with its id, and how many contain `search` in all."""
    entries = journal.c
    words = func.concat_ws(" ", entries.actor, entries.action, entries.target, entries.details)
    wanted = [words.icontains(search, autoescape=True)] if search else []
    total = (await connection.execute(select(func.count()).select_from(journal).where(*wanted))).scalar_one()
    if before is not None:
        wanted.append(entries.id < before)
    rows = await connection.execute(select(journal).where(*wanted).order_by(entries.id.desc()).limit(limit))
    return [(row.id, Entry(*row[1:])) for row in rows], total
