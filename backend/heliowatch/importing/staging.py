"""Holds uploaded files until they are imported. A file's name is only a label: on disk it has a random one."""

import asyncio
import contextlib
import secrets
import shutil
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
    """`reading` is the share of the files that a preview under way has read. `findings` spare the next one the work."""

    id: str
    plant_id: str
    folder: Path
    files: dict[str, StagedFile] = field(default_factory=dict)
    findings: dict[Path, tuple[object, object]] = field(default_factory=dict)
    reading: float | None = None
    importing: bool = False
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    size_bytes: int = 0

    async def receive(self, name: str, kind: Kind | None, body: AsyncIterable[bytes], stated_bytes: int) -> StagedFile:
        """Replaces a file of the same name. One that does not arrive whole leaves nothing behind."""
        if len(self.files) >= MOST_FILES and name not in self.files:
            raise TooLargeError(f"An upload takes at most {MOST_FILES:,} files. Import them in parts.")
        path, size = self.folder / secrets.token_hex(16), 0
        try:
            self._check_room(name, stated_bytes, stated_bytes)
            with path.open("xb") as file:
                async for piece in body:
                    self._check_room(name, size + len(piece), len(piece))
                    size, self.size_bytes = size + len(piece), self.size_bytes + len(piece)
                    await asyncio.to_thread(file.write, piece)
            self.remove(name)
        except BaseException as error:
            self.size_bytes -= size
            path.unlink(missing_ok=True)
            if isinstance(error, OSError):
                raise HeliowatchError(f"{name} could not be kept: {error.strerror}. Upload it again.") from error
            raise
        self.files[name] = StagedFile(name, path, size, kind)
        return self.files[name]

    def remove(self, name: str) -> None:
        self.check_idle()
        if file := self.files.pop(name, None):
            self.size_bytes -= file.size_bytes
            self.findings.pop(file.path, None)
            file.path.unlink(missing_ok=True)

    def check_idle(self) -> None:
        if self.importing:
            raise HeliowatchError("These files are being imported. Wait for the import, or cancel it.")

    def _check_room(self, name: str, file_bytes: int, more_bytes: int) -> None:
        if file_bytes > MOST_FILE_BYTES:
            raise TooLargeError(f"{name} is larger than the limit of {MOST_FILE_BYTES // MIB} MiB. Export it in parts.")
        if self.size_bytes + more_bytes > MOST_UPLOAD_BYTES:
            limit = f"{MOST_UPLOAD_BYTES // MIB} MiB"
            raise TooLargeError(f"With {name} the files exceed the limit of {limit} together. Import them in parts.")
        if shutil.disk_usage(self.folder).free < more_bytes + _RESERVE_BYTES:
            raise TooLargeError(f"The server has no room for {name}. Free some, or start it with a larger TMPDIR.")
