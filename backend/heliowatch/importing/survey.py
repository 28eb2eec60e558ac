"""One pass over a table, for all that must be known before its values are used."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heliowatch.analysis.recording import Quality, Series
from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.coverage import Coverage, Sketch
from heliowatch.importing.model import ColumnInfo, Layout
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.summary import Figures
from heliowatch.importing.tables import Table, open_table
from heliowatch.importing.zones import wall_text

Progress = Callable[[float], None]
# A pause counts as a gap from this many sample intervals on.
GAP_INTERVALS = 3.5


@dataclass(frozen=True)
class ColumnSurvey:
    """`typical` is the upper quartile, since nights read about zero in any unit. `interval_s` is the median.

    A `sparse` column is logged more slowly than its table, so its empty cells are no samples.
    `clashes` are samples with the time of the one before and another value; `first_clash` is such a time.
    """

    info: ColumnInfo
    figures: Figures
    missing: int
    typical: float | None
    interval_s: float
    sparse: bool
    clashes: int
    first_clash: float | None

    def samples(self, series: Series) -> Series:
        if not self.sparse:
            return series
        keep = series.quality != Quality.NOT_A_NUMBER
        return Series(series.time[keep], series.value[keep], series.quality[keep])


@dataclass(frozen=True)
class TableSurvey:
    """`first` and `last` are over all rows, and `spans` are the periods with good values."""

    table: Table
    layout: Layout
    rows: int
    first: float
    last: float
    spans: list[tuple[float, float]]
    gap_s: float
    columns: list[ColumnSurvey]


class _Pace:
    def __init__(self) -> None:
        self._steps_s = Sketch()
        self._last: Floats = np.empty(0)

    def add(self, times: Floats) -> None:
        times = np.concatenate([self._last, times])
        steps_s, self._last = np.diff(times), times[-1:].copy()
        self._steps_s.add(steps_s[steps_s > 0])

    @property
    def interval_s(self) -> float:
        return self._steps_s.quantile(0.5) or 0.0


class _Column:
    def __init__(self) -> None:
        self.good_pace, self._row_pace = _Pace(), _Pace()
        self._figures, self._values = Figures(), Sketch()
        self._samples = self._clashes = 0
        self._first_clash: float | None = None

    def add(self, series: Series) -> Floats:
        """Returns the times of the good values."""
        good = np.isfinite(series.value)
        time, value = series.time[good], series.value[good]
        self._samples += len(good)
        self._figures = self._figures.including(value)
        self._values.add(value)
        self._row_pace.add(series.time)
        self.good_pace.add(time)
        clashes = time[1:][(time[1:] == time[:-1]) & (value[1:] != value[:-1])]
        if len(clashes) and not self._clashes:
            self._first_clash = float(clashes[0])
        self._clashes += len(clashes)
        return time

    def survey(self, info: ColumnInfo) -> ColumnSurvey:
        good_s, row_s = self.good_pace.interval_s, self._row_pace.interval_s
        sparse = good_s > 1.9 * row_s
        return ColumnSurvey(
            info,
            self._figures,
            self._samples - self._figures.n,
            self._values.quantile(0.75),
            good_s if sparse else row_s,
            sparse,
            self._clashes,
            self._first_clash,
        )


def survey_table(path: Path, options: ReadOptions, zone: str, progress: Progress | None = None) -> TableSurvey:
    """`zone` is the plant's, for times that have none from the file or the options."""
    # Left unstated, UTC keeps the reader's watch for a clock that goes back in autumn.
    table = open_table(path, replace(options, timezone=options.timezone or (None if zone == "UTC" else zone)))
    columns = {info.name: _Column() for info in table.columns}
    rows, extent, coverage = 0, Figures(), Coverage(0.0)
    for chunk in table.chunks():
        rows += chunk.rows
        good_times = [columns[name].add(series) for name, series in chunk.series.items()]
        if not coverage.gap_s:
            intervals_s = (column.good_pace.interval_s for column in columns.values())
            coverage.gap_s = GAP_INTERVALS * min(filter(None, intervals_s), default=0.0)
        for series, times in zip(chunk.series.values(), good_times, strict=True):
            extent = extent.including(np.concatenate([series.time[:1], series.time[-1:]]))
            coverage.add(times)
        if progress:
            progress(chunk.progress)
    if extent.min is None or extent.max is None:
        raise HeliowatchError(f"{path.name}: The table holds no samples. Export it again.")
    layout = table.layout
    if options.timezone is None and (layout.zone_assumed or layout.zone == zone != "UTC"):
        note = f"The times are taken as {zone}, the plant's zone. If they are in another, give --timezone."
        layout = replace(layout, zone_assumed=True, notes=(*layout.notes, note))
    surveys = [columns[info.name].survey(info) for info in table.columns]
    return TableSurvey(table, layout, rows, extent.min, extent.max, coverage.spans, coverage.gap_s, surveys)


def shared_times(column: ColumnSurvey, options: ReadOptions) -> str | None:
    """Why the column's times cannot be right. A few clashes are conflicts, but many are a lost part of the time."""
    if options.repeated_times or column.first_clash is None or column.clashes < max(5, 0.2 * column.figures.n):
        return None
    return (
        f"{column.clashes:,} of its {column.figures.n:,} values share their time with another value, first at "
        f"{wall_text(column.first_clash)} UTC. A spreadsheet may have dropped the seconds: export the full times. "
        "If the rows belong to different tags, give --tag-column. To use only the first value of each time, give "
        "--repeated-times first."
    )
