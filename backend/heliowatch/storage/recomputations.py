"""What a plant's latest revision has left to recompute. The work itself waits in `changes`."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Boolean, Column, ForeignKey, Integer, Table, Text, func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import TIME, changes, frames, metadata

recomputations = Table(
    "recomputations",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("revision", Integer, nullable=False),
    Column("cause", Text, nullable=False),
    Column("first", TIME, nullable=False),
    Column("last", TIME, nullable=False),
    Column("frames_until", TIME),
    Column("frames_left", Integer, nullable=False),
    Column("levels_renewed", Boolean, nullable=False),
    Column("finished", TIME),
)

_UNFINISHED = text("SELECT plant_id FROM recomputations WHERE finished IS NULL")
_LEVELS_OUTDATED = text(f"{_UNFINISHED.text} AND plant_id = :plant_id AND NOT levels_renewed")


@dataclass(frozen=True)
class Recomputation:
    """The frames up to `frames_until` were reduced with other settings. `reached` is where the backlog starts."""

    revision: int
    cause: str
    first: datetime
    last: datetime
    frames_until: datetime | None
    frames_left: int
    levels_renewed: bool
    finished: datetime | None
    reached: datetime | None

    @property
    def done(self) -> bool:
        return self.finished is not None or (self.frames_until is None and self.reached is None)

    @property
    def progress(self) -> float:
        """The worker goes from old to new, and starts over once it has the frames."""
        if self.done:
            return 1.0
        if self.frames_until or self.reached is None or self.reached <= self.first:
            return 0.0
        return min((self.reached - self.first) / (self.last - self.first), 0.99)


async def begin(
    connection: AsyncConnection, plant_id: str, revision: int, cause: str, first: float, last: float
) -> None:
    """What an earlier one has left becomes part of this one."""
    start, end = to_datetime(first), to_datetime(last)
    if (earlier := await latest(connection, plant_id)) and not earlier.done:
        start, end = min(start, earlier.first), max(end, earlier.last)
    values = {
        "revision": revision,
        "cause": cause,
        "first": start,
        "last": end,
        "finished": None,
        "levels_renewed": False,
    }
    new = insert(recomputations).values(plant_id=plant_id, frames_left=0, **values)
    await connection.execute(new.on_conflict_do_update(index_elements=["plant_id"], set_=values))


async def outdate_frames(connection: AsyncConnection, plant_id: str) -> None:
    found = select(func.max(frames.c.time), func.count()).where(frames.c.plant_id == plant_id)
    await note_frames(connection, plant_id, *(await connection.execute(found)).one())


async def note_frames(connection: AsyncConnection, plant_id: str, until: datetime | None, left: int) -> None:
    noted = update(recomputations).values(frames_until=until, frames_left=left)
    await connection.execute(noted.where(recomputations.c.plant_id == plant_id))


async def note_levels_renewed(connection: AsyncConnection, plant_id: str) -> None:
    await connection.execute(
        update(recomputations).where(recomputations.c.plant_id == plant_id).values(levels_renewed=True)
    )


async def levels_outdated(connection: AsyncConnection, plant_id: str) -> bool:
    return await connection.scalar(_LEVELS_OUTDATED, {"plant_id": plant_id}) is not None


async def finish(connection: AsyncConnection, plant_id: str) -> None:
    await connection.execute(
        update(recomputations).where(recomputations.c.plant_id == plant_id).values(finished=func.now())
    )


async def unfinished_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(_UNFINISHED))


async def latest(connection: AsyncConnection, plant_id: str, *, claim: bool = False) -> Recomputation | None:
    """With `claim` it is locked, and None if another worker has it."""
    own = recomputations.c
    overlaps = (changes.c.plant_id == own.plant_id) & (changes.c.first <= own.last) & (changes.c.last >= own.first)
    reached = select(func.min(changes.c.first)).where(overlaps).scalar_subquery()
    columns = (own.revision, own.cause, own.first, own.last, own.frames_until, own.frames_left, own.levels_renewed)
    query = select(*columns, own.finished, reached).where(own.plant_id == plant_id)
    row = (await connection.execute(query.with_for_update(skip_locked=True) if claim else query)).first()
    return Recomputation(*row) if row else None
