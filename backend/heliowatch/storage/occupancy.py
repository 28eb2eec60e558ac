"""Where in time there are raw samples, so that neither empty years nor needless hours are read."""

from collections.abc import Sequence

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime

_EXTENT = text("""
    SELECT
        min((SELECT time FROM samples
            WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time LIMIT 1)),
        max((SELECT time FROM samples
            WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time DESC LIMIT 1))
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")


async def sample_extent(
    connection: AsyncConnection, tag_ids: Sequence[int], first: float, last: float
) -> tuple[float, float] | None:
    """The times of the first and last sample in the range, both ends included."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(first), "last": to_datetime(last)}
    oldest, newest = (await connection.execute(_EXTENT, parameters)).one()
    return (oldest.timestamp(), newest.timestamp()) if oldest else None
