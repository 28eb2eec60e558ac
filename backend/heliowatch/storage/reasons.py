"""Reasons repeat for hours, so rows hold their numbers in a table of texts."""

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.tables import reasons


async def numbers_of(connection: AsyncConnection, texts: set[str]) -> dict[str, int]:
    query = select(reasons.c.text, reasons.c.id).where(reasons.c.text.in_(texts))
    numbers = {row.text: row.id for row in await connection.execute(query)}
    if new := sorted(texts - numbers.keys()):
        await connection.execute(insert(reasons).on_conflict_do_nothing(), [{"text": text} for text in new])
        numbers = {row.text: row.id for row in await connection.execute(query)}
    return numbers


async def texts_of(connection: AsyncConnection, numbers: set[int]) -> dict[int, str]:
    return {row.id: row.text for row in await connection.execute(select(reasons).where(reasons.c.id.in_(numbers)))}
