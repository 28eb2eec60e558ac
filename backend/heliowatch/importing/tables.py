"""Opens a table of any supported format."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heliowatch.analysis.recording import Series
from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import Chunk, ColumnInfo, Layout, Reader, sorted_series
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.source import MIB, Source, quoted, reading
from heliowatch.importing.zones import given_zone

if TYPE_CHECKING:
    from heliowatch.importing.grid import Grid

MOST_BYTES = 2048 * MIB


class Table:
    """Holds no open file. Each call of `chunks` reads the file again, and a fault in a late row is raised late."""

    def __init__(self, path: Path, reader: Reader) -> None:
        self._path, self._reader = path, reader

    @property
    def columns(self) -> Sequence[ColumnInfo]:
        return self._reader.columns

    @property
    def layout(self) -> Layout:
        with reading(self._path):
            return self._reader.layout

    def chunks(self, names: Collection[str] | None = None) -> Iterator[Chunk]:
        """`names` are those of `columns`. A chunk of a long table has only the tags that occur in its rows."""
        known = {column.name for column in self.columns}
        with reading(self._path):
            for name in names or ():
                if name not in known:
                    raise HeliowatchError(f"There is no column {quoted(name)}. `heliowatch inspect` lists them.")
            chunks = self._reader.chunks(known if names is None else set(names))
            last = next(chunks, Chunk())
            for chunk in chunks:
                yield last
                last = chunk
            yield replace(last, progress=1.0)

    def whole(self, names: Collection[str] | None = None) -> dict[str, Series]:
        """Sorted by time. Samples that share a time are all kept, in the file's order."""
        parts = {column.name: [Series()] for column in self.columns if names is None or column.name in names}
        for chunk in self.chunks(names):
            for name, series in chunk.series.items():
                parts[name].append(series)
        return {name: _joined(parts.pop(name)) for name in list(parts)}


def open_table(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    """Raises NoTimeError for a table without times, which `read_untimed` can read."""
    with reading(path):
        if options.timezone is not None:
            given_zone(options.timezone)
        return Table(path, _reader(Source(path, MOST_BYTES), options))


def read_table(
    path: Path, options: ReadOptions = NO_OPTIONS, names: Collection[str] | None = None
) -> dict[str, Series]:
    return open_table(path, options).whole(names)


def read_untimed(path: Path, options: ReadOptions = NO_OPTIONS) -> tuple[dict[ColumnInfo, Floats], Layout]:
    """Columns of equal length in the file's order, NaN where a value is missing."""
    from heliowatch.importing.grid_reader import untimed_columns

    with reading(path):
        return untimed_columns(open_grid(Source(path, MOST_BYTES), options), options)


def _joined(parts: Sequence[Series]) -> Series:
    return sorted_series(
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        np.concatenate([part.quality for part in parts]),
    )


def _reader(source: Source, options: ReadOptions) -> Reader:
    from heliowatch.importing.grid_reader import GridReader
    from heliowatch.importing.lvm import LvmReader, is_lvm
    from heliowatch.importing.text import Text

    if source.kind == "tdms":
        from heliowatch.importing.tdms import TdmsReader

        return TdmsReader(source, options)
    if source.kind == "text" and is_lvm(text := Text(source, options.encoding)):
        return LvmReader(text, options)
    return GridReader(open_grid(source, options), options)


def open_grid(source: Source, options: ReadOptions) -> "Grid":
    if source.kind == "xlsx":
        from heliowatch.importing.workbook import WorkbookGrid

        return WorkbookGrid(source, options)
    if source.kind == "parquet":
        from heliowatch.importing.parquet import ParquetGrid

        return ParquetGrid(source)
    if source.kind == "text":
        from heliowatch.importing.delimited import DelimitedGrid
        from heliowatch.importing.text import Text

        return DelimitedGrid(Text(source, options.encoding), options)
    raise HeliowatchError(f"This {source.kind} file is no table of rows and columns. Export the table as CSV.")
