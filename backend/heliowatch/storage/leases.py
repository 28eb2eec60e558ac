"""Which process reads a plant's sources. Each call is one statement, for a connection that commits by itself.

So a holder that hangs holds no lock here. A lease belongs to a spool, which only one process can have open: after a
crash, the next process on that spool carries on at once.
"""

from dataclasses import dataclass

from sqlalchemy import Column, ForeignKey, Table, Text, delete, exists, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.tables import TIME, metadata

leases = Table(
    "leases",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("spool", Text, nullable=False),
    Column("process", Text, nullable=False),
    Column("expires", TIME, nullable=False),
)

_TAKE = text("""
    WITH before AS (SELECT process FROM leases WHERE plant_id = :plant_id AND spool <> :spool)
    INSERT INTO leases VALUES (:plant_id, :spool, :process, now() + make_interval(secs => :term_s))
    ON CONFLICT (plant_id) DO UPDATE SET spool = excluded.spool, process = excluded.process, expires = excluded.expires
        WHERE leases.spool = excluded.spool OR (:seize AND leases.expires < now())
    RETURNING (SELECT process FROM before)""")


@dataclass(frozen=True)
class Claimant:
    plant_id: str
    spool: str
    process: str


@dataclass(frozen=True)
class Lease:
    """`seized_from` is the process that let it run out."""

    seized_from: str | None


async def take(connection: AsyncConnection, claimant: Claimant, term_s: float, *, seize: bool) -> Lease | None:
    """Takes a lease that is free, renews the claimant's own, and with `seize` takes one that has run out."""
    row = (await connection.execute(_TAKE, {**vars(claimant), "term_s": term_s, "seize": seize})).first()
    return Lease(row[0]) if row else None


async def holds(connection: AsyncConnection, claimant: Claimant) -> bool:
    own = exists().where(leases.c.plant_id == claimant.plant_id, leases.c.spool == claimant.spool)
    return bool(await connection.scalar(select(own)))


async def release(connection: AsyncConnection, claimant: Claimant) -> None:
    own = leases.c.plant_id == claimant.plant_id, leases.c.process == claimant.process
    await connection.execute(delete(leases).where(*own))
