"""The bytes of a file, gzipped or not, within a size limit."""

import gzip
import stat
import tempfile
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, NoReturn

from heliowatch.errors import HeliowatchError

MIB = 2**20
_MOST_DEFLATE_RATIO = 1032
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx without a password",
    b"\xff\xd8\xff": "a JPEG picture. Export the temperatures as CSV or TIFF with the camera's software",
    b"\x89PNG": "a PNG picture. Export the temperatures as CSV or TIFF with the camera's software",
    b"%PDF": "a PDF document. Export the data as CSV",
    b"\x89HDF": "an HDF5 file. Export the data as CSV or Parquet",
    b'"TOB': "a binary Campbell file. Convert it to TOA5",
    b"TDSh": "the index of a TDMS file. Give the .tdms file itself",
    b"\x1f\x8b": "gzipped twice. Unpack it first",
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
}
_FORMATS = {
    b"PK\x03\x04": "xlsx",
    b"PAR1": "parquet",
    b"TDSm": "tdms",
    b"\x93NUMPY": "npy",
    **dict.fromkeys([b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"], "tiff"),
}


def printable(text: str) -> str:
    """A terminal's escape codes in a file take no effect."""
    return "".join(each if each.isprintable() else " " for each in text)


def quoted(text: object) -> str:
    """A user's text for a message: short, and free of control characters."""
    plain = printable(str(text)[:61])
    return f"'{plain[:60]}…'" if len(plain) > 60 else f"'{plain}'"


def some(names: Iterable[str], most: int = 20) -> str:
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Makes whatever goes wrong a HeliowatchError that names the file."""
    try:
        yield
    except HeliowatchError as error:
        raise type(error)(f"{path.name}: {error}") from error
    except (KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # Parsers of damaged files raise anything, and a Rust panic is no Exception.
        if isinstance(error, OSError) and error.filename:
            raise HeliowatchError(f"Cannot read {path}: {error.strerror}.") from error
        detail = quoted(str(error) or type(error).__name__)
        raise HeliowatchError(f"{path.name}: The file is damaged or cut short ({detail}). Export it again.") from error


class Source:
    """`kind` comes from the first bytes, never from the name: xlsx, parquet, tdms, npy, tiff or text."""

    def __init__(self, path: Path, limit_bytes: int) -> None:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise HeliowatchError("This is not a file. Give the path of one file.")
        self._path, self._size, self._limit = path, status.st_size, limit_bytes
        if self._size > limit_bytes:
            self._refuse_size("is")
        with path.open("rb") as file:
            self._gzipped = file.read(2) == b"\x1f\x8b"
            if self._gzipped and self._size >= 18:
                file.seek(-4, 2)
                # The last bytes state the unpacked size, unless the end of the file is lost.
                if limit_bytes < int.from_bytes(file.read(4), "little") <= self._size * _MOST_DEFLATE_RATIO:
                    self._refuse_size("is cut short, or after unpacking")
        with closing(self.pieces(64)) as pieces:
            start, _ = next(pieces, (b"", 1.0))
        if not start:
            raise HeliowatchError("The file is empty. Export it again.")
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise HeliowatchError(f"The file is {what}.")
        self.kind = next((kind for magic, kind in _FORMATS.items() if start.startswith(magic)), "text")

    def pieces(self, size: int) -> Generator[tuple[bytes, float], None, None]:
        """The unpacked bytes, each piece with the share of the file read so far."""
        with self._path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if self._gzipped else file
            total = 0
            try:
                while piece := stream.read(size):
                    total += len(piece)
                    if total > self._limit:
                        self._refuse_size("after unpacking is")
                    yield piece, min(file.tell() / self._size, 1.0)
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise HeliowatchError("The gzipped file is damaged or cut short. Copy it again.") from error

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """For formats that are not read front to back. A gzipped file is unpacked to a temporary one."""
        with tempfile.TemporaryFile() if self._gzipped else self._path.open("rb") as file:
            if self._gzipped:
                file.writelines(piece for piece, _ in self.pieces(MIB))
                file.seek(0)
            yield file

    def _refuse_size(self, verb: str) -> NoReturn:
        raise HeliowatchError(f"The file {verb} larger than the limit of {self._limit // MIB} MiB. Export it in parts.")
