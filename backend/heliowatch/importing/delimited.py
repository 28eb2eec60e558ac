"""Splits text into cells, and finds the character that separates them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import HEAD_ROWS, Batch, Row, as_mask, as_text
from heliowatch.importing.labels import is_comment
from heliowatch.importing.model import Layout
from heliowatch.importing.numbers import is_number
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import MIB, quoted
from heliowatch.importing.stamps import is_stamp, is_time_of_day
from heliowatch.importing.text import Block, Text

_DELIMITERS = "\t;|, "
_HEAD_CELLS = 200_000
_ROWS_AT_ONCE = 20_000
_DECIMAL = re.compile(r"[-+]?(0|[1-9]\d*),\d+([eE][-+]?\d+)?\s*")
_NOT_BLANK = re.compile(rb'[^\s,;|"]')


def split(block: Block, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, with each cell trimmed. A space as delimiter stands for any run of blanks."""
    if not _NOT_BLANK.search(block.data):
        return
    text = block.data.decode()
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=delimiter, skipinitialspace=True)
    line = block.first_line
    try:
        for fields in reader:
            cells = [field.strip() for field in fields]
            if block.first_line + reader.line_num > line + 1:
                if any(_swallowed_rows(cell, delimiter) for cell in cells):
                    raise csv.Error
                cells = [" ".join(cell.split()) for cell in cells]
            if any(cells):
                yield Row(line, cells[:-1] if delimiter == " " and not cells[-1] else cells)
            line = block.first_line + reader.line_num
    except csv.Error:
        raise HeliowatchError(
            f"Line {line} opens a quotation mark that it does not close, or has an overlong cell. Correct the line."
        ) from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    return any(sum(map(_is_value, line.split(delimiter))) > 1 for line in cell.split("\n")[1:])


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_time_of_day(cell)


def find_delimiter(text: Text, given: str | None) -> str:
    """The one that leaves the most text in cells that are numbers or times."""
    if given is not None:
        given = {"tab": "\t", "\\t": "\t", "space": " "}.get(given, given)
        if len(given) != 1 or not given.isascii() or given in '"\r\n\0':
            raise HeliowatchError(f"--delimiter is one character, or tab or space, not {quoted(given)}.")
        return given
    blocks = (block.data for block in text.blocks(MIB // 4) if _NOT_BLANK.search(block.data))
    lines = [line for data in islice(blocks, 2) for line in data.decode().split("\n") if line.strip(' \t,;|"')]
    if lines and (stated := re.fullmatch(r'"?sep=([\t;|,])"?\1*', lines[0])):
        return stated[1]
    if _has_decimal_commas_between_spaces(lines[:300]):
        return " "
    # The first lines may all be preamble.
    lines = [line[:1000] for line in lines[:300][-60:]]

    def share(line: str, delimiter: str) -> float:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        return sum(len(cell) + 0.1 for cell in cells if _is_value(cell)) / len(line) if len(cells) > 1 else 0.0

    def score(delimiter: str) -> float:
        # Spaces also occur within times and in prose.
        return sum(share(line, delimiter) for line in lines if not is_comment(line)) * (0.7 if delimiter == " " else 1)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _has_decimal_commas_between_spaces(lines: Sequence[str]) -> bool:
    """328,7 372,2 also splits into numbers at its commas, and the score would favour those."""
    rows = [line.split(" ") for line in lines if "," in line and not is_comment(line)]
    only_spaces = all(len(list(filter(None, row))) > 1 for row in rows) and not re.search("[\t;|]", "".join(lines))
    return bool(rows) and only_spaces and all(_DECIMAL.fullmatch(c) for row in rows for c in row if "," in c)


class DelimitedGrid:
    aligned = False

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text = text
        self._delimiter = find_delimiter(text, options.delimiter)
        self.head: Sequence[Row] = list(self._head(max(HEAD_ROWS, (options.header_line or 0) + HEAD_ROWS // 2)))
        toa5 = any(row[0] == "TOA5" for row in self.head)
        self.layout = Layout(
            "Campbell TOA5" if toa5 else "delimited text", text.encoding, self._delimiter, notes=text.notes
        )

    def _head(self, count: int) -> Iterator[Row]:
        cells = 0
        rows = (row for block in self._text.blocks(MIB // 4) for row in split(block, self._delimiter))
        for index, row in enumerate(islice(rows, count)):
            yield row
            cells += len(row.cells)
            if cells > _HEAD_CELLS and index > 20:
                return

    def batches(self, first_line: int, width: int) -> Iterator[Batch]:
        for block in self._text.blocks():
            if block.first_line < first_line:
                *before, data = block.data.split(b"\n", first_line - block.first_line)
                block = replace(block, data=data, first_line=block.first_line + len(before))
            if not _NOT_BLANK.search(block.data):
                continue
            if (batch := self._regular(block, width)) is not None:
                yield batch
                continue
            rows = split(block, self._delimiter)
            while some := list(islice(rows, _ROWS_AT_ONCE)):
                yield replace(Batch.of(some, width, block.progress), unfinished=block.unfinished)

    def _regular(self, block: Block, width: int) -> Batch | None:
        """The quick way, for a block in which every line is one row with the same number of fields."""
        first = block.data[: block.data.find(b"\n")]
        fields = re.sub(rb'"[^"]*"', b"", first).count(self._delimiter.encode()) + 1
        quotes = b'"' in block.data
        if self._delimiter == " " or fields < width or (quotes and b' "' in block.data):
            return None
        names = [str(index) for index in range(fields)]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block.data),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block.data) + 1),
                arrow_csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=quotes, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != block.line_count:
            return None
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        counts = np.full(table.num_rows, width)
        for index in range(width, fields):
            counts[as_mask(pc.not_equal(as_text(columns[index]), ""))] = index + 1
        lines = np.arange(table.num_rows) + block.first_line
        batch = Batch(columns[:width], lines, counts, block.progress, block.unfinished)
        if all(column.null_count for column in columns):
            return batch.where(np.logical_or.reduce([as_mask(column.is_valid()) for column in columns]))
        return batch
