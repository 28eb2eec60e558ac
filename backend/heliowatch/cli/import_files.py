"""`heliowatch import`: stores tables and IR frames, through the same routes as the Import page."""

import asyncio
import contextlib
import json
import sys
from collections.abc import AsyncIterator, Callable, Collection, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.cli.read_options import MapOption, column_choices, with_read_options
from heliowatch.cli.remote import Compute, DatabaseOption, DataOption, PlantOption, Target, UrlOption, every
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions

if TYPE_CHECKING:
    from httpx import AsyncClient

Json = dict[str, Any]
_POLL_S = 0.2
_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    size_bytes: int
    kind: str | None


@dataclass(frozen=True)
class _Wishes:
    reading: Json
    preview_only: bool
    sure: bool
    as_json: bool


@with_read_options
def import_files(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Tables, frames, or folders of them.")
    ] = None,
    *,
    plant: PlantOption,
    frames: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="IR frames, named by their time; a subfolder for each of several cameras."),
    ] = None,
    mapping: MapOption = None,
    preview: Annotated[bool, typer.Option("--preview", help="Show what would be stored, and stop.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask, and accept guessed tags.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="List the plant's imports instead.")] = False,
    undo: Annotated[int | None, typer.Option(metavar="ID", help="Undo an import instead.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON for another program.")] = False,
    url: UrlOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
    options: ReadOptions,
) -> None:
    """Store logs and IR frames, all or nothing, after a preview. Their KPIs follow by themselves."""
    from heliowatch.cli import import_text

    if sum([bool(files or frames), listing, undo is not None]) != 1:
        raise HeliowatchError("Give the files to import, or --list, or --undo ID.")
    choices = [{"column": column, **asdict(choice)} for column, choice in column_choices(mapping).items()]
    wishes = _Wishes({"options": asdict(options), "mapping": choices}, preview, yes, as_json)
    target = Target(plant, url, data, database)
    show: Callable[[Json], None]
    if listing:
        result, show = target.run(_list), import_text.print_imports
    elif undo is not None:
        result = target.run_computing(lambda client, compute: _undo(client, compute, undo))
        show = import_text.print_import
    else:
        for path in filter(None, [*(files or []), frames]):
            with _reading(path):
                path.stat()
        result = target.run_computing(
            lambda client, compute: _import(client, compute, files or [], frames, wishes), may_create=True
        )
        show = import_text.print_nothing_stored if preview else import_text.print_import
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        show(result)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HeliowatchError(f"Cannot read {path}: {error.strerror}.") from error


def _find(paths: list[Path], kind: str | None, cameras: Collection[str]) -> list[_File]:
    """A folder gives its files, and the frames in its subfolders that are called as one of the `cameras`."""
    from heliowatch.importing.frames import is_frame_file

    def within(folder: Path, *, frames: bool) -> Iterator[Path]:
        for path in sorted(folder.iterdir()):
            if path.is_file() and (is_frame_file(path.name) if frames else not path.name.startswith((".", "~"))):
                yield path
            elif path.name.lower() in cameras and path.is_dir() and folder in paths:
                yield from within(path, frames=True)

    def printable(name: str) -> str:
        return "".join(each if each.isprintable() else "?" for each in name)

    found, short = [], []
    for given in paths:
        with _reading(given):
            own = list(within(given, frames=bool(kind))) if given.is_dir() else [given]
            for path in own:
                folder, size_bytes = path.absolute().parent.name, path.stat().st_size
                name = f"{folder}/{path.name}" if folder.lower() in cameras else path.name
                found.append(_File(path, printable(str(path)), size_bytes, kind))
                short.append(_File(path, printable(name), size_bytes, kind))
        if not own:
            raise HeliowatchError(f"The folder {given} holds no {'frames' if kind else 'files'}.")
    # A folder is part of a name only where it tells cameras or files apart.
    return short if len({file.name for file in short}) == len(short) else found


async def _list(client: "AsyncClient") -> Json:
    return {"items": await every(client, "/imports")}


async def _undo(client: "AsyncClient", compute: Compute | None, import_id: int) -> Json:
    return await _follow(client, compute, (await client.post(f"/imports/{import_id}/undo")).json(), "Undoing")


async def _import(
    client: "AsyncClient", compute: Compute | None, paths: list[Path], frames: Path | None, wishes: _Wishes
) -> Json:
    from heliowatch.cli import import_text

    cameras = [each["name"] for each in (await client.get("/camera")).json().get("cameras", [])]
    files = _find(paths, None, cameras) + _find([frames] if frames else [], "frame", cameras)
    upload = (await client.post("/uploads")).json()
    address = f"/uploads/{upload['id']}"
    try:
        await _send(client, address, files, upload["limits"])
        preview = await _preview(client, address, wishes.reading)
        if not wishes.as_json:
            import_text.print_preview(preview)
        if not preview["ready"] and not (wishes.preview_only and wishes.as_json):
            raise HeliowatchError(import_text.problems(preview))
        if wishes.preview_only:
            return preview
        mapping = wishes.reading["mapping"] + await _confirmed_guesses(preview, wishes)
        started = await client.post("/imports", json=wishes.reading | {"upload": upload["id"], "mapping": mapping})
        return await _follow(client, compute, started.json(), "Storing")
    finally:
        with contextlib.suppress(HeliowatchError):
            await client.delete(address)


async def _send(client: "AsyncClient", address: str, files: list[_File], limits: Json) -> None:
    from heliowatch.cli.import_text import progress_bar

    total, sent = sum(file.size_bytes for file in files), 0
    for file in files:
        if file.size_bytes > limits["file_bytes"]:
            limit = f"{limits['file_bytes'] >> 20} MiB"
            raise HeliowatchError(f"{file.name} is larger than the limit of {limit}. Export it in parts.")
    if total > limits["upload_bytes"] or len(files) > limits["files"]:
        limit = f"{limits['files']:,} files and {limits['upload_bytes'] >> 20} MiB"
        raise HeliowatchError(f"One import takes at most {limit}. Import the files in parts.")

    async def pieces(path: Path) -> AsyncIterator[bytes]:
        nonlocal sent
        with _reading(path), path.open("rb") as stream:
            while piece := stream.read(_PIECE_BYTES):
                yield piece
                sent += len(piece)
                show(sent / max(total, sent))

    with progress_bar("Sending") as show:
        for file in files:
            parameters = {"name": file.name} | ({"kind": file.kind} if file.kind else {})
            await client.put(f"{address}/files", params=parameters, content=pieces(file.path))


async def _preview(client: "AsyncClient", address: str, reading: Json) -> Json:
    from heliowatch.cli.import_text import progress_bar

    asking = asyncio.ensure_future(client.post(f"{address}/preview", json=reading, timeout=None))
    try:
        with progress_bar("Reading") as show:
            while not (await asyncio.wait([asking], timeout=_POLL_S))[0]:
                show((await client.get(address)).json()["reading"] or 0.0)
        preview: Json = asking.result().json()
    finally:
        asking.cancel()
    return preview


async def _confirmed_guesses(preview: Json, wishes: _Wishes) -> list[Json]:
    guesses = [
        {"file": tables["files"][0]["name"], "column": column["name"], "tag": column["tag"]}
        | {"unit": column["chosen_unit"]}
        for tables in preview["tables"]
        for column in tables["columns"]
        if column["basis"] == "guess"
    ]
    if wishes.sure:
        return guesses
    if sys.stdin.isatty() and not wishes.as_json:
        if not typer.confirm("Import this?", default=not guesses):
            raise HeliowatchError("Nothing was stored.")
    elif guesses:
        raise HeliowatchError("Some tags are only guessed. Check them with --preview, then give --yes or --map.")
    return guesses


async def _follow(client: "AsyncClient", compute: Compute | None, record: Json, doing: str) -> Json:
    from heliowatch.cli.import_text import progress_bar

    address = f"/imports/{record['id']}"
    try:
        with progress_bar(doing) as show:
            while record["state"] in ("running", "undoing"):
                await asyncio.sleep(_POLL_S)
                record = (await client.get(address)).json()
                show(record["progress"])
    except asyncio.CancelledError:
        with contextlib.suppress(HeliowatchError):
            await client.post(f"{address}/cancel")
        raise
    if record["problem"] or record["state"] == "cancelled":
        raise HeliowatchError(record["problem"] or "The import was cancelled, so nothing was stored.")
    if compute:
        with progress_bar("Computing KPIs"):
            while record["analysing"]:
                if not await compute():  # then another process is at it
                    await asyncio.sleep(_POLL_S)
                record = (await client.get(address)).json()
    return record
