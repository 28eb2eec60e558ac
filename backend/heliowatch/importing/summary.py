"""What a file holds, in a few figures. A table is never held in memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_matrix, read_frame
from heliowatch.importing.model import ColumnInfo, Layout, NoTimeError
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import Source, reading
from heliowatch.importing.tables import MOST_BYTES, Table, open_table, read_untimed

Kind = Literal["table", "frame"]


@dataclass(frozen=True)
class Figures:
    """Over good values only."""

    n: int = 0
    total: float = 0.0
    min: float | None = None
    max: float | None = None

    @property
    def mean(self) -> float | None:
        return self.total / self.n if self.n else None

    def including(self, values: Floats) -> "Figures":
        good = values[np.isfinite(values)]
        if not good.size:
            return self
        low, high = (math.inf, -math.inf) if self.min is None or self.max is None else (self.min, self.max)
        total = self.total + float(good.sum())
        return Figures(self.n + good.size, total, min(low, float(good.min())), max(high, float(good.max())))


@dataclass(frozen=True)
class TableSummary:
    """`first` and `last` are the earliest and the latest time, in epoch seconds."""

    layout: Layout
    rows: int
    first: float | None
    last: float | None
    columns: Mapping[ColumnInfo, Figures]


@dataclass(frozen=True)
class FrameSummary:
    shape: tuple[int, int]
    celsius: Figures


def summarise(path: Path, options: ReadOptions, kind: Kind | None = None) -> TableSummary | FrameSummary:
    """Without a `kind`, text is a frame if it has neither times nor names."""
    with reading(path):
        source = Source(path, MOST_BYTES)
    if kind == "frame" or (kind is None and source.kind in ("npy", "tiff")):
        return _frame(path, options)
    try:
        table = open_table(path, options)
    except HeliowatchError as error:
        if kind is None and source.kind == "text" and is_matrix(path, source, options):
            return _frame(path, options)
        if not isinstance(error, NoTimeError):
            raise
    else:
        return _table(table)
    columns, layout = read_untimed(path, options)
    rows = max(map(len, columns.values()), default=0)
    return TableSummary(layout, rows, None, None, {info: Figures().including(each) for info, each in columns.items()})


def _frame(path: Path, options: ReadOptions) -> FrameSummary:
    pixels_c = read_frame(path, options)
    return FrameSummary((pixels_c.shape[0], pixels_c.shape[1]), Figures().including(pixels_c))


def _table(table: Table) -> TableSummary:
    figures = {column.name: Figures() for column in table.columns}
    rows, span = 0, Figures()
    for chunk in table.chunks():
        rows += chunk.rows
        for name, series in chunk.series.items():
            figures[name] = figures[name].including(series.value)
            span = span.including(np.concatenate([series.time[:1], series.time[-1:]]))
    return TableSummary(table.layout, rows, span.min, span.max, {each: figures[each.name] for each in table.columns})
