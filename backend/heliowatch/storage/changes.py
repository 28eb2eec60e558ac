"""The time ranges whose derived values are out of date. Writers mark them, and workers claim them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Column, ForeignKey, Table, Text, func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.rolling import level_memory_s, reach_s
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import rollup_marks
from heliowatch.storage.rollups import Subject
from heliowatch.storage.tables import TIME, changes, metadata, plants

# Results this near to the end of the data are computed ahead of any backlog.
LIVE_S = 120

retention_edges = Table(
    "retention_edges",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("time", TIME, nullable=False),
)

# These run each second, and building a statement anew takes longer than running it.
_ADD = text("INSERT INTO changes (plant_id, first, last) VALUES (:plant_id, :first, :last)")
_WAITING = text("SELECT DISTINCT plant_id FROM changes")
_COMPUTED = "SELECT computed_until FROM plants WHERE id = :plant_id"
_LOCK = text(f"{_COMPUTED} FOR NO KEY UPDATE SKIP LOCKED")
_TAKE = text("DELETE FROM changes WHERE plant_id = :plant_id RETURNING first, last")
_NOTE = text("UPDATE plants SET computed_until = greatest(computed_until, :until) WHERE id = :plant_id")
_EDGE = text("SELECT time FROM retention_edges WHERE plant_id = :plant_id")


@dataclass(frozen=True)
class Claim:
    ranges: list[tuple[float, float]]
    computed_until: int | None


async def mark(connection: AsyncConnection, plant_id: str, first: float, last: float) -> None:
    """Call it in the transaction that makes the change."""
    await put_back(connection, plant_id, [(first, last)])
    await rollup_marks.mark(connection, plant_id, Subject.TAGS, first, last)


async def put_back(connection: AsyncConnection, plant_id: str, ranges: Sequence[tuple[float, float]]) -> None:
    """For the worker: ranges that are still to be analysed, though their raw data has not changed again."""
    if ranges:
        rows = [{"plant_id": plant_id, "first": to_datetime(a), "last": to_datetime(b)} for a, b in ranges]
        await connection.execute(_ADD, rows)


async def waiting_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(_WAITING))


async def claim(connection: AsyncConnection, plant_id: str) -> Claim | None:
    """Takes all of a plant's ranges, or None if another worker has the plant. A rollback puts them back.

    Levels link a plant's ranges to each other, so the lock is on the plant rather than on a range.
    """
    plant = (await connection.execute(_LOCK, {"plant_id": plant_id})).first()
    if plant is None:
        return None
    taken = await connection.execute(_TAKE, {"plant_id": plant_id})
    return Claim([(first.timestamp(), last.timestamp()) for first, last in taken], _second(plant.computed_until))


async def computed_until(connection: AsyncConnection, plant_id: str) -> int | None:
    """The newest second whose results have been computed."""
    return _second(await connection.scalar(text(_COMPUTED), {"plant_id": plant_id}))


def _second(time: datetime | None) -> int | None:
    return int(time.timestamp()) if time else None


async def note_computed(connection: AsyncConnection, plant_id: str, until: int) -> None:
    await connection.execute(_NOTE, {"plant_id": plant_id, "until": to_datetime(until)})


async def rewind(connection: AsyncConnection, plant_id: str, until: int | None) -> None:
    time = None if until is None else to_datetime(until)
    await connection.execute(update(plants).where(plants.c.id == plant_id).values(computed_until=time))


async def retention_edge(connection: AsyncConnection, plant_id: str) -> float:
    """Raw data before it may have expired, so what was derived from that data is final. 0 if none has."""
    edge = await connection.scalar(_EDGE, {"plant_id": plant_id})
    return edge.timestamp() if edge else 0.0


async def computable_from(connection: AsyncConnection, plant: Plant) -> int:
    """The first second that rests on no expired sample: those before it, and those of a level that is open then."""
    return math.ceil(await retention_edge(connection, plant.id)) + reach_s(plant) + plant.steady.max_level_s


async def advance_retention_edge(connection: AsyncConnection, plant_id: str, edge: float) -> None:
    """Commit it before expiring any raw data. It never moves back."""
    new = insert(retention_edges).values(plant_id=plant_id, time=to_datetime(edge))
    later = func.greatest(retention_edges.c.time, new.excluded.time)
    await connection.execute(new.on_conflict_do_update(index_elements=["plant_id"], set_={"time": later}))


async def backlog(
    connection: AsyncConnection, plant: Plant, start: float, end: float, now: float
) -> list[tuple[float, float]]:
    """The ranges that touch this one and whose results may yet change, other than the live seconds, which always may.

    A change reaches the values after it, through their windows and through the levels that they pair with.
    """
    after_s = reach_s(plant) + level_memory_s(plant)
    reaching = changes.c.last >= to_datetime(max(start - after_s, 0))
    touching = (changes.c.first < to_datetime(min(end, now - LIVE_S))) & reaching
    query = select(changes.c.first, changes.c.last).where(changes.c.plant_id == plant.id, touching)
    return [(first.timestamp(), last.timestamp() + after_s) for first, last in await connection.execute(query)]


async def oldest_pending(connection: AsyncConnection, plant_id: str) -> float | None:
    oldest = await connection.scalar(select(func.min(changes.c.first)).where(changes.c.plant_id == plant_id))
    return oldest.timestamp() if oldest else None
