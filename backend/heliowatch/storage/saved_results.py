"""Saved results of tests. Each is kept as the text that was served, so no later version can read it differently."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Column, ForeignKey, Integer, Table, Text, func, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.tables import TIME, metadata
from heliowatch.storage.tests import tests


def _table(name: str) -> Table:
    return Table(
        name,
        metadata,
        Column("test_id", Integer, ForeignKey("tests.id", ondelete="CASCADE"), primary_key=True),
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("saved", TIME, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("note", Text, nullable=False),
        Column("document", Text, nullable=False),
        Column("report", Text, nullable=False),
    )


# A test's own results and its acceptance results are numbered apart.
OWN, ACCEPTANCE = _table("test_results"), _table("acceptance_results")


@dataclass(frozen=True)
class Entry:
    number: int
    saved: datetime
    revision: int
    note: str


async def add(
    connection: AsyncConnection, test_id: int, entry: Entry, document: str, report: str, table: Table = OWN
) -> None:
    await connection.execute(insert(table).values(test_id=test_id, document=document, report=report, **vars(entry)))


async def entries(connection: AsyncConnection, test_id: int, table: Table = OWN) -> list[Entry]:
    """Newest first."""
    query = select(table.c.number, table.c.saved, table.c.revision, table.c.note)
    rows = await connection.execute(query.where(table.c.test_id == test_id).order_by(table.c.number.desc()))
    return [Entry(*row) for row in rows]


async def counts(connection: AsyncConnection, plant_id: str, table: Table = OWN) -> dict[int, int]:
    query = select(table.c.test_id, func.count()).join(tests).where(tests.c.plant_id == plant_id)
    return {row[0]: row[1] for row in await connection.execute(query.group_by(table.c.test_id))}


async def read(
    connection: AsyncConnection, test_id: int, number: int, part: Literal["document", "report"], table: Table = OWN
) -> str | None:
    query = select(table.c[part]).where(table.c.test_id == test_id, table.c.number == number)
    found: str | None = await connection.scalar(query)
    return found
