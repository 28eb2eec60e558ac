"""Reads comma-separated tables with ISO times, or with year, day of year and HHMM."""

from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from heliowatch.analysis.recording import Series
from heliowatch.arrays import floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import Chunk, Layout
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.units import describe


class Table:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        try:
            cells = pd.read_csv(path, index_col=False, na_values=[-7999, 7999, -9999.9])
            if "DOY" in cells:
                day = pd.to_datetime((cells.pop("Year") * 1000 + cells.pop("DOY")).astype(str), format="%Y%j")
                clock = cells.pop("MST")
                time = (day + pd.to_timedelta(clock // 100 * 60 + clock % 100, unit="min")).dt.tz_localize("MST")
            else:
                first = str(cells.columns[0])
                time = pd.to_datetime(cells.pop(first), format="ISO8601")
                if time.dt.tz is None:
                    time = time.dt.tz_localize("UTC" if "utc" in first.lower() else options.timezone or "UTC")
            self._time = floats((time - pd.Timestamp(0, tz="UTC")).dt.total_seconds())
            self._values = {str(name): floats(cells[name]) for name in cells}
        except (OSError, ValueError, KeyError) as error:
            raise HeliowatchError(f"{path.name} is not a readable table: {error}.") from error
        self.columns = [describe(name) for name in self._values]
        self.layout = Layout("delimited text")

    def chunks(self, names: Collection[str] | None = None) -> Iterator[Chunk]:
        order = self._time.argsort(kind="stable")
        wanted = self._values if names is None else names
        yield Chunk({name: Series.of(self._time[order], self._values[name][order]) for name in wanted}, len(order), 1.0)


def open_table(path: Path, options: ReadOptions = NO_OPTIONS) -> Table:
    return Table(path, options)


def read_table(
    path: Path, options: ReadOptions = NO_OPTIONS, names: Collection[str] | None = None
) -> dict[str, Series]:
    return dict(next(open_table(path, options).chunks(names)).series)
