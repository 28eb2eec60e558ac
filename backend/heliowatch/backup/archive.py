"""The backup's file: a ZIP archive of a manifest, and of each table's rows in PostgreSQL's COPY text format."""

import contextlib
import hashlib
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Annotated

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from heliowatch.errors import HeliowatchError

FORMAT = 1
MANIFEST = "manifest.json"
_BLOCK_BYTES = 1 << 20
_MOST_MANIFEST_BYTES = 20_000_000
# What zipfile raises for a flipped bit, depending on where it lies.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)

Name = Annotated[str, Field(min_length=1, max_length=63, pattern=r"^[^\x00]+$")]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class Relation(BaseModel):
    """With no `namespace` it lies in the schema of Heliowatch's own tables, whatever that is called."""

    namespace: Name | None
    name: Name

    @property
    def label(self) -> str:
        return ".".join(filter(None, (self.namespace, self.name)))

    @property
    def sql(self) -> str:
        return ".".join(quoted(part) for part in (self.namespace, self.name) if part)


class Table(Relation):
    """`columns` gives each name its SQL type, in the order of the fields in a row."""

    columns: dict[Name, str]


class Entry(Table):
    file: str
    rows: int
    sha256: str


class Counter(Relation):
    """A sequence. `value` is the last that it gave out."""

    value: int | None


class Manifest(BaseModel):
    format: int
    version: str
    revision: str
    created: AwareDatetime
    tables: list[Entry]
    sequences: list[Counter]


@contextlib.contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[zipfile.ZipFile]:
    """The file appears only once it is whole and on the disk, and only its owner can read it."""

    def check_free() -> None:
        if path.exists() and not path.is_file():
            raise HeliowatchError(f"{path} is not a plain file. Give a name such as plant.zip.")
        if path.exists() and not overwrite:
            raise HeliowatchError(f"{path} exists. Choose another name, or give --overwrite.")

    check_free()
    handle, draft = tempfile.mkstemp(prefix=".heliowatch-backup-", suffix=".part", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                yield archive
            file.flush()
            os.fsync(handle)
        check_free()
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # some network file systems cannot sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class Backup:
    """A file that has been checked from end to end."""

    def __init__(self, archive: zipfile.ZipFile, manifest: Manifest) -> None:
        self._archive = archive
        self.manifest = manifest

    def blocks(self, entry: Entry) -> Iterator[bytes]:
        """The checksum is tested again after the last, so that what is loaded is what was checked."""
        digest = hashlib.sha256()
        try:
            with self._archive.open(entry.file) as member:
                while block := member.read(_BLOCK_BYTES):
                    digest.update(block)
                    yield block
        except _DAMAGE as error:
            raise _damaged(self._archive.filename, f"the table {entry.label} cannot be read") from error
        if digest.hexdigest() != entry.sha256:
            raise _damaged(self._archive.filename, f"the table {entry.label} does not match its checksum")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Backup]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise HeliowatchError(f"Cannot read {path}: {error.strerror}.") from error
    with file:
        backup = Backup(*_open(path, file))
        for entry in backup.manifest.tables:
            for _ in backup.blocks(entry):
                pass
        yield backup


def _open(path: Path, file: IO[bytes]) -> tuple[zipfile.ZipFile, Manifest]:
    try:
        archive = zipfile.ZipFile(file)
        with archive.open(MANIFEST) as member:
            document = json.loads(member.read(_MOST_MANIFEST_BYTES))
        is_newer = document["format"] > FORMAT
    except (*_DAMAGE, TypeError) as error:
        raise HeliowatchError(f"{path} is cut short, damaged, or no backup of Heliowatch. Use another copy.") from error
    if is_newer:
        raise HeliowatchError(f"{path} was written by a newer Heliowatch. Upgrade this one.")
    try:
        return archive, Manifest.model_validate(document)
    except ValidationError as error:
        raise _damaged(path, "its manifest is incomplete") from error


def _damaged(path: object, how: str) -> HeliowatchError:
    return HeliowatchError(f"{path} is damaged: {how}. Use another copy.")
