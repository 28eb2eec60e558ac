"""Uploads as every web process sees them: described in the database, with their files in the temporary folder.

Web processes on one machine share that folder by themselves. On several they need one TMPDIR that all can reach.
"""

import asyncio
import contextlib
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import AsyncIterable, AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from fastapi import HTTPException
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.errors import HeliowatchError
from heliowatch.importing import staging
from heliowatch.importing.source import MIB
from heliowatch.importing.staging import StagedFile, TooLargeError, Upload
from heliowatch.importing.summary import Kind
from heliowatch.storage import imports, uploads
from heliowatch.storage.database import DATABASE_ERRORS

_PREFIX = "heliowatch-upload-"
_SWEEP_S = 600
_NOTE_S = 0.5
_GONE = "These files are no longer waiting: they were imported or discarded. Upload them again."
_ELSEWHERE = (
    "This web process cannot see the upload's files. Upload them again; if there are several web processes, "
    "give them all one TMPDIR."
)


@dataclass
class _Known:
    """What this process has learnt of an upload's files. They never change, so it only spares reading them again."""

    findings: dict[Path, tuple[object, object]] = field(default_factory=dict)
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


_known: dict[str, _Known] = {}


def _folder(upload_id: str) -> Path:
    return Path(tempfile.gettempdir()) / f"{_PREFIX}{upload_id}"


class Staging:
    """The uploads of one request. An `Upload` is that request's view of one, and has its `files` only after `load`."""

    def __init__(self, connection: AsyncConnection) -> None:
        self._connection = connection
        self._idle: list[Upload] = []
        self._discarded: list[str] = []

    async def create(self, plant_id: str) -> str:
        if await sweep(self._connection) >= staging.MOST_UPLOADS:
            most = staging.MOST_UPLOADS
            raise HeliowatchError(f"{most} uploads are waiting. Import or discard some, or try again later.")
        upload_id = secrets.token_hex(16)
        try:
            _folder(upload_id).mkdir(0o700)
        except OSError as error:
            raise HeliowatchError(f"The server cannot keep uploads: {error.strerror}. Check its TMPDIR.") from error
        await uploads.create(self._connection, upload_id, plant_id)
        await self._connection.commit()
        return upload_id

    async def state(self, plant_id: str, upload_id: str) -> uploads.State:
        await imports.settle_abandoned(self._connection, plant_id)
        state = await _lock(self._connection, plant_id, upload_id)
        await self._connection.commit()
        return state

    async def find(self, plant_id: str, upload_id: str) -> Upload:
        state = await self.state(plant_id, upload_id)
        known = _known.setdefault(upload_id, _Known())
        upload = Upload(upload_id, plant_id, _folder(upload_id), findings=known.findings, turn=known.turn)
        upload.importing, upload.size_bytes = state.importing, state.bytes
        if not upload.importing:
            self._idle.append(upload)
        return upload

    def discard(self, upload: Upload) -> None:
        """An import calls it after its request has ended. The import's own state then shows that the upload is gone."""
        self._discarded.append(upload.id)
        _clear(upload.id)

    async def save(self) -> None:
        """At the end of the request, before its reply: tells the other processes what it began or discarded."""
        for upload in self._idle:
            if upload.importing:
                await uploads.note_import(self._connection, upload.id)
        for upload_id in list(self._discarded):
            await uploads.discard(self._connection, upload_id)
        if not self._connection.closed:
            await self._connection.commit()


async def _lock(connection: AsyncConnection, plant_id: str, upload_id: str) -> uploads.State:
    state = await uploads.use(connection, upload_id, plant_id) if re.fullmatch(r"[0-9a-f]{32}", upload_id) else None
    if state is None:
        raise HTTPException(404, _GONE)
    try:
        os.utime(_folder(upload_id))
    except OSError:
        raise HTTPException(404, _ELSEWHERE) from None
    return state


async def _lock_idle(connection: AsyncConnection, upload: Upload) -> uploads.State:
    """Another process may have begun an import since this request first looked."""
    state = await _lock(connection, upload.plant_id, upload.id)
    Upload(upload.id, upload.plant_id, upload.folder, importing=state.importing).check_idle()
    return state


async def load(connection: AsyncConnection, upload: Upload) -> None:
    upload.files = {
        file.name: StagedFile(file.name, upload.folder / file.stored_as, file.bytes, cast(Kind | None, file.kind))
        for file in await uploads.files(connection, upload.id)
    }


async def receive(
    engine: AsyncEngine, upload: Upload, name: str, kind: Kind | None, body: AsyncIterable[bytes], stated_bytes: int
) -> StagedFile:
    """No connection is held while the body arrives. Files that arrive side by side meet the limits one at a time."""
    upload.check_idle()
    file = await upload.receive(name, kind, body, stated_bytes)
    try:
        async with engine.begin() as connection:
            state = await _lock_idle(connection, upload)
            replaced = await uploads.remove_file(connection, upload.id, name)
            if state.files >= staging.MOST_FILES and not replaced:
                raise TooLargeError(f"An upload takes at most {staging.MOST_FILES:,} files. Import them in parts.")
            if state.bytes + file.size_bytes - (replaced.bytes if replaced else 0) > staging.MOST_UPLOAD_BYTES:
                limit = f"{staging.MOST_UPLOAD_BYTES // MIB} MiB"
                raise TooLargeError(f"With {name} the files exceed {limit} together. Import them in parts.")
            await uploads.add_file(connection, upload.id, uploads.File(name, file.path.name, file.size_bytes, kind))
    except BaseException:
        file.path.unlink(missing_ok=True)
        raise
    if replaced:
        _unlink(upload, replaced)
    return file


async def remove(connection: AsyncConnection, upload: Upload, name: str) -> bool:
    await _lock_idle(connection, upload)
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
    done = asyncio.Event()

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


def _clear(upload_id: str) -> None:
    _known.pop(upload_id, None)
    shutil.rmtree(_folder(upload_id), ignore_errors=True)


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
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            upload_id, status = folder.name.removeprefix(_PREFIX), folder.lstat()
            forgotten = upload_id not in waiting and time.time() - status.st_mtime > staging.KEPT_S
            if status.st_uid == os.geteuid() and (upload_id in expired or forgotten):
                shutil.rmtree(folder)


async def keep_sweeping(engine: AsyncEngine) -> None:
    while True:
        with contextlib.suppress(*DATABASE_ERRORS):
            async with engine.connect() as connection:
                await sweep(connection)
        await asyncio.sleep(_SWEEP_S)
