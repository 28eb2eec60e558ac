"""Connections to the database, and what their errors mean."""

import asyncio
import contextlib
import errno
import socket
from collections.abc import AsyncIterator, Awaitable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import asyncpg
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from heliowatch.errors import HeliowatchError
from heliowatch.storage import schema

# What a call raises when the database is away or refuses.
DATABASE_ERRORS = (
    DBAPIError,
    PoolTimeout,
    OSError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)
_UNREACHABLE = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    asyncpg.OperatorInterventionError,
    asyncpg.PostgresConnectionError,
)
_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)
_EXPECTED_URL = "Expected --database postgresql://user:password@host:5432/name."
# The server then drops the sessions of a host that has died, and their locks, in a minute rather than in two hours.
_KEEPALIVE = {"tcp_keepalives_idle": "30", "tcp_keepalives_interval": "10", "tcp_keepalives_count": "3"}
_FOR_COMPRESSION = {
    # Otherwise TimescaleDB refuses a write that must unpack over 100,000 rows. PostgreSQL takes any name with a dot.
    "timescaledb.max_tuples_decompressed_per_dml_transaction": "0",
    # The server may have a short one for TimescaleDB's jobs, as docs/operations.md advises.
    "lock_timeout": "0",
}
_CLOSING_S = 3.0
_abandoned: set[asyncio.Future[Any]] = set()

ResultT = TypeVar("ResultT")


def describe(error: BaseException) -> str:
    """The cause alone, without the statement and its parameters."""
    cause = _cause(error)
    if isinstance(cause, asyncpg.DiskFullError):
        return "its disk is full"
    if isinstance(cause, ConnectionRefusedError):
        return "nothing listens at its address"
    # The driver's words for a session that the server ends between two statements.
    if isinstance(cause, asyncpg.InternalClientError) and "cannot switch to state" in str(cause):
        return "it has ended the connection"
    if isinstance(cause, socket.gaierror):
        return "its host's name is not known"
    return str(cause).partition("\n")[0].rstrip(".") or "no answer in time"


def is_unreachable(error: BaseException) -> bool:
    """Whether the server is silent, starting or stopping, rather than refusing what it was asked."""
    return isinstance(cause := _cause(error), _UNREACHABLE) and not isinstance(cause, ValueError)


def is_lock_timeout(error: BaseException) -> bool:
    return isinstance(_cause(error), asyncpg.LockNotAvailableError)


def own_disk_fault(error: BaseException) -> str | None:
    """`DATABASE_ERRORS` also catches a file that this process cannot write, for which the database is not to blame."""
    return error.strerror if isinstance(error, OSError) and error.errno in _OF_THE_DISK else None


def _cause(error: BaseException) -> BaseException:
    """The driver's own error, from under SQLAlchemy's two wrappers."""
    return (error.orig.__cause__ or error.orig) if isinstance(error, DBAPIError) and error.orig else error


class DatabaseAwayError(HeliowatchError):
    """The server cannot be reached, is starting or stopping, or has no room."""


@contextlib.contextmanager
def explaining() -> Iterator[None]:
    """Turns the database's errors into a sentence, which never quotes the address: that may hold a password."""
    try:
        yield
    except DATABASE_ERRORS as error:
        cause = _cause(error)
        advice = _EXPECTED_URL
        if isinstance(cause, asyncpg.DiskFullError):
            advice = "Free some room there."
        elif isinstance(cause, asyncpg.TooManyConnectionsError):
            advice = "Raise its max_connections: each Heliowatch process may take 20."
        elif isinstance(cause, asyncpg.InsufficientPrivilegeError):
            advice = "The user in --database must own that database."
        away = is_unreachable(error) or isinstance(cause, asyncpg.InsufficientResourcesError)
        kind = DatabaseAwayError if away else HeliowatchError
        raise kind(f"Cannot use the database: {describe(error)}. {advice}") from error


async def promptly(work: Awaitable[ResultT], patience_s: float) -> ResultT:
    """Raises `TimeoutError` on time. `asyncio.timeout` would first wait for a frozen server to confirm the cancel."""
    task = asyncio.ensure_future(work)
    try:
        await asyncio.wait([task], timeout=patience_s)
    finally:
        if task.cancel():
            _abandoned.add(task)
            task.add_done_callback(_forget)
            # The second time, the driver drops the connection without a goodbye, which frees its place in the pool.
            asyncio.get_running_loop().call_later(_CLOSING_S, task.cancel)
    if not task.done():
        raise TimeoutError
    return task.result()


def _forget(task: asyncio.Future[Any]) -> None:
    _abandoned.discard(task)
    if not task.cancelled():
        task.exception()  # or asyncio logs it


def session_name(process: str) -> str:
    """The `application_name` of a process's sessions."""
    return f"heliowatch {process}".strip()


@contextlib.asynccontextmanager
async def connect(
    url: str, process: str = "", *, statement_s: float | None = 120, **options: Any
) -> AsyncIterator[AsyncEngine]:
    """Connections are made when they are first needed. `options` are those of SQLAlchemy's engine."""
    scheme, _, rest = url.partition("://")
    if scheme not in ("postgresql", "postgres", "postgresql+asyncpg"):
        raise HeliowatchError(_EXPECTED_URL)
    settings = {"application_name": session_name(process), **_KEEPALIVE, **_FOR_COMPRESSION}

    async def new_connection() -> Any:
        try:
            # asyncpg reads the URL itself, so that libpq's options, such as sslmode, work.
            return await asyncpg.connect(
                f"postgresql://{rest}", timeout=5, command_timeout=statement_s, server_settings=settings
            )
        except asyncpg.ObjectNotInPrerequisiteStateError as error:  # closed for maintenance
            raise asyncpg.CannotConnectNowError(str(error)) from error
        except (ValueError, OverflowError, IndexError):
            # Its own words would quote a piece of the address, such as the start of a password with a slash in it.
            raise HeliowatchError(
                f"The database's address cannot be read. {_EXPECTED_URL} "
                "In a password, write @ / ? # as %40 %2F %3F %23."
            ) from None

    options = {"pool_pre_ping": True, "pool_size": 8} | options
    engine = create_async_engine("postgresql+asyncpg://", async_creator=new_connection, **options)
    try:
        yield engine
    finally:
        with contextlib.suppress(TimeoutError):
            await promptly(engine.dispose(), _CLOSING_S)


async def migrate(engine: AsyncEngine) -> str | None:
    """All or nothing, and one process at a time. Returns the schema that it found."""
    with explaining():
        async with engine.begin() as connection:
            await schema.lock(connection)
            return await schema.upgrade(connection, schema.newest())


@contextlib.asynccontextmanager
async def open_database(url: str) -> AsyncIterator[AsyncEngine]:
    """Connects, and brings the schema up to date."""
    async with connect(url) as engine:
        await migrate(engine)
        yield engine


async def driver_of(connection: AsyncConnection) -> Any:
    """The driver's own connection. A statement must have run on it first, or its transaction has not begun."""
    driver: Any = (await connection.get_raw_connection()).driver_connection
    assert driver.is_in_transaction()
    return driver


async def copy_rows(connection: AsyncConnection, table: str, columns: Sequence[str], rows: Iterable[Any]) -> None:
    """Binary COPY, in the transaction that has begun."""
    await (await driver_of(connection)).copy_records_to_table(table, columns=columns, records=rows)
