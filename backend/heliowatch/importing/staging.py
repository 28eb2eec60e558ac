"""Holds uploaded files until they are imported. A file's name is only a label: on disk it has a random one."""

import asyncio
import contextlib
import secrets
import shutil
import tempfile
from collections.abc import AsyncIterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from heliowatch.errors import HeliowatchError
from heliowatch.importing.source import MIB
from heliowatch.importing.summary import Kind
from heliowatch.importing.tables import MOST_BYTES

MOST_FILE_BYTES = MOST_BYTES
MOST_UPLOAD_BYTES = 20 * 1024 * MIB
MOST_FILES = 20_000
MOST_UPLOADS = 100
KEPT_S = 6 * 3600
FOLDER_PREFIX = "heliowatch-upload-"
# The database may share the disk.
_RESERVE_BYTES = 512 * MIB


class TooLargeError(HeliowatchError):
    pass


@dataclass(frozen=True)
class StagedFile:
    """Without a `kind`, the content decides."""

    name: str
    path: Path
    size_bytes: int
    kind: Kind | None = None

    @contextlib.contextmanager
    def named(self) -> Iterator[None]:
        """Puts the name that the user knows into the readers' messages."""
        try:
            yield
        except HeliowatchError as error:
            message = str(error).replace(str(self.path), self.name).replace(self.path.name, self.name)
            raise HeliowatchError(message) from error


@dataclass
class Upload:
    """What a process has learnt of an upload. Its files never change, so `findings` spare a preview reading them again.

    `reading` is the share of the files that the preview whose `turn` it is has read.
    """

    id: str
    plant_id: str
    findings: dict[Path, tuple[object, object]] = field(default_factory=dict)
    reading: float | None = None
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    @property
    def folder(self) -> Path:
        return Path(tempfile.gettempdir()) / f"{FOLDER_PREFIX}{self.id}"


async def write_file(
    folder: Path, name: str, kind: Kind | None, body: AsyncIterable[bytes], stated_bytes: int, other_bytes: int
) -> StagedFile:
    """`other_bytes` are those of the upload's other files. One that does not arrive whole leaves nothing behind."""

    def check_room(file_bytes: int, more_bytes: int) -> None:
        if file_bytes > MOST_FILE_BYTES:
            raise TooLargeError(f"{name} is larger than the limit of {MOST_FILE_BYTES // MIB} MiB. Export it in parts.")
        check_total(name, other_bytes + file_bytes)
        if shutil.disk_usage(folder).free < more_bytes + _RESERVE_BYTES:
            raise TooLargeError(f"The server has no room for {name}. Free some, or start it with a larger TMPDIR.")

    path, size = folder / secrets.token_hex(16), 0
    try:
        check_room(stated_bytes, stated_bytes)
        with path.open("xb") as file:
            async for piece in body:
                size += len(piece)
                check_room(size, len(piece))
                await asyncio.to_thread(file.write, piece)
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise HeliowatchError(f"{name} could not be kept: {error.strerror}. Upload it again.") from error
        raise
    return StagedFile(name, path, size, kind)


def check_total(name: str, total_bytes: int) -> None:
    if total_bytes > MOST_UPLOAD_BYTES:
        limit = f"{MOST_UPLOAD_BYTES // MIB} MiB"
        raise TooLargeError(f"With {name} the files exceed the limit of {limit} together. Import them in parts.")
