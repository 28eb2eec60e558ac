"""Catches a long table that lists one tag after another. Its first rows look like those of a single series."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.grid import Batch, as_mask, as_text
from heliowatch.importing.header import Header, kind_of
from heliowatch.importing.source import quoted


class GroupWatch:
    """Follows each column that could name a tag until it first changes, and asks if the time starts again there."""

    def __init__(self, header: Header, columns: Sequence[int]) -> None:
        self._header = header
        self._firsts = {
            column: first
            for column in columns
            if (first := header.sample[0][column])
            # Tags can be numbered, but only the barest table tells such a number from a reading.
            and (kind_of(first) == "W" or (first.isdecimal() and len(columns) == 2 and column == columns[0]))
        }
        self._earliest, self._latest = np.inf, -np.inf

    def check(self, rows: Batch, time: Floats) -> None:
        if not (self._firsts and len(time)):
            return
        for column, first in list(self._firsts.items()):
            cells = as_text(rows.columns[column])
            if not (changed := as_mask(pc.not_equal(cells, first))).any():
                continue
            del self._firsts[column]
            index = int(changed.argmax())
            second = cells[index].as_py()
            earliest, latest = time[:index].min(initial=self._earliest), time[:index].max(initial=self._latest)
            # The next tag may start a little before the first did, or after its end if the newest rows come first.
            own = time[index:][as_mask(pc.equal(cells[index:], second))]
            overlaps = np.count_nonzero((own >= earliest) & (own <= latest)) > len(own) / 2
            if overlaps and earliest < latest and kind_of(second) == kind_of(first):
                name = quoted(self._header.label(column))
                raise HeliowatchError(
                    f"At line {rows.lines[index]} the times start again as {name} changes from {quoted(first)} to "
                    f"{quoted(second)}. If it names each row's tag, give --tag-column {name}. Otherwise sort the rows "
                    "by time."
                )
        self._earliest, self._latest = min(self._earliest, time.min()), max(self._latest, time.max())
