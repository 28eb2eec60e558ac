"""LabVIEW's text .lvm files: a file header, then segments that may each have a header of their own."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC
from itertools import islice

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import LABVIEW_EPOCH_S
from heliowatch.importing.delimited import find_delimiter, split
from heliowatch.importing.grid import Batch, Row, check_width
from heliowatch.importing.labels import unique_names
from heliowatch.importing.model import Chunk, ColumnInfo, Layout, sorted_series
from heliowatch.importing.numbers import Numbers, find_decimal_mark, is_number
from heliowatch.importing.options import DecimalMark, ReadOptions
from heliowatch.importing.preamble import read_start
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import plausible
from heliowatch.importing.text import Text
from heliowatch.importing.units import describe
from heliowatch.importing.zones import given_zone, single_time

_ROWS_AT_ONCE = 20_000
_MARKS: dict[str, DecimalMark] = {".": "point", ",": "comma"}
_SETTING = re.compile(r"[A-Za-z][\w ]*|\*\*\*\w+\*\*\*")


@dataclass(frozen=True)
class _Segment:
    """`settings` has the latest header line for each key, with a cell under each channel."""

    names: Row
    settings: dict[str, Row]

    @property
    def columns(self) -> list[int]:
        return [i for i, name in enumerate(self.names.cells) if name not in ("", "X_Value", "Comment")]

    def setting(self, key: str, column: int) -> str:
        """With an X column for each channel, a setting may stand above either of the two."""
        row = self.settings.get(key, Row(0, ()))
        return row[column] or (row[column - 1] if column > 1 else "") or row[1]

    def number(self, key: str, column: int) -> float:
        cell = self.setting(key, column)
        return float(cell.replace(",", ".")) if is_number(cell) else np.nan

    def start(self, column: int) -> str:
        return f"{self.setting('Date', column)} {self.setting('Time', column)}"


def is_lvm(text: Text) -> bool:
    return any(block.data.lstrip(b'" \n').startswith(b"LabVIEW Measurement") for block in islice(text.blocks(4096), 1))


class LvmReader:
    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, self._options = text, options
        stated = re.search(rb"(?m)^Separator(.)", next(text.blocks()).data)
        self._delimiter = find_delimiter(text, options.delimiter or (stated[1].decode() if stated else None))
        self._zone = given_zone(options.timezone) if options.timezone else UTC
        first = next(self._parts(), None)
        if first is None:
            raise HeliowatchError("The LabVIEW file has no line of names starting with X_Value, or no data after it.")
        segment, batch = first
        self._first = segment
        check_width(len(segment.columns))
        mark = options.decimal or _MARKS.get(segment.setting("Decimal_Separator", 1))
        mark = mark or find_decimal_mark([batch], dict.fromkeys([0, *segment.columns], ""), self._delimiter)
        self._numbers = Numbers(mark, options.missing)
        names = unique_names([segment.names[column] for column in segment.columns])
        units = segment.settings.get("Y_Unit_Label", Row(0, ()))
        self.columns: Sequence[ColumnInfo] = [
            describe(n, units[c]) for n, c in zip(names, segment.columns, strict=True)
        ]
        self.layout = Layout(
            "LabVIEW LVM",
            text.encoding,
            self._delimiter,
            mark,
            header_line=segment.names.line,
            time="the header's date and time + X_Value or Delta_X",
            zone=str(self._zone),
            zone_assumed=options.timezone is None,
            notes=text.notes,
        )

    def _parts(self) -> Iterator[tuple[_Segment, Batch]]:
        settings: dict[str, Row] = {}
        segment: _Segment | None = None
        rows: list[Row] = []
        special = False
        for block in self._text.blocks():
            for row in split(block, self._delimiter):
                heading = _SETTING.fullmatch(row[0]) is not None and row[0] not in ("NaN", "Inf")
                if segment and rows and (heading or len(rows) == _ROWS_AT_ONCE):
                    yield segment, Batch.of(rows, segment.names.extent, block.progress)
                    rows = []
                if special or row[0] == "***Start_Special***":
                    special = row[0] != "***End_Special***"
                elif row[0] == "X_Value":
                    segment = _Segment(row, dict(settings))
                elif heading:
                    settings[row[0]] = row
                elif segment:
                    rows.append(row)
        if segment and rows:
            yield segment, Batch.of(rows, segment.names.extent, 1.0)

    def chunks(self, names: Collection[str]) -> Iterator[Chunk]:
        current, done = None, 0
        for segment, batch in self._parts():
            if segment is not current:
                current, done = segment, 0
                self._check(segment)
            if (long := batch.fields > len(batch.columns)).any() and segment.names.filled[-1] != "Comment":
                raise HeliowatchError(f"Line {batch.lines[long.argmax()]} has more fields than names. Correct it.")
            series = {}
            for column, info in zip(segment.columns, self.columns, strict=True):
                if info.name in names:
                    value, quality = self._numbers.samples(batch.columns[column], batch.lines, quoted(info.name))
                    time = self._times(segment, batch, column, done)
                    timed = plausible(time)
                    if (lost := ~timed & np.isfinite(value)).any() and not self._options.skip_bad_rows:
                        raise HeliowatchError(
                            f"Line {batch.lines[lost.argmax()]} has a value but no valid X_Value or Delta_X. "
                            "Leave out such rows with --skip-bad-rows."
                        )
                    series[info.name] = sorted_series(time[timed], value[timed], quality[timed])
            done += len(batch.lines)
            yield Chunk(series, len(batch.lines), batch.progress)

    def _check(self, segment: _Segment) -> None:
        if segment.names.filled != self._first.names.filled:
            raise HeliowatchError(
                f"Line {segment.names.line} starts a segment with other channels. Save it on its own."
            )
        for column in segment.columns:
            if (dimension := segment.setting("X_Dimension", column)).lower() not in ("time", ""):
                raise HeliowatchError(f"The X values are {quoted(dimension)}, not time. Export the time signals.")

    def _times(self, segment: _Segment, batch: Batch, column: int, done: int) -> Floats:
        x_column = max(index for index in range(column) if segment.names[index] == "X_Value")
        first_x_s = float(np.nan_to_num(segment.number("X0", column)))
        x_s = self._numbers.parse(batch.columns[x_column], batch.lines, "X_Value").values
        if segment.setting("X_Columns", 1) == "No" or ("X_Columns" not in segment.settings and np.isnan(x_s).all()):
            x_s = first_x_s + (done + np.arange(len(x_s))) * segment.number("Delta_X", column)
        if (x_s > 2.9e9).any():
            return x_s + LABVIEW_EPOCH_S
        if segment.start(column) != self._first.start(column):
            # Where X runs on from segment to segment, a renewed start time already includes what has passed.
            x_s = x_s - first_x_s + float(np.nan_to_num(self._first.number("X0", column)))
        wall_s, _ = read_start(segment.start(column), self._options.date_order)
        return single_time(wall_s, self._zone, self._options.repeated_hour) + x_s
