"""The database that --data or --database names, for commands that go straight to it and so need no sign-in."""

import asyncio
import contextlib
import fcntl
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncConnection

ResultT = TypeVar("ResultT")
_DEFAULT_DATA = Path("heliowatch-data")

DataOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Folder of the embedded database, running or not.", show_default=_DEFAULT_DATA.name
    ),
]
DatabaseOption = Annotated[
    str | None, typer.Option(metavar="URL", envvar="HELIOWATCH_DATABASE", help="The database, if it is not embedded.")
]


@dataclass(frozen=True)
class Place:
    data: Path | None
    database: str | None

    def __post_init__(self) -> None:
        if self.data and self.database:
            raise HeliowatchError("Give --data or --database (HELIOWATCH_DATABASE), not both.")

    @property
    def folder(self) -> Path:
        return self.data or _DEFAULT_DATA

    def __str__(self) -> str:
        return "the database" if self.database else str(self.folder.absolute())

    def run(self, work: "Callable[[AsyncConnection], Awaitable[ResultT]]", *, may_create: bool = False) -> ResultT:
        """In one transaction."""
        from heliowatch.storage.database import DATABASE_ERRORS, describe, open_database

        async def main(url: str) -> ResultT:
            try:
                async with open_database(url) as engine, engine.begin() as connection:
                    return await work(connection)
            except DATABASE_ERRORS as error:
                raise HeliowatchError(f"The database does not answer: {describe(error)}.") from error

        with self.url(may_create) as url:
            return asyncio.run(main(url))

    @contextlib.contextmanager
    def url(self, may_create: bool) -> Iterator[str]:
        from heliowatch.storage.embedded import embedded_database

        if url := self.database or _running(self.folder):
            yield url
        elif may_create or (self.folder / "database").is_dir():
            with embedded_database(self.folder) as url:
                yield url
        else:
            raise HeliowatchError(f"There is no database in {self}. Give the same --data or --database as for serve.")


def _running(data: Path) -> str | None:
    home = data / "database"
    try:
        with (home / "lock").open() as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                port = (home / "cluster" / "postmaster.pid").read_text().splitlines()[3]
                return f"postgresql://heliowatch:{(home / 'password').read_text().strip()}@127.0.0.1:{port}/postgres"
    except (FileNotFoundError, IndexError):
        pass
    except OSError as error:
        raise HeliowatchError(f"Cannot open {data}: {error.strerror}. Run this as the user who runs serve.") from error
    return None
