"""Reasons repeat for hours, so rows hold their numbers in a table of texts."""

from collections.abc import Iterable

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

_BY_TEXT = text("SELECT text, id FROM reasons WHERE text = ANY(:texts)")
_BY_NUMBER = text("SELECT id, text FROM reasons WHERE id = ANY(:numbers)")
_ADD = text("INSERT INTO reasons (text) VALUES (:text) ON CONFLICT DO NOTHING")


async def numbers_of(connection: AsyncConnection, columns: Iterable[Iterable[str | None]]) -> dict[str, int]:
    """Of every text in the columns. Those that are new are added."""
    if not (texts := sorted(filter(None, set[str | None]().union(*columns)))):
        return {}
    numbers = {row.text: row.id for row in await connection.execute(_BY_TEXT, {"texts": texts})}
    if new := [each for each in texts if each not in numbers]:
        await connection.execute(_ADD, [{"text": each} for each in new])
        numbers |= {row.text: row.id for row in await connection.execute(_BY_TEXT, {"texts": new})}
    return numbers


async def texts_of(connection: AsyncConnection, numbers: Iterable[int | None]) -> dict[int, str]:
    if not (wanted := list(set(filter(None, numbers)))):
        return {}
    return {row.id: row.text for row in await connection.execute(_BY_NUMBER, {"numbers": wanted})}
