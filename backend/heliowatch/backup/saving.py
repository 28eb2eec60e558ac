"""Writes one snapshot of the whole database to a file, while others go on writing to it."""

import hashlib
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sqlalchemy import func, select, text
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.backup import archive, catalogue
from heliowatch.backup.archive import Entry, Manifest, Table, quoted
from heliowatch.errors import HeliowatchError
from heliowatch.storage import retention, schema
from heliowatch.storage.database import DATABASE_ERRORS, describe, own_disk_fault


async def save(engine: AsyncEngine, path: Path, *, overwrite: bool = False) -> Manifest:
    """It changes nothing in the database, and so takes any schema: older or newer than this program's."""
    try:
        with archive.writing(path, overwrite=overwrite) as file:
            manifest = await _save(engine, file)
            file.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))
    except OSError as error:
        raise HeliowatchError(f"Cannot write {path}: {error.strerror}. No backup was made.") from error
    return manifest


async def _save(engine: AsyncEngine, file: zipfile.ZipFile) -> Manifest:
    try:
        async with engine.connect() as connection:
            driver, revision, tables = await _take_snapshot(connection)
            return Manifest(
                format=archive.FORMAT,
                version=version("heliowatch"),
                revision=revision,
                created=(await connection.execute(select(func.now()))).scalar_one(),
                tables=[await _copy(driver, table, number, file) for number, table in enumerate(tables, 1)],
                # Sequences are outside any snapshot. Read last, they are beyond every number in the tables.
                sequences=await catalogue.sequences(connection),
            )
    except DATABASE_ERRORS as error:
        if own_disk_fault(error):
            raise
        raise HeliowatchError(f"Cannot read the database: {describe(error)}. No backup was made.") from error


async def _take_snapshot(connection: AsyncConnection) -> tuple[Any, str, list[Table]]:
    """A snapshot does not protect against dropping or compressing a chunk, so the tables are locked before it."""
    revision, tables = await schema.present(connection), await catalogue.tables(connection)
    if revision is None:
        raise HeliowatchError("Heliowatch has never used this database, so there is nothing to back up.")
    await connection.rollback()
    await connection.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
    driver = await catalogue.prepare(connection)
    await driver.execute(f"LOCK TABLE {', '.join(table.sql for table in tables)} IN ACCESS SHARE MODE")
    await retention.hold_off(connection)
    if (revision, tables) != (await schema.present(connection), await catalogue.tables(connection)):
        raise HeliowatchError("The database's tables changed just as the backup began. Try again.")
    return driver, revision, tables


async def _copy(driver: Any, table: Table, number: int, file: zipfile.ZipFile) -> Entry:
    is_plain = table.namespace is None and table.name.isidentifier()
    name, digest = f"tables/{table.name if is_plain else number}.tsv", hashlib.sha256()
    with file.open(name, "w", force_zip64=True) as member:

        async def take(block: bytes) -> None:
            digest.update(block)
            member.write(block)

        # COPY of a hypertable by its name gives no rows.
        query = f"SELECT {', '.join(map(quoted, table.columns))} FROM {table.sql}"
        status = await driver.copy_from_query(query, output=take)
    return Entry(**dict(table), file=name, rows=int(status.split()[-1]), sha256=digest.hexdigest())
