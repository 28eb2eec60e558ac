"""The chunks of TimescaleDB's hypertables. On plain PostgreSQL there are none."""

from collections.abc import Sequence

from sqlalchemy import text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.database import is_lock_timeout
from heliowatch.storage.spans import Span

_INSTALLED = text("SELECT EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb')")
_CHUNKS = "timescaledb_information.chunks WHERE hypertable_schema = current_schema()"
_AROUND = text(f"""
    SELECT range_start, range_end FROM {_CHUNKS}
    AND hypertable_name = :table AND range_start <= :time AND range_end > :time""")
_INSIDE = text(f"""
    SELECT format('%I.%I', chunk_schema, chunk_name) FROM {_CHUNKS}
    AND hypertable_name = ANY(:tables) AND range_start >= :start AND range_end <= :end""")
_DROP = text("""
    SELECT drop_chunks(
        CAST(format('%I', hypertable_name) AS regclass),
        newer_than => CAST(:start AS timestamptz), older_than => CAST(:end AS timestamptz))
    FROM timescaledb_information.hypertables
    WHERE hypertable_schema = current_schema() AND hypertable_name = ANY(:tables)""")


async def has_timescale(connection: AsyncConnection) -> bool:
    return bool(await connection.scalar(_INSTALLED))


async def around(connection: AsyncConnection, table: str, time: float) -> Span | None:
    """What the table's chunk for that moment spans."""
    if not await has_timescale(connection):
        return None
    row = (await connection.execute(_AROUND, {"table": table, "time": to_datetime(time)})).first()
    return (int(row.range_start.timestamp()), int(row.range_end.timestamp())) if row else None


async def lock(connection: AsyncConnection, tables: Sequence[str], window: Span) -> bool:
    """Those wholly in the window. False if one stays in use: live readers queue up behind a waiting lock."""
    names = list(await connection.scalars(_INSIDE, _parameters(tables, window)))
    try:
        async with connection.begin_nested():
            await connection.execute(text("SET LOCAL lock_timeout = '500ms'"))
            for name in names:
                await connection.execute(text(f"LOCK TABLE {name}"))
    except DBAPIError as error:
        if not is_lock_timeout(error):
            raise
        return False
    return True


async def drop(connection: AsyncConnection, tables: Sequence[str], window: Span) -> None:
    await connection.execute(_DROP, _parameters(tables, window))


def _parameters(tables: Sequence[str], window: Span) -> dict[str, object]:
    return {"tables": list(tables), "start": to_datetime(window[0]), "end": to_datetime(window[1])}
