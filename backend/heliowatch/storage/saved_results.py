"""Saved results of tests. Each is kept as the text that was served, so no later version can read it differently."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Column, ForeignKey, Integer, Table, Text, func, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.tables import TIME, metadata
from heliowatch.storage.tests import tests

results = Table(
    "test_results",
    metadata,
    Column("test_id", Integer, ForeignKey("tests.id", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("saved", TIME, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("note", Text, nullable=False),
    Column("document", Text, nullable=False),
    Column("report", Text, nullable=False),
)


@dataclass(frozen=True)
class Entry:
    number: int
    saved: datetime
    revision: int
    note: str


async def add(connection: AsyncConnection, test_id: int, entry: Entry, document: str, report: str) -> None:
    await connection.execute(insert(results).values(test_id=test_id, document=document, report=report, **vars(entry)))


async def entries(connection: AsyncConnection, test_id: int) -> list[Entry]:
    """Newest first."""
    query = select(results.c.number, results.c.saved, results.c.revision, results.c.note)
    rows = await connection.execute(query.where(results.c.test_id == test_id).order_by(results.c.number.desc()))
    return [Entry(*row) for row in rows]


async def counts(connection: AsyncConnection, plant_id: str) -> dict[int, int]:
    query = select(results.c.test_id, func.count()).join(tests).where(tests.c.plant_id == plant_id)
    return {row[0]: row[1] for row in await connection.execute(query.group_by(results.c.test_id))}


async def read(
    connection: AsyncConnection, test_id: int, number: int, part: Literal["document", "report"]
) -> str | None:
    query = select(results.c[part]).where(results.c.test_id == test_id, results.c.number == number)
    found: str | None = await connection.scalar(query)
    return found
