"""Where in time there are raw samples and frames, so that neither empty years nor needless hours are read."""

from collections.abc import Sequence

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import LONGEST_HOLD_S
from heliowatch.clock import to_datetime

_EXTENT = text("""
    SELECT
        min((SELECT time FROM samples
            WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time LIMIT 1)),
        max((SELECT time FROM samples
            WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time DESC LIMIT 1))
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")
_HOLD = text("""
    SELECT max((SELECT hold_s FROM samples
        WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time DESC LIMIT 1))
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")
_AFTER = text("""
    SELECT min((SELECT time FROM samples
        WHERE tag_id = wanted.id AND time >= :start AND time < :end ORDER BY time OFFSET :count LIMIT 1))
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")
_FRAMES_AROUND = text("""
    SELECT camera.name,
        (SELECT time FROM frames
            WHERE plant_id = :plant_id AND frames.camera = camera.name AND time <= :time ORDER BY time DESC LIMIT 1),
        (SELECT time FROM frames
            WHERE plant_id = :plant_id AND frames.camera = camera.name AND time > :time ORDER BY time LIMIT 1)
    FROM unnest(CAST(:cameras AS text[])) AS camera (name)""")


async def sample_after(
    connection: AsyncConnection, tag_ids: Sequence[int], start: float, end: float, count: int
) -> float | None:
    """When the first of the tags exceeds `count` samples from `start` on. None if none does before `end`."""
    parameters = {"ids": list(tag_ids), "start": to_datetime(start), "end": to_datetime(end), "count": count}
    time = await connection.scalar(_AFTER, parameters)
    return time.timestamp() if time else None


async def nearest_frames(
    connection: AsyncConnection, plant_id: str, cameras: Sequence[str], time: float
) -> dict[str, float]:
    """For each of the cameras that has any frame, the time of the nearest."""
    parameters = {"plant_id": plant_id, "cameras": list(cameras), "time": to_datetime(time)}
    return {
        camera: min((taken.timestamp() for taken in around if taken), key=lambda taken: abs(taken - time))
        for camera, *around in await connection.execute(_FRAMES_AROUND, parameters)
        if any(around)
    }


async def hold_at(connection: AsyncConnection, tag_ids: Sequence[int], time: float) -> int:
    """The longest `hold_s` of the samples that stand at that time. 0 unless one is from a slow log."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(time - LONGEST_HOLD_S), "last": to_datetime(time)}
    return int(await connection.scalar(_HOLD, parameters) or 0)


async def sample_extent(
    connection: AsyncConnection, tag_ids: Sequence[int], first: float, last: float
) -> tuple[float, float] | None:
    """The times of the first and last sample in the range, both ends included."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(first), "last": to_datetime(last)}
    oldest, newest = (await connection.execute(_EXTENT, parameters)).one()
    return (oldest.timestamp(), newest.timestamp()) if oldest else None
