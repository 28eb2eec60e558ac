"""Loads a backup into an empty database, in one transaction."""

import re
from collections.abc import AsyncIterator, Sequence
from graphlib import TopologicalSorter
from typing import Any

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.backup import catalogue
from heliowatch.backup.archive import Backup, Entry, Manifest, Relation, Table, quoted
from heliowatch.errors import HeliowatchError
from heliowatch.storage import schema
from heliowatch.storage.database import DATABASE_ERRORS, describe

_BUILT_IN_TYPE = re.compile(r"[a-z][a-z0-9 ]*(\(\d+(,\d+)?\))?[a-z ]*(\[\])?")


def check_known(manifest: Manifest) -> None:
    if manifest.revision not in schema.known():
        raise HeliowatchError(
            f"The backup has schema {manifest.revision[:40]!r}, newer than this Heliowatch knows. Upgrade this one."
        )


async def restore(engine: AsyncEngine, backup: Backup) -> list[str]:
    """Returns the tables that are not Heliowatch's own, and so came back without their keys and indexes."""
    manifest = backup.manifest
    check_known(manifest)
    try:
        async with engine.begin() as connection:
            driver = await catalogue.prepare(connection)
            await schema.lock(connection)
            await _check_empty(connection, driver, manifest)
            await schema.upgrade(connection, manifest.revision)
            foreign = [entry for entry in manifest.tables if await catalogue.object_id(connection, entry.sql) is None]
            for entry in foreign:
                await _create_table(driver, entry)
            for entry in await _parents_first(connection, manifest.tables):
                await _load(driver, backup, entry)
            for counter in manifest.sequences:
                if await catalogue.object_id(connection, counter.sql) is None:
                    await _create(driver, "SEQUENCE", counter)
                if counter.value is not None:
                    await driver.execute("SELECT setval($1::text::regclass, $2)", counter.sql, counter.value)
            await schema.upgrade(connection, schema.newest())
    except DATABASE_ERRORS as error:
        raise HeliowatchError(f"Cannot restore into the database: {describe(error)}. Nothing was changed.") from error
    return [entry.label for entry in foreign]


async def _check_empty(connection: AsyncConnection, driver: Any, manifest: Manifest) -> None:
    tables = await catalogue.tables(connection)
    await _refuse_rows(driver, tables)
    if tables:  # locked only now, so that a mistaken address never stalls a running plant
        await driver.execute(f"LOCK TABLE {', '.join(table.sql for table in tables)} IN EXCLUSIVE MODE")
        await _refuse_rows(driver, tables)
    present, known = await schema.present(connection), schema.known()
    if present and present not in known[known.index(manifest.revision) :]:
        raise HeliowatchError(
            f"The database is empty, but has schema {present} already, and the backup has the older "
            f"{manifest.revision}. Restore into a database that has just been created, or a new --data folder."
        )


async def _refuse_rows(driver: Any, tables: Sequence[Table]) -> None:
    for table in tables:
        if await driver.fetchval(f"SELECT EXISTS (SELECT FROM {table.sql})"):
            raise HeliowatchError(
                f"The database already holds data (in the table {table.label}), so nothing was changed. "
                "Restore into an empty database, or a new --data folder."
            )


async def _create(driver: Any, what: str, relation: Relation, definition: str = "") -> None:
    if relation.namespace:
        await driver.execute(f"CREATE SCHEMA IF NOT EXISTS {quoted(relation.namespace)}")
    await driver.execute(f"CREATE {what} {relation.sql} {definition}")


async def _create_table(driver: Any, entry: Entry) -> None:
    """A column of a type that this database lacks is kept as text."""
    columns = []
    for name, type_name in entry.columns.items():
        known = _BUILT_IN_TYPE.fullmatch(type_name) and await driver.fetchval("SELECT to_regtype($1)", type_name)
        columns.append(f"{quoted(name)} {type_name if known else 'text'}")
    await _create(driver, "TABLE", entry, f"({', '.join(columns)})")


async def _parents_first(connection: AsyncConnection, entries: list[Entry]) -> list[Entry]:
    by_id = {await catalogue.object_id(connection, entry.sql): entry for entry in entries}
    order = TopologicalSorter(dict.fromkeys(by_id, ()))
    for child, parent in await catalogue.references(connection):
        order.add(child, parent)
    return [by_id[object_id] for object_id in order.static_order() if object_id in by_id]


async def _load(driver: Any, backup: Backup, entry: Entry) -> None:
    async def blocks() -> AsyncIterator[bytes]:
        for block in backup.blocks(entry):
            yield block

    where = {"schema_name": entry.namespace, "columns": list(entry.columns)}
    status = await driver.copy_to_table(entry.name, source=blocks(), **where)
    if int(status.split()[-1]) != entry.rows:
        raise HeliowatchError(f"The table {entry.label} did not take its {entry.rows:,} rows. Nothing was changed.")
    await driver.execute(f"ANALYZE {entry.sql}")
