"""Keeps the alarms up to date, and delivers their webhooks."""

from sqlalchemy.ext.asyncio import AsyncEngine


async def evaluate_once(engine: AsyncEngine) -> bool:
    return False


async def deliver_once(engine: AsyncEngine) -> bool:
    return False
