"""Tables whose stamps have no year, such as "Jan 1, 01:00 am"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pyarrow.compute as pc

from heliowatch.arrays import Floats, Ints, floats
from heliowatch.importing.grid import Batch, Grid, Row, as_text
from heliowatch.importing.grid_reader import GridReader
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.stamps import calendar_s
from heliowatch.importing.zones import DAY_S

_YEARLESS = r"^([A-Z][a-z]{2} [0-9]{1,2}),? ([0-9]{1,2}:[0-9]{1,2}(?: ?[apAP][mM])?)$"
# A leap year, so that every date exists. The rows are then moved to the test's own.
_WITH_YEAR = r"\1 2000 \2"


class _WithYear:
    """A grid whose first column has stamps without a year, which it gives one."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self.layout, self.aligned = grid, grid.layout, grid.aligned
        self.head: Sequence[Row] = [
            Row(row.line, [re.sub(_YEARLESS, _WITH_YEAR, row[0]), *row.cells[1:]]) for row in grid.head
        ]

    def batches(self, first_line: int, width: int) -> Iterator[Batch]:
        for batch in self._grid.batches(first_line, width):
            dated = pc.replace_substring_regex(as_text(batch.columns[0]), _YEARLESS, _WITH_YEAR)
            yield replace(batch, columns=[dated, *batch.columns[1:]])


def is_yearless(grid: Grid) -> bool:
    return any(re.match(_YEARLESS, row[0]) for row in grid.head)


def yearless_reader(grid: Grid, options: ReadOptions) -> GridReader:
    return GridReader(_WithYear(grid), options)


def in_nearest_year(wall_s: Floats, near: int) -> Floats:
    """Within half a year of `near`, so that a test may run over New Year. NaN for 29 February if there is none."""
    days = (wall_s // DAY_S).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month: Ints = months.astype(np.int64) % 12 + 1
    test = datetime.fromtimestamp(near, UTC)
    year = test.year + (month < test.month - 6).astype(int) - (month > test.month + 5)
    return calendar_s(floats(year), floats(month), floats((days - months).astype(np.int64) + 1)) + wall_s % DAY_S
