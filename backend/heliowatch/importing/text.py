"""Decodes a text file into blocks of whole lines: UTF-8, with a line feed at the end of each."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

import charset_normalizer
import numpy as np

from heliowatch.errors import HeliowatchError
from heliowatch.importing.source import MIB, Source, quoted

BLOCK_BYTES = 4 * MIB
MOST_LINE_BYTES = 4 * MIB
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_MOST_LINES_IN_A_CELL = 20
# For the bytes that are not UTF-8, as the surrogateescape handler marks them.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "gbk", "cp932", "cp949"]


@dataclass(frozen=True)
class Block:
    """`unfinished` says that the file ends here without a line end."""

    data: bytes
    first_line: int
    progress: float
    unfinished: bool = False

    @property
    def line_count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))


class Text:
    def __init__(self, source: Source, encoding: str | None) -> None:
        self._source = source
        start, _ = next(source.pieces(MIB // 4))
        stated = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self.encoding = stated or (_checked(encoding) if encoding else _detected(start))
        # Loggers append Windows-1252 to files whose start is plain ASCII or UTF-8.
        self._bytewise = self.encoding == "utf-8" or (encoding is None and self.encoding == "cp1252")
        self.notes: tuple[str, ...] = ()
        if self.encoding == "cp1252" and encoding is None:
            self.notes = ("The text is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding.",)

    def blocks(self, size: int | None = None) -> Iterator[Block]:
        rest, line, progress = b"", 1, 0.0
        for piece, progress in self._pieces(size or BLOCK_BYTES):
            data = rest + piece
            if b"\r" in data:
                # A CR at the very end may be the first half of a CR LF.
                held = b"\r" if data.endswith(b"\r") else b""
                data = data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
            end = _end_of_last_row(data)
            data, rest = data[:end], data[end:]
            if data:
                block = Block(self._cleaned(data), line, progress)
                yield block
                line += block.line_count
            if len(rest) > MOST_LINE_BYTES:
                raise HeliowatchError(f"Line {line} is longer than the limit of {MOST_LINE_BYTES // MIB} MiB.")
        if rest := rest.rstrip(b"\0\x1a"):
            yield Block(self._cleaned(rest.rstrip(b"\r") + b"\n"), line, 1.0, not rest.endswith((b"\r", b"\n")))

    def _pieces(self, size: int) -> Iterator[tuple[bytes, float]]:
        if self._bytewise:
            yield from self._source.pieces(size)
            return
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for piece, progress in self._source.pieces(size):
                yield decoder.decode(piece).encode(), progress
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise HeliowatchError(
                f"The file is cut short or is not {self.encoding} text throughout. Give its encoding with --encoding."
            ) from error

    def _cleaned(self, data: bytes) -> bytes:
        if not data.isascii():
            if self._bytewise:
                try:
                    data.decode()
                except UnicodeDecodeError:
                    data = data.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
            data = data.replace(codecs.BOM_UTF8, b"")
        # A power cut leaves a run of zero bytes before the next line.
        return re.sub(rb"(?m)^\0+", b"", data) if b"\0" in data else data


def _end_of_last_row(data: bytes) -> int:
    """Avoids a line end inside a quoted cell."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(_MOST_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end
        before = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', before, end), before
    return last


def _checked(encoding: str) -> str:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise HeliowatchError(f"--encoding {quoted(encoding)} is not known. Give a name such as cp1252.") from None


def _detected(start: bytes) -> str:
    first = start[:2000].rstrip(b"\0")
    even, odd = first[::2].count(0), first[1::2].count(0)
    if max(even, odd) > len(first) / 4 > min(even, odd) * 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(first) - len(first.translate(None, _CONTROLS)) > len(first) / 25 or not first:
        raise HeliowatchError("The file is neither text nor a known binary format. Export it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Western text has its accents one or two at a time. Whole words of them are another script.
        foreign = [line for line in start.splitlines() if re.search(rb"[\x80-\xff]{4}", line)]
        if any(line.decode(errors="ignore").encode() != line for line in foreign):
            guess = charset_normalizer.from_bytes(b"\n".join(foreign), cp_isolation=_OTHER_SCRIPTS).best()
            raise HeliowatchError(
                "The text is neither UTF-8 nor Western European. "
                f"Give its encoding with --encoding, perhaps {guess.encoding if guess else 'cp1251'}."
            ) from None
        return "cp1252"
    return "utf-8"
