"""How data is flowing through a plant, from queries whose cost does not grow with its past."""

from dataclasses import dataclass

from sqlalchemy import func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Quality
from heliowatch.clock import to_datetime
from heliowatch.storage import samples, tables
from heliowatch.storage.plants import StoredPlant

RATE_WINDOW_S = 60

_COUNT = text("""
    SELECT count(*) FROM samples WHERE tag_id = ANY(CAST(:ids AS integer[])) AND time > :first AND time <= :last""")
_BACKLOG = text("""
    SELECT coalesce(extract(epoch FROM sum(upper(span) - lower(span))), 0)
    FROM unnest((SELECT range_agg(tstzrange(first, greatest(first, last), '[]')) FROM changes WHERE plant_id = :id))
    AS span""")


@dataclass(frozen=True)
class Freshness:
    """`age_s` is that of the newest sample of the tags that the results rest on, and `lag_s` how far the results
    end before it. Both are None before the first sample. Tags are sorted by their newest sample, as its source gave it.
    """

    age_s: float | None
    lag_s: float | None
    good: list[str]
    bad: list[str]
    silent: list[str]


async def freshness(connection: AsyncConnection, stored: StoredPlant, now: float) -> Freshness:
    ids = {name: stored.tag_ids[name] for name in stored.plant.tags}
    newest = await samples.latest(connection, list(ids.values()))
    good: list[str] = []
    bad: list[str] = []
    silent: list[str] = []
    for name, tag in stored.plant.tags.items():
        sample = newest.get(ids[name])
        if sample is None or now - sample.time[0] > tag.max_age_s:
            silent.append(name)
        else:
            (good if sample.quality[0] == Quality.GOOD else bad).append(name)
    end = max((float(newest[each].time[0]) for each in stored.measuring_tag_ids if each in newest), default=None)
    if end is None:
        return Freshness(None, None, good, bad, silent)
    return Freshness(max(0.0, now - end), await _lag_s(connection, stored.id, end), good, bad, silent)


async def _lag_s(connection: AsyncConnection, plant_id: str, data_end: float) -> float:
    """Before the first result, the lag counts from the oldest data that waits. With none waiting there is none."""
    computed = select(tables.plants.c.computed_until).where(tables.plants.c.id == plant_id).scalar_subquery()
    waiting = select(func.min(tables.changes.c.first)).where(tables.changes.c.plant_id == plant_id).scalar_subquery()
    computed_until, oldest = (await connection.execute(select(computed, waiting))).one()
    return max(0.0, data_end - float((computed_until or oldest).timestamp())) if oldest else 0.0


async def rates(connection: AsyncConnection, stored: StoredPlant, now: float) -> tuple[float, float]:
    """Samples and frames per second that are stored for the last minute, whichever process took them in."""
    first, last, frames = to_datetime(now - RATE_WINDOW_S), to_datetime(now), tables.frames.c
    counted = await connection.scalar(_COUNT, {"ids": list(stored.tag_ids.values()), "first": first, "last": last})
    recent = select(func.count()).where(frames.plant_id == stored.id, frames.time > first, frames.time <= last)
    return (counted or 0) / RATE_WINDOW_S, (await connection.scalar(recent) or 0) / RATE_WINDOW_S


async def backlog_s(connection: AsyncConnection, plant_id: str) -> float:
    """How much of the plant's time is marked for analysis, counting an overlap once."""
    return float(await connection.scalar(_BACKLOG, {"id": plant_id}) or 0)
