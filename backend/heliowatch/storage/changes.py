"""The time ranges whose derived values are out of date. Writers mark them, and workers claim them."""

from dataclasses import dataclass

from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import changes, plants


@dataclass(frozen=True)
class Claim:
    ranges: list[tuple[float, float]]
    computed_until: int | None


async def mark(connection: AsyncConnection, plant_id: str, first: float, last: float) -> None:
    """Call it in the transaction that makes the change."""
    await connection.execute(
        insert(changes).values(plant_id=plant_id, first=to_datetime(first), last=to_datetime(last))
    )


async def waiting_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(select(changes.c.plant_id).distinct()))


async def claim(connection: AsyncConnection, plant_id: str) -> Claim | None:
    """Takes all of a plant's ranges, or None if another worker has the plant. A rollback puts them back.

    Levels link a plant's ranges to each other, so the lock is on the plant rather than on a range.
    """
    lock = select(plants.c.computed_until).where(plants.c.id == plant_id)
    plant = (await connection.execute(lock.with_for_update(key_share=True, skip_locked=True))).first()
    if plant is None:
        return None
    taken = delete(changes).where(changes.c.plant_id == plant_id).returning(changes.c.first, changes.c.last)
    ranges = [(first.timestamp(), last.timestamp()) for first, last in await connection.execute(taken)]
    return Claim(ranges, int(plant.computed_until.timestamp()) if plant.computed_until else None)


async def note_computed(connection: AsyncConnection, plant_id: str, until: int) -> None:
    newest = func.greatest(plants.c.computed_until, to_datetime(until))
    await connection.execute(update(plants).where(plants.c.id == plant_id).values(computed_until=newest))


async def oldest_pending(connection: AsyncConnection, plant_id: str) -> float | None:
    oldest = await connection.scalar(select(func.min(changes.c.first)).where(changes.c.plant_id == plant_id))
    return oldest.timestamp() if oldest else None
