"""Which plant came first."""

from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage import tables


async def first_registered(connection: AsyncConnection) -> str | None:
    """Plants that are registered together share their time of creation, but their tags are numbered in turn."""
    first: str | None = await connection.scalar(select(tables.tags.c.plant_id).order_by(tables.tags.c.id).limit(1))
    return first
