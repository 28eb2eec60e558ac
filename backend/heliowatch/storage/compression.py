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
# PostgreSQL takes any setting with a dot in its name, so this needs no TimescaleDB.
_NO_LIMIT = text("SELECT set_config('timescaledb.max_tuples_decompressed_per_dml_transaction', '0', true)")


async def available(connection: AsyncConnection) -> bool:
    edition = text("SELECT current_setting('timescaledb.license', true)")
    return await chunks.has_timescale(connection) and await connection.scalar(edition) == "timescale"


async def set_up(connection: AsyncConnection) -> None:
    """Once for each table, so that an administrator's later changes to the policy stay."""
    for table in (await connection.scalars(_NOT_SET_UP, {"tables": list(_SEGMENTED_BY)})).all():
        for statement in (
            # Writers queue up behind a waiting ALTER TABLE. The next turn tries again.
            "SET LOCAL lock_timeout = '2s'",
            f"""ALTER TABLE {table} SET (
                timescaledb.compress,
                timescaledb.compress_segmentby = '{_SEGMENTED_BY[table]}',
                timescaledb.compress_orderby = 'time')""",
            f"SELECT add_compression_policy('{table}', interval '{AFTER_DAYS} days', if_not_exists => true)",
        ):
            await connection.execute(text(statement))


async def allow_rewriting(connection: AsyncConnection) -> None:
    """For this transaction. Otherwise TimescaleDB refuses a write that must unpack more than 100,000 rows."""
    await connection.execute(_NO_LIMIT)
