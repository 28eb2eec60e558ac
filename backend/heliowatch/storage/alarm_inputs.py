"""Which tags and cameras have recent data that came from the plant, and not from an import."""

from collections.abc import Mapping

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime

# The bound that all share lets TimescaleDB leave out the old chunks when it plans.
_TAGS = text("""
    SELECT wanted.id FROM unnest(CAST(:keys AS integer[]), CAST(:since AS timestamptz[])) AS wanted (id, since),
    LATERAL (
        SELECT FROM samples WHERE tag_id = wanted.id AND time >= wanted.since AND time BETWEEN :first AND :until
        AND import_id IS NULL LIMIT 1) AS found""")
_CAMERAS = text("""
    SELECT wanted.name FROM unnest(CAST(:keys AS text[]), CAST(:since AS timestamptz[])) AS wanted (name, since),
    LATERAL (
        SELECT FROM frames WHERE plant_id = :plant AND camera = wanted.name AND time >= wanted.since
        AND time BETWEEN :first AND :until AND import_id IS NULL LIMIT 1) AS found""")


def _bounds(since: Mapping[int, float] | Mapping[str, float], until: float) -> dict[str, object]:
    times = [to_datetime(time) for time in since.values()]
    return {"keys": list(since), "since": times, "first": min(times), "until": to_datetime(until)}


async def live_tags(connection: AsyncConnection, since: Mapping[int, float], until: float) -> frozenset[int]:
    """`since` gives, by tag id, the oldest time that counts."""
    return frozenset(await connection.scalars(_TAGS, _bounds(since, until)))


async def live_cameras(
    connection: AsyncConnection, plant_id: str, since: Mapping[str, float], until: float
) -> frozenset[str]:
    return frozenset(await connection.scalars(_CAMERAS, {"plant": plant_id, **_bounds(since, until)}))
