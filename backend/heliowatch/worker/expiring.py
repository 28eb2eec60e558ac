"""Removes data that has outlived its retention, a bounded batch at a time."""

from sqlalchemy.ext.asyncio import AsyncEngine


async def expire_once(engine: AsyncEngine) -> bool:
    return False
