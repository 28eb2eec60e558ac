"""Has TimescaleDB compress old chunks, in the edition that can. Frames are left alone: their images are compressed."""

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage import chunks

# Late data and recomputation mostly concern the recent past, and are slower in a compressed chunk.
AFTER_DAYS = 30
_SEGMENTED_BY = {"samples": "tag_id", "kpis": "plant_id", "health": "plant_id"}
_NOT_SET_UP = text("""
    SELECT hypertable_name FROM timescaledb_information.hypertables
    WHERE hypertable_schema = current_schema() AND hypertable_name = ANY(:tables) AND NOT compression_enabled""")


async def available(connection: AsyncConnection) -> bool:
    edition = text("SELECT current_setting('timescaledb.license', true)")
    return await chunks.has_timescale(connection) and await connection.scalar(edition) == "timescale"


async def not_set_up(connection: AsyncConnection) -> list[str]:
    """A table is set up once, so that an administrator's later changes to its policy stay."""
    if not await available(connection):
        return []
    return list(await connection.scalars(_NOT_SET_UP, {"tables": list(_SEGMENTED_BY)}))


async def set_up(connection: AsyncConnection, table: str) -> None:
    """Commit at once: until then nobody can read or write the table."""
    for statement in (
        # Live data queues up behind a waiting ALTER TABLE.
        "SET LOCAL lock_timeout = '500ms'",
        f"""ALTER TABLE {table} SET (
            timescaledb.compress,
            timescaledb.compress_segmentby = '{_SEGMENTED_BY[table]}',
            timescaledb.compress_orderby = 'time')""",
        f"SELECT add_compression_policy('{table}', interval '{AFTER_DAYS} days', if_not_exists => true)",
    ):
        await connection.execute(text(statement))
