"""`heliowatch backup` and `heliowatch restore`."""

from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from heliowatch.cli.place import DatabaseOption, DataOption, Place
from heliowatch.cli.signals import run_until_signal, stopping_on_signals
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncEngine

    from heliowatch.backup.archive import Manifest

ResultT = TypeVar("ResultT")


def backup(
    file: Annotated[Path, typer.Argument(help="Where to write, such as plant.zip.")],
    data: DataOption = None,
    database: DatabaseOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write the whole database to one file. Heliowatch may go on running."""
    from heliowatch.backup.saving import save

    manifest = _run(Place(data, database), lambda engine: save(engine, file, overwrite=overwrite), restoring=False)
    print(f"Wrote {file} ({file.stat().st_size:,} bytes): {_contents(manifest)}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file that `heliowatch backup` wrote.")],
    data: DataOption = None,
    database: DatabaseOption = None,
    check: Annotated[bool, typer.Option("--check", help="Only check that the file is whole.")] = False,
) -> None:
    """Load a backup into an empty database, of either kind."""
    from heliowatch.backup import archive, restoring

    with archive.reading(file) as found:
        restoring.check_known(found.manifest)
        if check:
            print(f"{file} is whole: {_contents(found.manifest)}.")
            return
        foreign = _run(Place(data, database), lambda engine: restoring.restore(engine, found), restoring=True)
    print(f"Restored {_contents(found.manifest)}.")
    if foreign:
        print(f"These tables are not Heliowatch's, and have their rows but no keys or indexes: {', '.join(foreign)}.")


def _contents(manifest: "Manifest") -> str:
    rows = sum(table.rows for table in manifest.tables)
    taken = f"{manifest.created:%Y-%m-%d %H:%M:%S} UTC"
    return f"{rows:,} rows in {len(manifest.tables)} tables, as of {taken} (schema {manifest.revision})"


def _run(place: Place, work: "Callable[[AsyncEngine], Coroutine[Any, Any, ResultT]]", *, restoring: bool) -> ResultT:
    """A signal unwinds the work, so that neither a draft file nor a server is left behind."""
    from heliowatch.storage.database import connect

    results: list[ResultT] = []

    async def main(url: str) -> None:
        async with connect(url, statement_s=None) as engine:
            results.append(await work(engine))

    with stopping_on_signals(), place.url(may_create=restoring) as url:
        run_until_signal(main(url))
    if not results:
        raise HeliowatchError("Stopped. Nothing was restored." if restoring else "Stopped. No backup was made.")
    return results[0]
