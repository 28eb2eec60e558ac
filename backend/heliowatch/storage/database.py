"""Connections and migrations."""

import contextlib
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import Any

import asyncpg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from heliowatch.errors import HeliowatchError

# What a call raises when the database is away or refuses.
DATABASE_ERRORS = (
    DBAPIError,
    PoolTimeout,
    OSError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)
_MIGRATION_LOCK = 0x48454C49
_EXPECTED_URL = "Expected --database postgresql://user:password@host:5432/name."


def describe(error: BaseException) -> str:
    """The cause alone, without the statement and its parameters."""
    return str(_cause(error)).partition("\n")[0] or "no answer in time"


def _cause(error: BaseException) -> BaseException:
    """The driver's own error, from under SQLAlchemy's two wrappers."""
    return (error.orig.__cause__ or error.orig) if isinstance(error, DBAPIError) and error.orig else error


class DatabaseAwayError(HeliowatchError):
    """The server cannot be reached, or is starting or stopping."""


@contextlib.asynccontextmanager
async def connect(url: str) -> AsyncIterator[AsyncEngine]:
    """Connections are made when they are first needed."""
    scheme, _, rest = url.partition("://")
    if scheme not in ("postgresql", "postgres", "postgresql+asyncpg"):
        raise HeliowatchError(_EXPECTED_URL)

    async def new_connection() -> Any:
        # asyncpg reads the URL itself, so that libpq's options, such as sslmode, work.
        return await asyncpg.connect(f"postgresql://{rest}", timeout=5, command_timeout=120)

    engine = create_async_engine("postgresql+asyncpg://", async_creator=new_connection, pool_pre_ping=True, pool_size=8)
    try:
        yield engine
    finally:
        await engine.dispose()


async def migrate(engine: AsyncEngine) -> None:
    try:
        async with engine.begin() as connection:
            await connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            await connection.run_sync(_migrate)
    except (*DATABASE_ERRORS, ValueError, OverflowError) as error:
        away = isinstance(_cause(error), OSError | asyncpg.CannotConnectNowError | asyncpg.PostgresConnectionError)
        kind = DatabaseAwayError if away else HeliowatchError
        raise kind(f"Cannot use the database: {describe(error)}. {_EXPECTED_URL}") from error


@contextlib.asynccontextmanager
async def open_database(url: str) -> AsyncIterator[AsyncEngine]:
    """Connects, and brings the schema up to date."""
    async with connect(url) as engine:
        await migrate(engine)
        yield engine


def _migrate(connection: Connection) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "heliowatch_migrations:.")
    current = MigrationContext.configure(connection).get_current_revision()
    if current and current not in {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}:
        raise HeliowatchError(f"The database has schema {current}, newer than this Heliowatch knows. Upgrade it.")
    command.upgrade(config, "head")


async def copy_rows(connection: AsyncConnection, table: str, columns: Sequence[str], rows: Iterable[Any]) -> None:
    """Binary COPY. A statement must have run on the connection first, or its transaction has not begun."""
    driver: Any = (await connection.get_raw_connection()).driver_connection
    assert driver.is_in_transaction()
    await driver.copy_records_to_table(table, columns=columns, records=rows)
