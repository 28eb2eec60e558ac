"""The ranges in which the receiver's health is out of date. They are whole seconds, with both ends included."""

from sqlalchemy import BigInteger, Column, Identity, Table, Text, func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.health.results import PERIOD_S
from heliowatch.storage.tables import metadata

health_marks = Table(
    "health_marks",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("plant_id", Text, nullable=False),
    Column("first_s", BigInteger, nullable=False),
    Column("last_s", BigInteger, nullable=False),
)

_ADD = text("INSERT INTO health_marks (plant_id, first_s, last_s) VALUES (:plant_id, :first, :last)")
_WAITING = text("SELECT DISTINCT plant_id FROM health_marks")
_MARKS = "health_marks WHERE plant_id = :plant_id"
_CLAIM = text(f"""
    WITH chosen AS MATERIALIZED (
        SELECT span FROM unnest((SELECT range_agg(int8range(first_s, last_s + {PERIOD_S})) FROM {_MARKS})) AS span
        ORDER BY span DESC LIMIT 1),
    taken AS (DELETE FROM {_MARKS} AND (SELECT span FROM chosen) @> first_s)
    SELECT lower(span), upper(span) - {PERIOD_S} FROM chosen""")


async def mark(connection: AsyncConnection, plant_id: str, first: int, last: int) -> None:
    """Only the moments that the range holds, if any."""
    first, last = first + -first % PERIOD_S, last - last % PERIOD_S
    if first <= last:
        await connection.execute(_ADD, {"plant_id": plant_id, "first": first, "last": last})


async def waiting_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(_WAITING))


async def claim(connection: AsyncConnection, plant_id: str) -> tuple[int, int] | None:
    """Takes the newest stretch, unless another worker has the plant's health. A rollback puts it back."""
    key = func.hashtext("health"), func.hashtext(plant_id)
    if not await connection.scalar(select(func.pg_try_advisory_xact_lock(*key))):
        return None
    row = (await connection.execute(_CLAIM, {"plant_id": plant_id})).first()
    return (row[0], row[1]) if row else None
