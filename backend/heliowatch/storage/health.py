"""The receiver's health, as the worker has computed it."""

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.health.results import Health


async def latest(connection: AsyncConnection, plant_id: str, until: float) -> Health | None:
    """However old."""
    return None
