"""Cells in rows and columns, before any meaning is given to them. Text, workbooks and Parquet all become this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, Protocol, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.arrays import Bools, Ints
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import Layout

HEAD_ROWS = 600
MOST_COLUMNS = 5000
# An Arrow array, of text unless the format has types of its own. An empty cell is null.
Cells: TypeAlias = Any


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        """The number of cells up to the last one that holds something."""
        return next((index + 1 for index in reversed(range(len(self.cells))) if self.cells[index]), 0)


@dataclass(frozen=True)
class Batch:
    """`fields` is how many each row had, not counting empty ones beyond the last column."""

    columns: Sequence[Cells]
    lines: Ints
    fields: Ints
    progress: float = 0.0
    unfinished: bool = False

    @classmethod
    def of(cls, rows: Sequence[Row], width: int, progress: float = 0.0) -> "Batch":
        columns = list(zip_longest(*(row.cells[:width] for row in rows), fillvalue=""))
        columns += [("",) * len(rows)] * (width - len(columns))
        return cls(
            [pa.array([cell or None for cell in column], pa.string()) for column in columns],
            np.array([row.line for row in rows], dtype=np.int64),
            np.array([len(r.cells) if len(r.cells) <= width else max(r.extent, width) for r in rows], dtype=np.int64),
            progress,
        )

    def where(self, keep: Bools) -> "Batch":
        if keep.all():
            return self
        mask = pa.array(keep)
        columns = [column.filter(mask) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[keep], fields=self.fields[keep])

    def followed_by(self, other: "Batch") -> "Batch":
        return replace(
            other,
            columns=[pa.concat_arrays(pair) for pair in zip(self.columns, other.columns, strict=True)],
            lines=np.concatenate([self.lines, other.lines]),
            fields=np.concatenate([self.fields, other.fields]),
        )

    def row(self, index: int) -> Row:
        cells = (column[index].as_py() for column in self.columns)
        return Row(int(self.lines[index]), ["" if cell is None else str(cell).strip() for cell in cells])


class Grid(Protocol):
    """`head` is the first rows that are not empty. `aligned` says that no cell can have slipped sideways."""

    head: Sequence[Row]
    layout: Layout
    aligned: bool

    def batches(self, first_line: int, width: int) -> Iterator[Batch]: ...


def check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise HeliowatchError(f"The table has more than the limit of {MOST_COLUMNS} columns or tags. Export fewer.")


def as_text(cells: Cells) -> Cells:
    """Trimmed, and with an empty string for an empty cell."""
    return pc.utf8_trim_whitespace(pc.cast(cells, pa.string())).fill_null("")


def as_mask(flags: Cells) -> Bools:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=np.bool_)


def matching(text: Cells, pattern: str) -> Bools:
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))
