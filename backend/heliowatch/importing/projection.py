"""Reads a performance model's output as a projection.

SAM's data tables are saved with stamps such as "Jan 1, 01:00 am" and names such as "Field thermal power | (MWt)".
A stamp is the start of its step, in local standard time, in a year of 365 days that has no number.
"""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Literal

import numpy as np

from heliowatch.analysis.acceptance.projection import Projection
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import Series
from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import ColumnInfo
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import MIB, Source, quoted, reading, some
from heliowatch.importing.tables import Table, open_grid, open_table
from heliowatch.importing.zones import given_zone

Stamped = Literal["start", "middle", "end"]

MOST_BYTES = 64 * MIB
MOST_ROWS = 1_000_000
LONGEST_STEP_S = 3600
_THERMAL = re.compile(r"([kMG]?)W(h|hr)?(?:[-_ ,]?th?)?")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_MOST_POWER_W = 1e11


@dataclass(frozen=True)
class Choices:
    """What the file may not say. Messages spell each as its option on the command line."""

    column: str | None = None
    unit: str | None = None
    efficiency_column: str | None = None
    stamps: Stamped | None = None
    step_s: int | None = None


@dataclass(frozen=True)
class Understood:
    """How a file was read, for the report."""

    column: str
    unit: str
    efficiency_column: str | None
    stamps: Stamped
    zone: str
    notes: list[str]


class ProjectionFile:
    """`near` is a time in the test, which decides the year of stamps that have none."""

    def __init__(self, path: Path, options: ReadOptions, zone: str, near: int, *, ignore_year: bool = False) -> None:
        from heliowatch.importing.yearless import is_yearless, yearless_reader

        self._path, self._near = path, near
        with reading(path):
            source = Source(path, MOST_BYTES)
            for _ in source.pieces(MIB):  # refuses a gzipped file that would outgrow the limit
                pass
            grid = open_grid(source, options) if source.kind in ("text", "xlsx") else None
            self.yearless = grid is not None and is_yearless(grid)
            self._offset = _standard_offset(options.timezone or zone, near) if self.yearless or ignore_year else None
            named = options.timezone or zone if self._offset is None else str(timezone(self._offset))
            options = replace(options, timezone=named)
            table = Table(path, yearless_reader(grid, options)) if grid and self.yearless else None
        self._table = table or open_table(path, options)
        self.columns = [replace(column, unit=_unit_of(column)) for column in self._table.columns]

    def read(self, choices: Choices) -> tuple[Projection, Understood]:
        from heliowatch.importing.yearless import in_nearest_year

        power = self._column(choices.column, "--column") if choices.column else self._only_power()
        efficiency = choices.efficiency_column and self._column(choices.efficiency_column, "--efficiency-column")
        stamps = choices.stamps or ("start" if self.yearless else None)
        if stamps is None:
            raise HeliowatchError(
                "The file does not say whether a time is the start, the middle or the end of its step. Give --stamps; "
                "for values at an instant, middle."
            )
        found = self._table.whole([power.name, *([efficiency.name] if efficiency else [])])
        series, layout = found[power.name], self._table.layout
        with reading(self._path):
            if not np.isfinite(series.value).any() or len(series.time) > MOST_ROWS:
                raise HeliowatchError(f"{quoted(power.name)} must have from 1 to {MOST_ROWS:,} values.")
            unit = choices.unit or power.unit or ""
            step_s = _step_s(np.round(series.time), choices.step_s)
            power_w = _in_watts(series.value, power.name, unit, step_s)
            fractions = _fractions(found[efficiency.name], series, efficiency) if efficiency else power_w * np.nan
            time = np.round(series.time) - {"start": 0, "middle": step_s // 2, "end": step_s}[stamps]
            notes = list(layout.notes)
            if self._offset is not None:
                time = in_nearest_year(time + self._offset.total_seconds(), self._near) - self._offset.total_seconds()
                notes.append("The rows were placed in the year around the test, in standard time.")
            order = np.argsort(time)[: np.isfinite(time).sum()]
            if not len(order) or (np.diff(time[order]) == 0).any():
                raise HeliowatchError("Without its years, the file has a time twice, or none. Export a single year.")
        projection = Projection(time[order].astype(np.int64), step_s, power_w[order], fractions[order])
        named = efficiency.name if efficiency else None
        return projection, Understood(power.name, unit, named, stamps, layout.zone or "UTC", notes)

    @property
    def powers(self) -> list[ColumnInfo]:
        return [column for column in self.columns if _THERMAL.fullmatch(column.unit or "")]

    def _only_power(self) -> ColumnInfo:
        candidates = self.powers or self.columns
        if len(candidates) != 1:
            names = some(quoted(column.name) for column in candidates)
            raise HeliowatchError(f"Say with --column which is the projected thermal power: {names}.")
        return candidates[0]

    def _column(self, wanted: str, option: str) -> ColumnInfo:
        """By its name, with or without the unit."""
        found = [column for column in self.columns if column.name == wanted] or [
            column for column in self.columns if _bare(column.name) == _bare(wanted)
        ]
        if len(found) != 1:
            names = some(quoted(column.name) for column in self.columns)
            raise HeliowatchError(f"{option} {quoted(wanted)} does not name one column. They are: {names}.")
        return found[0]


def _bare(name: str) -> str:
    return re.sub(r"[\[(][^\[(]*$", "", name).strip(" |").casefold()


def _unit_of(column: ColumnInfo) -> str | None:
    bracketed = re.search(r"\(([^()]{1,12})\)$", column.name)
    return column.unit or (bracketed[1] if bracketed else None)


def _standard_offset(zone: str, near: int) -> timedelta:
    moment = datetime.fromtimestamp(near, given_zone(zone))
    return (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())


def _step_s(time: Floats, given: int | None) -> int:
    steps = np.diff(time)
    if (steps == 0).any():
        twice = datetime.fromtimestamp(time[int((steps == 0).argmax())], UTC)
        raise HeliowatchError(f"Two rows have the time {twice:%m-%d %H:%M:%S} UTC. Export one case and one year.")
    if given is None and not len(steps):
        raise HeliowatchError("One row does not show how long a step is. Give --step-s.")
    step_s = given or int(np.sort(steps)[(len(steps) - 1) // 2])
    if step_s > LONGEST_STEP_S:
        raise HeliowatchError(
            f"The rows are {duration(step_s)} apart, and a step is at most an hour. Export closer rows, or say with "
            "--step-s how long each holds."
        )
    if (steps < 0.9 * step_s - 1).any():
        raise HeliowatchError(
            f"Some rows are only {duration(steps.min())} apart, and a step is {duration(step_s)}. Export even steps."
        )
    return step_s


def _in_watts(values: Floats, name: str, unit: str, step_s: int) -> Floats:
    if (match := _THERMAL.fullmatch(unit)) is None:
        stated = f"is in {quoted(unit)}, which is no thermal power" if unit else "states no unit"
        raise HeliowatchError(
            f"{quoted(name)} {stated}. Choose another --column, or give --unit: W, kW or MW, or kWh or MWh per step."
        )
    factor = _PREFIXES[match[1]] * (3600 / step_s if match[2] else 1)
    if (np.abs(values) > _MOST_POWER_W / factor).any():
        raise HeliowatchError(f"In {unit}, {quoted(name)} has more than {_MOST_POWER_W / 1e9:g} GW. Check --unit.")
    return values * factor


def _fractions(found: Series, power: Series, column: ColumnInfo) -> Floats:
    if not np.array_equal(found.time, power.time):
        raise HeliowatchError(f"{quoted(column.name)} must have the same times as the power.")
    fractions = found.value / (100 if column.unit == "%" else 1)
    # At dawn and dusk a model's ratio may be anything, so only the usual value shows the unit.
    if (fractions > 1).sum() > ((fractions > 0) & (fractions <= 1)).sum():
        raise HeliowatchError(f"{quoted(column.name)} is mostly above 1. If it is in percent, end its name with (%).")
    return fractions
