"""Decides which rows of a table are data, and refuses those whose values may sit under the wrong name."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.arrays import Bools, Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Batch, Row
from heliowatch.importing.header import Header, kind_of
from heliowatch.importing.labels import is_comment, names_time
from heliowatch.importing.numbers import Numbers, is_number
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted

# By how much a short row's values must fit better further right to be refused. 1 is one value that is far off.
_SLIP_MARGIN = 0.1
_SERIES_LABEL = re.compile(r"(?i)\W*(tag|channel|sensor|variable|signal|point|units?)")


class Sieve:
    """Serves one pass over a file. `notes` says what was left out, by kind."""

    def __init__(self, header: Header, options: ReadOptions, numbers: Numbers, notes: dict[str, str]) -> None:
        self._header, self._options, self._numbers, self._notes = header, options, numbers, notes
        self._width = len(header.names)
        self._known = {tuple(Row(0, row.cells[: self._width]).filled) for row in header.above}
        self._counts: dict[str, tuple[int, int]] = {}
        self._footer: tuple[int, HeliowatchError] | None = None

    def without_headings(self, batch: Batch, data: Bools, time_column: int | None) -> Batch:
        """Of the rows that are not `data`, passes over repeated headers, comments and a footer, and refuses others."""
        last_data = batch.lines[data][-1] if data.any() else 0
        for index in np.flatnonzero(~data):
            self._judge(batch.row(int(index)), time_column)
        if self._footer and last_data > self._footer[0]:
            raise self._footer[1]
        return batch.where(data)

    def _judge(self, row: Row, time_column: int | None) -> None:
        filled = row.filled
        if not filled or tuple(filled) in self._known or filled[0].startswith("$RT_"):
            return
        kinds = "".join(map(kind_of, filled))
        time = row[time_column] if time_column is not None else ""
        names = set(self._header.names) - {""}
        if (
            "N" not in kinds
            and len(filled) > 1
            and (len(names & set(filled)) > 1 or (names_time(time) and "T" not in kinds))
        ):
            raise HeliowatchError(f"Line {row.line} starts a table with other columns. Save each table on its own.")
        if self._heads_another_series(filled, kinds, time):
            error = HeliowatchError(f"Line {row.line} heads another table. Save each table on its own.")
            self._footer = self._footer or (row.line, error)
        if is_comment(filled[0]) or "N" not in kinds:
            self._count("without values", row.line)
        elif self._options.skip_bad_rows:
            self._count("without a readable time", row.line)
        else:
            hint = f" with --date-order {self._options.date_order}" if self._options.date_order else ""
            error = HeliowatchError(
                f"Line {row.line} has values, but {quoted(time)} is not a valid time{hint}. Correct it, or leave out "
                "such rows with --skip-bad-rows."
            )
            # Totals and the like are labelled with a word, and no data follows them.
            if kinds[0] != "W" or "T" in kinds or any(each.isdigit() for each in time[:1] + filled[0]):
                raise error
            self._footer = self._footer or (row.line, error)
            self._count("after the data", row.line)

    def _heads_another_series(self, filled: list[str], kinds: str, time: str) -> bool:
        """A full row of other names, or a line such as `Tag: wind` that differs from the one above the first table."""
        if label := _SERIES_LABEL.match(filled[0]):
            return any(known[0].startswith(label[0]) for known in self._known if known)
        full = len(filled) == len(self._header.sample[0].filled) and set(kinds) == {"W"}
        return full and time[:1].isalpha() and len(set(filled)) == len(filled) > 1

    def evened(self, batch: Batch) -> Batch:
        long, short = batch.fields > self._width, batch.fields < self._width
        if long.any() and self._options.uneven_rows != "last":
            index = int(long.argmax())
            raise HeliowatchError(
                f"Line {batch.lines[index]} has {batch.fields[index]} fields for {self._width} columns, so values "
                "could land under the wrong name. If it is the last or the first fields that have no name, give "
                "--uneven-rows last or --uneven-rows first."
            )
        if long.any():
            self._notes["long"] = "Fields beyond the last name were left out."
        if batch.unfinished and len(short) and (short[-1] or self._lacks_digits(batch.row(len(short) - 1))):
            # The file ends within this row, so its last number may have lost digits.
            self._notes["cut"] = (
                f"The file ends in the middle of line {batch.lines[-1]}, whose last value was left out."
            )
            keep = pa.array(np.arange(len(short)) < len(short) - 1)
            cut = min(batch.fields[-1], self._width) - 1
            batch = replace(
                batch, columns=[pc.if_else(keep, c, None) if i == cut else c for i, c in enumerate(batch.columns)]
            )
        elif short.any():
            self._notes["short"] = "Some rows have too few fields. Their last columns were taken as missing."
        if short.any() and self._options.uneven_rows != "last":
            self._refuse_slips(batch, short)
        return batch

    def _lacks_digits(self, row: Row) -> bool:
        """Whether the row ends in a stump such as 29, in a column of numbers such as 290.25."""
        column = self._width - 1
        others = [each[column] for each in self._header.sample if each.line != row.line and is_number(each[column])]
        longer = re.compile(rf"[-\d]{{{len(row[column]) + 1},}}([.,]\d+)?")
        return (
            row[column].isdecimal() and row[column] != "0" and len(others) >= 10 and all(map(longer.fullmatch, others))
        )

    def _refuse_slips(self, batch: Batch, short: Bools) -> None:
        """Compares each short row with a complete one nearby, as it stands and with its gap further left."""
        complete = np.flatnonzero(~short)
        if not len(complete):
            return
        values = np.column_stack([self._numbers.parse(each, batch.lines, None).values for each in batch.columns])
        values[self._numbers.is_marker(values)] = np.nan
        for fields in np.unique(batch.fields[short]):
            rows = np.flatnonzero(batch.fields == fields)
            near = values[complete[np.maximum(np.searchsorted(complete, rows) - 1, 0)]]
            own = values[rows, :fields]
            gain = np.nan_to_num(_distance(own, near[:, :fields]) - _distance(own, near[:, self._width - fields :]))
            slipped = np.cumsum(gain[:, ::-1], axis=1).max(axis=1) > _SLIP_MARGIN
            if slipped.any():
                raise HeliowatchError(
                    f"Line {batch.lines[rows[slipped.argmax()]]} has {fields} fields for {self._width} columns, and "
                    "its values seem to have slipped left. If only its last values are missing, give "
                    "--uneven-rows last."
                )

    def _count(self, kind: str, line: int) -> None:
        count, first = self._counts.get(kind, (0, line))
        self._counts[kind] = count + 1, first
        self._notes[kind] = f"Left out {count + 1} line{'s' * bool(count)} {kind}, from line {first}."


def _distance(one: Floats, other: Floats) -> Floats:
    return floats(np.abs(one - other) / (np.abs(one) + np.abs(other) + 1e-9))
