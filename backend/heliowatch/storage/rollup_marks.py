"""The minutes in which rollups are out of date. Readers take those from the raw rows, so the worker need not hurry."""

import math

from sqlalchemy import BigInteger, Boolean, Column, Identity, Table, Text, func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage.rollups import MINUTE_S, Subject
from heliowatch.storage.tables import TIME, metadata

# A short range waits for its neighbours, so a live plant's rollups are renewed once a minute, not each second.
WAIT_S = 60
_SHORT_S = 600

rollup_marks = Table(
    "rollup_marks",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("plant_id", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("start_s", BigInteger, nullable=False),
    Column("end_s", BigInteger, nullable=False),
    Column("remainder", Boolean, nullable=False),
    Column("due", TIME, nullable=False),
)

_ADD = text("""
    INSERT INTO rollup_marks (plant_id, subject, start_s, end_s, remainder, due)
    VALUES (:plant_id, :subject, :start_s, :end_s, :remainder, now() + make_interval(secs => :wait_s))""")
_WAITING = text("SELECT DISTINCT plant_id FROM rollup_marks WHERE due <= now()")
# A change reaches the minutes after it. What a batch left over has been extended once already.
_REACHED = "int8range(start_s, end_s + CASE WHEN remainder THEN 0 ELSE CAST(:reach_s AS bigint) END)"
_MARKS = "rollup_marks WHERE plant_id = :plant_id AND subject = :subject"
_JOINED = f"unnest((SELECT range_agg({_REACHED}) FROM {_MARKS})) AS span"
_OUTDATED = text(f"""
    SELECT lower(span), upper(span) FROM {_JOINED}
    WHERE span && int8range(CAST(:start AS bigint), CAST(:end AS bigint)) ORDER BY span""")
_CLAIM = text(f"""
    WITH chosen AS MATERIALIZED (
        SELECT span FROM {_JOINED} WHERE EXISTS (SELECT FROM {_MARKS} AND due <= now() AND span @> start_s)
        ORDER BY span DESC LIMIT 1),
    taken AS (DELETE FROM {_MARKS} AND (SELECT span FROM chosen) @> start_s)
    SELECT lower(span), upper(span) FROM chosen""")


async def mark(connection: AsyncConnection, plant_id: str, subject: Subject, first: float, last: float) -> None:
    start, end = (MINUTE_S * math.floor(time / MINUTE_S) for time in (first, last + MINUTE_S))
    await _add(connection, plant_id, subject, start, end, remainder=False)


async def put_back(connection: AsyncConnection, plant_id: str, subject: Subject, start: int, end: int) -> None:
    await _add(connection, plant_id, subject, start, end, remainder=True)


async def _add(
    connection: AsyncConnection, plant_id: str, subject: Subject, start: int, end: int, *, remainder: bool
) -> None:
    wait_s = 0 if remainder or end - start > _SHORT_S else WAIT_S
    values = {"plant_id": plant_id, "subject": subject.value, "start_s": start, "end_s": end, "remainder": remainder}
    await connection.execute(_ADD, {**values, "wait_s": wait_s})


async def waiting_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(_WAITING))


async def outdated(
    connection: AsyncConnection, plant_id: str, subject: Subject, reach_s: int, start: int, end: int
) -> list[tuple[int, int]]:
    """The parts of the range, in order, each from its start up to its end. `reach_s` is whole minutes."""
    parameters = {"plant_id": plant_id, "subject": subject.value, "reach_s": reach_s, "start": start, "end": end}
    return [(max(a, start), min(b, end)) for a, b in await connection.execute(_OUTDATED, parameters)]


async def lock(connection: AsyncConnection, plant_id: str) -> bool:
    """False if another worker has the plant's rollups. The KPIs have another lock, so they never wait for these."""
    key = func.hashtext("rollups"), func.hashtext(plant_id)
    return bool(await connection.scalar(select(func.pg_try_advisory_xact_lock(*key))))


async def claim(connection: AsyncConnection, plant_id: str, subject: Subject, reach_s: int) -> tuple[int, int] | None:
    """Takes the newest stretch that is due. A rollback puts it back."""
    parameters = {"plant_id": plant_id, "subject": subject.value, "reach_s": reach_s}
    row = (await connection.execute(_CLAIM, parameters)).first()
    return (row[0], row[1]) if row else None
