"""What a database holds, by its own catalogue, so that no table can be forgotten."""

import json
from typing import Any

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.backup.archive import Counter, Table
from heliowatch.storage.schema import REVISION_TABLE

# What an extension owns comes back with the extension. The rows of a chunk or partition are read through its parent.
_RELATIONS = """
    pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname !~ '^(pg_|information_schema$)'
        AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)
        AND NOT EXISTS (
            SELECT FROM pg_depend WHERE deptype = 'e' AND (
                (classid = CAST('pg_class' AS regclass) AND objid = c.oid)
                OR (classid = CAST('pg_namespace' AS regclass) AND objid = n.oid)))"""
_NAME = "nullif(n.nspname, current_schema()) AS namespace, c.relname AS name"
_TABLES = text(f"""
    SELECT {_NAME}, (
        SELECT CAST(json_object_agg(attname, format_type(atttypid, atttypmod) ORDER BY attnum) AS text)
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS columns
    FROM {_RELATIONS} AND c.relkind IN ('r', 'p') AND c.relname <> '{REVISION_TABLE}' ORDER BY 1, 2""")
_SEQUENCES = text(f"""
    SELECT {_NAME}, pg_sequence_last_value(c.oid) AS value FROM {_RELATIONS} AND c.relkind = 'S' ORDER BY 1, 2""")
_REFERENCES = text("""
    SELECT conrelid, confrelid FROM pg_constraint WHERE contype = 'f' AND conrelid <> confrelid""")
# Text that reads back exactly, whatever the two servers' own settings are.
_SETTINGS = {
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "TimeZone": "UTC",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    "row_security": "off",
    "statement_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
}


async def prepare(connection: AsyncConnection) -> Any:
    """Makes the transaction fit for COPY, without taking its snapshot. Returns the driver's own connection."""
    for name, value in _SETTINGS.items():
        await connection.execute(text(f"SET LOCAL {name} = '{value}'"))
    return (await connection.get_raw_connection()).driver_connection


async def tables(connection: AsyncConnection) -> list[Table]:
    rows = await connection.execute(_TABLES)
    return [Table(namespace=r.namespace, name=r.name, columns=json.loads(r.columns)) for r in rows if r.columns]


async def sequences(connection: AsyncConnection) -> list[Counter]:
    return [Counter(**row) for row in (await connection.execute(_SEQUENCES)).mappings()]


async def references(connection: AsyncConnection) -> list[tuple[int, int]]:
    """The object ids of each table that refers to another, and of that other."""
    return [(child, parent) for child, parent in await connection.execute(_REFERENCES)]


async def object_id(connection: AsyncConnection, sql_name: str) -> int | None:
    found: int | None = await connection.scalar(text("SELECT CAST(to_regclass(:name) AS oid)"), {"name": sql_name})
    return found
