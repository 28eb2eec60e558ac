"""Uploads as every web process sees them: described in the database, with their files in the temporary folder.

Web processes on one machine share that folder by themselves. On several they need one TMPDIR that all can reach.
"""

import asyncio
import contextlib
import os
import re
import secrets
import shutil
import socket
import tempfile
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import cast

from fastapi import HTTPException
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.errors import HeliowatchError
from heliowatch.importing import staging
from heliowatch.importing.staging import FOLDER_PREFIX, StagedFile, TooLargeError, Upload
from heliowatch.importing.summary import Kind
from heliowatch.storage import heartbeats, imports, uploads
from heliowatch.storage.database import DATABASE_ERRORS, promptly

_SWEEP_S = 600
_NOTE_S = 0.5
_LEAVING_S = 3.0
_GONE = "These files are no longer waiting: they were imported or discarded. Upload them again."
_ELSEWHERE = (
    "This web process cannot see the upload's files. Upload them again; if there are several web processes, "
    "give them all one TMPDIR."
)
_known: dict[str, Upload] = {}


async def create(connection: AsyncConnection, plant_id: str) -> Upload:
    if await sweep(connection) >= staging.MOST_UPLOADS:
        most = staging.MOST_UPLOADS
        raise HeliowatchError(f"{most} uploads are waiting. Import or discard some, or try again later.")
    upload = Upload(secrets.token_hex(16), plant_id)
    try:
        upload.folder.mkdir(0o700)
    except OSError as error:
        raise HeliowatchError(f"The server cannot keep uploads: {error.strerror}. Check its TMPDIR.") from error
    await uploads.create(connection, upload.id, plant_id)
    await connection.commit()
    return _known.setdefault(upload.id, upload)


async def find(connection: AsyncConnection, plant_id: str, upload_id: str) -> tuple[Upload, uploads.State]:
    await imports.settle_abandoned(connection, plant_id)
    upload = Upload(upload_id, plant_id)
    state = await _lock(connection, upload)
    await connection.commit()
    return _known.setdefault(upload_id, upload), state


async def _lock(connection: AsyncConnection, upload: Upload) -> uploads.State:
    well_formed = re.fullmatch(r"[0-9a-f]{32}", upload.id)
    if not well_formed or (state := await uploads.use(connection, upload.id, upload.plant_id)) is None:
        raise HTTPException(404, _GONE)
    try:
        os.utime(upload.folder)
    except OSError:
        raise HTTPException(404, _ELSEWHERE) from None
    return state


def check_idle(state: uploads.State) -> None:
    if state.importing:
        raise HeliowatchError("These files are being imported. Wait for the import, or cancel it.")


async def lock_idle(connection: AsyncConnection, upload: Upload) -> uploads.State:
    """Until the transaction ends, nobody else changes its files or begins to import them."""
    check_idle(state := await _lock(connection, upload))
    return state


async def files(connection: AsyncConnection, upload: Upload) -> list[StagedFile]:
    return [
        StagedFile(file.name, upload.folder / file.stored_as, file.bytes, cast(Kind | None, file.kind))
        for file in await uploads.files(connection, upload.id)
    ]


async def add(engine: AsyncEngine, upload: Upload, file: StagedFile) -> None:
    """In place of a file of the same name. Files that arrive side by side meet the limits one at a time."""
    try:
        async with engine.begin() as connection:
            state = await lock_idle(connection, upload)
            replaced = await uploads.remove_file(connection, upload.id, file.name)
            if state.files >= staging.MOST_FILES and not replaced:
                raise TooLargeError(f"An upload takes at most {staging.MOST_FILES:,} files. Import them in parts.")
            staging.check_total(file.name, state.bytes + file.size_bytes - (replaced.bytes if replaced else 0))
            await uploads.add_file(
                connection, upload.id, uploads.File(file.name, file.path.name, file.size_bytes, file.kind)
            )
    except BaseException:
        file.path.unlink(missing_ok=True)
        raise
    if replaced:
        _unlink(upload, replaced)


async def remove(connection: AsyncConnection, upload: Upload, name: str) -> bool:
    await lock_idle(connection, upload)
    removed = await uploads.remove_file(connection, upload.id, name)
    await connection.commit()
    if removed:
        _unlink(upload, removed)
    return removed is not None


def _unlink(upload: Upload, file: uploads.File) -> None:
    (path := upload.folder / file.stored_as).unlink(missing_ok=True)
    upload.findings.pop(path, None)


@contextlib.asynccontextmanager
async def showing_progress(connection: AsyncConnection, upload: Upload) -> AsyncIterator[None]:
    """Passes `upload.reading` on to the other processes. The block must leave the connection alone."""
    done, upload.reading = asyncio.Event(), None

    async def show() -> None:
        with contextlib.suppress(*DATABASE_ERRORS):
            while not done.is_set():
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(done.wait(), _NOTE_S)
                await uploads.note_reading(connection, upload.id, upload.reading)
                await connection.commit()
            await uploads.note_reading(connection, upload.id, None)
            await connection.commit()

    showing = asyncio.create_task(show())
    try:
        yield
    finally:
        done.set()
        await showing


async def discard(connection: AsyncConnection, upload: Upload) -> None:
    await uploads.discard(connection, upload.id)
    await connection.commit()
    clear(upload)


def clear(upload: Upload) -> None:
    """Enough after an import, whose own state shows that the upload is gone."""
    _known.pop(upload.id, None)
    shutil.rmtree(upload.folder, ignore_errors=True)


async def sweep(connection: AsyncConnection) -> int:
    """Clears the uploads that are over, and returns how many are waiting."""
    expired, waiting = await uploads.expire(connection, staging.KEPT_S), await uploads.ids(connection)
    await connection.commit()
    for upload_id in _known.keys() - waiting:
        del _known[upload_id]
    await asyncio.to_thread(_clear_folders, expired, waiting)
    return len(waiting)


def _clear_folders(expired: set[str], waiting: set[str]) -> None:
    """A folder that this database does not know may be another installation's, so it goes only once it is old."""
    for folder in Path(tempfile.gettempdir()).glob(f"{FOLDER_PREFIX}*"):
        with contextlib.suppress(OSError):
            upload_id, status = folder.name.removeprefix(FOLDER_PREFIX), folder.lstat()
            forgotten = upload_id not in waiting and time.time() - status.st_mtime > staging.KEPT_S
            if status.st_uid == os.geteuid() and (upload_id in expired or forgotten):
                shutil.rmtree(folder)


async def keep_sweeping(engine: AsyncEngine) -> None:
    """For as long as a web process runs."""
    try:
        while True:
            with contextlib.suppress(*DATABASE_ERRORS):
                async with engine.connect() as connection:
                    await sweep(connection)
            await asyncio.sleep(_SWEEP_S)
    finally:
        if _known:
            with contextlib.suppress(*DATABASE_ERRORS):
                await promptly(_leave(engine), _LEAVING_S)


async def _leave(engine: AsyncEngine) -> None:
    """The last web process discards its uploads, since no sweep may ever come."""
    own = socket.gethostname(), os.getpid()
    async with engine.connect() as connection:
        if not any(
            "web" in each.parts and (each.host, each.pid) != own for each in await heartbeats.living(connection)
        ):
            for upload in list(_known.values()):
                await discard(connection, upload)
