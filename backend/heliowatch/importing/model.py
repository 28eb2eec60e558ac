"""What every table reader hands over, whatever the format."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from heliowatch.analysis.recording import Series
from heliowatch.arrays import Floats, Ints
from heliowatch.errors import HeliowatchError


class NoTimeError(HeliowatchError):
    """The file holds a table, but no column of it is a time."""


@dataclass(frozen=True)
class ColumnInfo:
    """`name` is unique and spelt as in the file; `bare_name` is without its unit, and repeats if the file does."""

    name: str
    unit: str | None = None
    bare_name: str = ""

    def __post_init__(self) -> None:
        if not self.bare_name:
            object.__setattr__(self, "bare_name", self.name)


@dataclass(frozen=True)
class Layout:
    """How a file was understood. Reading the rows can add notes, so show them afterwards."""

    format: str
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    shape: Literal["wide", "long"] = "wide"
    time: str | None = None
    zone: str | None = None
    zone_assumed: bool = False
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Chunk:
    """Some rows of a file. Each series is in time order, but a later chunk may hold earlier times."""

    series: Mapping[str, Series] = field(default_factory=dict)
    rows: int = 0
    progress: float = 0.0


class Reader(Protocol):
    @property
    def columns(self) -> Sequence[ColumnInfo]: ...

    @property
    def layout(self) -> Layout: ...

    def chunks(self, names: Collection[str]) -> Iterator[Chunk]: ...


def sorted_series(time: Floats, value: Floats, quality: Ints) -> Series:
    """Samples that share a time keep the order they had."""
    if (time[1:] >= time[:-1]).all():
        return Series(time, value, quality)
    order = np.argsort(time, kind="stable")
    return Series(time[order], value[order], quality[order])
