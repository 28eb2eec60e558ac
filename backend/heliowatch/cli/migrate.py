"""`heliowatch migrate`: makes the schema or brings it up to date, and does nothing else."""

import asyncio
import contextlib
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.errors import HeliowatchError


def migrate(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The data folder of a Heliowatch that is not running.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", envvar="HELIOWATCH_DATABASE", help="A PostgreSQL or TimescaleDB.")
    ] = None,
) -> None:
    """Bring a database's schema up to date. It is all or nothing, and safe to run twice at once."""
    from heliowatch.storage import schema
    from heliowatch.storage.embedded import embedded_database

    if bool(data) == bool(database):
        raise HeliowatchError("Give either --data or --database (HELIOWATCH_DATABASE).")
    if data and not (data / "database").is_dir():
        raise HeliowatchError(f"There is no database in {data.absolute()}. Give the same --data as for serve.")
    with embedded_database(data) if data else contextlib.nullcontext(database or "") as url:
        found = asyncio.run(_migrate(url))
    newest = schema.newest()
    if found == newest:
        print(f"The database already has schema {newest}.")
    else:
        print(f"The database {f'had schema {found}' if found else 'was empty'}, and now has schema {newest}.")


async def _migrate(url: str) -> str | None:
    from heliowatch.storage import database

    # Changing a table that holds years may take longer than a running Heliowatch allows a statement.
    async with database.connect(url, statement_s=None) as engine:
        return await database.migrate(engine)
