"""Which schema a database has, and bringing it to a later one. Alembic is loaded only when there is work for it."""

import asyncio
import functools
from importlib import resources

from sqlalchemy import Connection, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.errors import HeliowatchError

REVISION_TABLE = "alembic_version"
_MIGRATIONS = "heliowatch_migrations"
_LOCK = 0x48454C49


@functools.cache
def known() -> tuple[str, ...]:
    """The newest first. A migration's file is named after its schema, which a test holds it to."""
    names = (file.name for file in (resources.files(_MIGRATIONS) / "versions").iterdir())
    return tuple(sorted((name[:4] for name in names if name[:4].isdigit() and name.endswith(".py")), reverse=True))


def newest() -> str:
    return known()[0]


async def present(connection: AsyncConnection) -> str | None:
    """None for a database that has never been migrated."""
    if not await connection.scalar(text(f"SELECT to_regclass('{REVISION_TABLE}') IS NOT NULL")):
        return None
    found: str | None = await connection.scalar(text(f"SELECT version_num FROM {REVISION_TABLE}"))
    return found


async def schema_problem(connection: AsyncConnection) -> str | None:
    """For a process that is running: another may have upgraded the database since, or restored an older one."""
    found = await present(connection)
    if found and found not in known():
        return _too_new(found)
    return None if found == newest() else "The database's schema is out of date. Run `heliowatch migrate`."


async def lock(connection: AsyncConnection) -> None:
    """Until the transaction ends, no other process migrates or restores."""
    # Asked again and again, since another's migration may take longer than one statement is allowed to.
    while not await connection.scalar(text(f"SELECT pg_try_advisory_xact_lock({_LOCK})")):
        await asyncio.sleep(0.1)


async def upgrade(connection: AsyncConnection, to: str) -> str | None:
    """Under the `lock`. Returns the schema that it found."""
    found = await present(connection)
    if found and found not in known():
        raise HeliowatchError(_too_new(found))
    if found != to:
        await connection.run_sync(_run_migrations, to)
    return found


def _run_migrations(connection: Connection, to: str) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", f"{_MIGRATIONS}:.")
    command.upgrade(config, to)


def _too_new(found: str) -> str:
    return (
        f"The database has schema {found}, newer than this Heliowatch knows ({newest()}). "
        "Upgrade Heliowatch, or restore a backup from before the upgrade."
    )
