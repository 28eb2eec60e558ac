"""IR frames written as text: plain matrices, and those of FLIR, Optris and IRBIS with their headers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
import pyarrow as pa

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.delimited import find_delimiter
from heliowatch.importing.frame_header import stated_pixel_unit, stated_size
from heliowatch.importing.grid import Batch, Row
from heliowatch.importing.numbers import Numbers, find_decimal_mark, is_number
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted
from heliowatch.importing.text import Text

MOST_PIXELS = 16_000_000
_MOST_HEADER_LINES = 200
_LABEL = re.compile(r"(?i)frame\s*\d+")
_DEAD = re.compile(r"(?i)[-+]?(nan|inf|infinity|1\.#\w+)|n/?a|#n/a|null|none|-+|")


@dataclass(frozen=True)
class Pixels:
    """As the file holds them. `unit` is the one it states, and `counts` says that they are whole-numbered signals."""

    values: Floats
    unit: str | None = None
    counts: bool = False


def check_pixels(count: int) -> None:
    if count > MOST_PIXELS:
        raise HeliowatchError(f"The frame has more than the limit of {MOST_PIXELS:,} pixels. Export it smaller.")


def _is_pixel_row(row: Row) -> bool:
    cells = row.cells[1:] if _LABEL.fullmatch(row[0]) else row.cells
    some = [*cells[:8], *cells[-8:]]
    return len(cells) > 1 and all(is_number(cell) or _DEAD.fullmatch(cell) for cell in some)


def _rows(text: Text, delimiter: str) -> tuple[list[Row], bool]:
    """Also whether the last line lacks its line end. A row of separators alone is kept: it may be dead pixels."""
    rows, count, unfinished = [], 0, False
    for block in text.blocks():
        unfinished = block.unfinished
        count += block.data.count(delimiter.encode()) if delimiter != " " else len(block.data.split())
        check_pixels(count)
        if not block.data.strip():
            continue
        for line, content in enumerate(block.data.decode().split("\n"), block.first_line):
            fields = next(csv.reader([content], delimiter=delimiter)) if '"' in content else content.split(delimiter)
            cells = content.replace('"', "").split() if delimiter == " " else [field.strip() for field in fields]
            if len(cells) > 1 or any(cells):
                rows.append(Row(line, cells))
    return rows, unfinished


def looks_like_matrix(head: Sequence[Row]) -> bool:
    """Whether the first rows of a text without times are a frame, rather than a table with names."""
    first = next((index for index, row in enumerate(head) if _is_pixel_row(row)), None)
    if any(row[0] == "[Data]" for row in head[:first]) and head[0][0] == "[Settings]":
        return True
    if first is None:
        return False
    above = head[first - 1] if first else Row(0, ())
    names = [cell for cell in above.filled if not is_number(cell)]
    named = len(names) >= max(2, 0.6 * head[first].extent) and not re.search("[=:]", above[0])
    wide = max(row.extent for row in head[first : first + 2]) > 2
    timed = len(head[first][0]) >= 10 and head[first][0][:10].isdecimal()
    return wide and not named and not timed


def read_matrix(text: Text, options: ReadOptions) -> Pixels:
    delimiter = find_delimiter(text, options.delimiter)
    rows, unfinished = _rows(text, delimiter)
    # A setting such as ShotRange=15;35 has no place among pixels, and a size line has just two numbers.
    first = next((i for i, row in enumerate(rows[:_MOST_HEADER_LINES]) if row.filled and _is_pixel_row(row)), None)
    if first is None:
        raise HeliowatchError("No matrix of numbers was found. Either the frame is cut short, or it needs --delimiter.")
    settings = [" ".join(row.filled) for row in rows[:first]]
    size = stated_size(settings)
    if (
        len(rows[first].filled) == 2
        and all(map(str.isdecimal, rows[first].filled))
        and (len(rows) == first + 1 or rows[first + 1].extent > 2)
    ):
        size, first = (int(rows[first].filled[0]), int(rows[first].filled[1])), first + 1
    else:
        _refuse_lost_row(rows[first - 1] if first else None, rows[first])
        # Empty rows straight above are dead pixels if they are as long as the others, unless a header is padded so.
        while first and not any(settings) and len(rows[first - 1].cells) == len(rows[first].cells):
            first -= 1
    check_pixels(size[0] * size[1] if size else 0)
    body = _body(rows[first:], size)
    values = _values(body, delimiter, options)
    values = _without_numbering(values)
    if size and values.shape not in (size, size[::-1]):
        width, height = size
        cause = "is cut short" if values.size < width * height else "does not match its header"
        raise HeliowatchError(
            f"The frame {cause}: its header says {width} × {height} pixels, but it has {values.shape[0]} rows of "
            f"{values.shape[1]}. Export or copy it again."
        )
    if unfinished:
        _refuse_cut_number(body)
    unit = stated_pixel_unit(settings)
    return Pixels(values, unit, unit == "counts")


def _refuse_lost_row(above: Row | None, first: Row) -> None:
    if above and sum(map(is_number, above.cells)) > max(2, first.extent / 2):
        cell = next(cell for cell in above.cells if not (is_number(cell) or _DEAD.fullmatch(cell)))
        raise HeliowatchError(f"Line {above.line} has {quoted(cell)} among its pixels. Export the temperatures alone.")


def _body(rows: Sequence[Row], size: tuple[int, int] | None) -> list[Row]:
    """The rows of pixels, all of one length."""
    rows = list(rows)
    while (
        rows
        and not any(map(is_number, rows[-1].cells[:1]))
        and len(rows[-1].filled) <= 1
        and not (size and len(rows) <= size[1])
    ):
        if rows[-1].filled and _is_pixel_row(rows[-1]):
            break
        rows.pop()
    if not rows:
        raise HeliowatchError("The frame is cut short: it ends before its first row. Export or copy it again.")
    for row in rows[1:]:
        if _LABEL.fullmatch(row[0]):
            raise HeliowatchError(f"Line {row.line} starts a second frame. Export one frame to a file.")
    # FLIR puts "Frame 1" before the first row, and an empty field before the others.
    indented = bool(_LABEL.fullmatch(rows[0][0]))
    skip = int(indented and all(not row[0] for row in rows[1:]))
    rows = [Row(row.line, row.cells[1:] if skip or (indented and row is rows[0]) else row.cells) for row in rows]
    width = max(row.extent for row in rows)
    usual = mode(len(row.cells) for row in rows)
    # One empty field at the end is a trailing separator. More are dead pixels, as is one that a stated size counts.
    width = usual if size and usual == size[0] else width if size else max(width, usual - 1)
    for row in rows:
        if (
            len(row.cells) < min(width, usual)
            or row.extent > usual
            or (row is rows[-1] and len(row.cells) < usual and row.extent < width)
        ):
            cause = "is cut short" if row is rows[-1] and row.extent < usual else "is damaged"
            raise HeliowatchError(
                f"The frame {cause}: line {row.line} has {row.extent} pixels where others have {min(width, usual)}. "
                "Export or copy it again."
            )
    if len(rows) < 2:
        raise HeliowatchError("The frame is cut short: it has only one row. Export or copy it again.")
    return [Row(row.line, row.cells[:width]) for row in rows]


def _values(rows: Sequence[Row], delimiter: str, options: ReadOptions) -> Floats:
    cells = pa.array([cell or None for row in rows for cell in row.cells], pa.string())
    lines = np.repeat([row.line for row in rows], len(rows[0].cells))
    mark = options.decimal
    if mark is None and delimiter != "," and any("," in cell for row in rows for cell in row.cells[:50]):
        # No camera groups thousands, so a comma is the decimal mark unless points are in use too.
        points = any("." in cell for cell in rows[0].cells)
        mark = None if points else "comma"
    batches = (Batch([cells[:size]], lines[:size], lines[:size]) for size in (2000, len(cells)))
    numbers = Numbers(
        mark or find_decimal_mark(batches, {0: ""}, ","), options.missing, stated=options.decimal is not None
    )
    parsed = numbers.parse(cells, lines, "the frame")
    for index in np.flatnonzero(parsed.words):
        if not (_DEAD.fullmatch(cell := cells[int(index)].as_py()) or cell in options.missing):
            raise HeliowatchError(
                f"Line {lines[index]} has {quoted(cell)} among its pixels. If it marks a dead one, give --missing."
            )
    return parsed.values.reshape(len(rows), -1)


def _without_numbering(values: Floats) -> Floats:
    """Spreadsheets and pandas number the columns, and often the rows, from 0 or 1."""

    def counts(line: Floats) -> bool:
        return len(line) > 2 and line[0] in (0, 1) and bool((np.diff(line) == 1).all())

    if np.isnan(values[0, 0]) and counts(values[0, 1:]) and not counts(values[1, 1:] - values[1, 1]):
        return values[1:, 1:]
    return values[1:] if counts(values[0]) and not counts(values[1] - values[1, 0]) else values


def _refuse_cut_number(rows: Sequence[Row]) -> None:
    """A file that ends without a line end may have lost the last digits of its last number."""
    last = rows[-1].cells[-1]
    others = [cell for row in rows[-3:] for cell in row.cells if is_number(cell)][:-1]
    decimals = {len(re.sub(r"^[^.,]*", "", cell)) for cell in others}
    fixed = len(decimals) == 1 and len(others) > 20 and len(re.sub(r"^[^.,]*", "", last)) < min(decimals)
    digits = [len(re.split("[.,]", cell)[0]) for cell in (last, *others)]
    lost = not last and all(row.cells[-1] for row in rows[:-1])
    if lost or (last and (fixed or (last.isdecimal() and digits[0] < min(digits[1:], default=0)))):
        raise HeliowatchError(
            f"The frame is cut short: line {rows[-1].line} ends within its last number. Copy it again."
        )
