"""Reads the series of any grid of cells, a batch at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import chain
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from heliowatch.analysis.recording import Quality, Series
from heliowatch.arrays import Bools, Floats, Ints
from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import with_date_order
from heliowatch.importing.grid import Batch, Cells, Grid, as_text, check_width
from heliowatch.importing.grouping import GroupWatch
from heliowatch.importing.header import Header, find_header
from heliowatch.importing.model import Chunk, ColumnInfo, Layout, sorted_series
from heliowatch.importing.numbers import Numbers, find_decimal_mark
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.rows import Sieve
from heliowatch.importing.sections import Section, Values, find_sections, tag_info, value_columns, witness_column
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import Stamps
from heliowatch.importing.time_columns import find_clocks
from heliowatch.importing.timeline import Timeline


@dataclass(frozen=True)
class _Body:
    grid: Grid
    header: Header

    def batches(self) -> Iterator[Batch]:
        return self.grid.batches(self.header.sample[0].line, len(self.header.names))

    def look_ahead(self) -> Iterator[Batch]:
        """The first rows, which settle most questions, and then if need be the whole file."""
        return chain([Batch.of(self.header.sample, len(self.header.names))], self.batches())

    def numbers(self, suffixes: dict[int, str], options: ReadOptions) -> Numbers:
        if self.grid.aligned:
            # Cells that are stored as numbers have no decimal mark, whatever the user sees in a spreadsheet.
            return Numbers("point", options.missing, stated=options.decimal == "point")
        mark = options.decimal or find_decimal_mark(self.look_ahead(), suffixes, self.grid.layout.delimiter)
        return Numbers(mark, options.missing, stated=options.decimal is not None)


class GridReader:
    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        header = find_header(grid, options)
        self._body, self._options = _Body(grid, header), options
        self._notes: dict[str, str] = {}
        self._sections = [self._dated(each) for each in find_sections(header, find_clocks(header, options), options)]
        suffixes = {values.column: values.suffix for section in self._sections for values in section.values}
        for section in self._sections:
            suffixes |= {
                c: "" for role, c in section.clock.parts.items() if role not in ("date", "time of day", "offset")
            }
        if (witness := witness_column(header)) is not None:
            suffixes[witness] = ""
        self._numbers = self._body.numbers(suffixes, options)
        self.columns: Sequence[ColumnInfo] = [info for section in self._sections for info in self._columns_of(section)]
        if (tag := self._sections[0].tag) is not None:
            (section,) = self._sections
            used = {
                tag,
                section.unit,
                *suffixes,
                *section.clock.parts.values(),
                *(each.column for each in section.values[0].validity),
            }
            if unused := [quoted(name) for column, name in enumerate(header.names) if name and column not in used]:
                self._notes["unused"] = f"Left out the columns {', '.join(unused)}."
        named = [name for name in header.names if name]
        if len(self._sections) == 1 and len(set(named)) < len(named):
            self._notes["names"] = "Some names are repeated. The later ones have (2), (3) and so on added."

    def _dated(self, section: Section) -> Section:
        clock, header = section.clock, self._body.header
        if "date" not in clock.parts or clock.order is not None:
            return section
        dates = header.cells(clock.parts["date"])
        return replace(section, clock=with_date_order(clock, dates, self._body.look_ahead(), witness_column(header)))

    def _columns_of(self, section: Section) -> list[ColumnInfo]:
        if section.tag is None:
            return [values.info for values in section.values]
        units: dict[str, str] = {}
        for batch in self._body.batches():
            batch = batch.where(np.isfinite(section.clock.read(batch, self._numbers).wall_s))
            tags = _tags(batch.columns[section.tag])
            stated = pa.repeat("", len(tags)) if section.unit is None else as_text(batch.columns[section.unit])
            pairs = pa.table({"tag": tags, "unit": stated}).group_by(["tag", "unit"], use_threads=False).aggregate([])
            for tag, unit in zip(pairs["tag"].to_pylist(), pairs["unit"].to_pylist(), strict=True):
                if unit and units.get(tag) not in (None, "", unit):
                    raise HeliowatchError(
                        f"{quoted(tag)} is given in both {quoted(units[tag])} and {quoted(unit)}. Use one unit."
                    )
                # WinCC logs its own starts and stops under names such as $RT_OFF$.
                if tag and not tag.startswith("$RT_"):
                    units[tag] = unit or units.get(tag, "")
            check_width(len(units))
        return [tag_info(section, values, tag, unit) for tag, unit in units.items() for values in section.values]

    @property
    def layout(self) -> Layout:
        header, grid = self._body.header, self._body.grid
        clocks = [section.clock for section in self._sections]
        sample = next(self._body.look_ahead())
        stated = [clock.read(sample, self._numbers) for clock in clocks]
        zoned = [
            not clock.absolute and bool(np.isfinite(stamps.offset_s[np.isfinite(stamps.wall_s)]).any())
            for clock, stamps in zip(clocks, stated, strict=True)
        ]
        times = [
            " + ".join(
                f"{header.label(column)} ({clock.meaning if role == 'count' else role}"
                f"{f', {clock.order}' if role == 'date' and clock.order else ''})"
                for role, column in clock.parts.items()
            )
            for clock in clocks
        ]
        return replace(
            grid.layout,
            decimal=None if grid.aligned else self._numbers.mark,
            header_line=header.line,
            shape="wide" if self._sections[0].tag is None else "long",
            time="; ".join(dict.fromkeys(times)),
            zone="stated with each time" if zoned[0] else str(clocks[0].zone or UTC),
            zone_assumed=any(clock.zone_assumed and not own for clock, own in zip(clocks, zoned, strict=True)),
            notes=(*grid.layout.notes, *self._notes.values()),
        )

    def chunks(self, names: Collection[str]) -> Iterator[Chunk]:
        sieve = Sieve(self._body.header, self._options, self._numbers, self._notes)
        timelines = [Timeline(section.clock, self._options, self._notes) for section in self._sections]
        watch = GroupWatch(self._body.header, [values.column for values in self._sections[0].values])
        held: Batch | None = None
        for batch in self._body.batches():
            batch = held.followed_by(batch) if held else batch
            stamps = [section.clock.read(batch, self._numbers) for section in self._sections]
            if any(timeline.must_wait(each) for timeline, each in zip(timelines, stamps, strict=True)):
                held = batch
            else:
                held = None
                yield self._chunk(batch, stamps, sieve, timelines, watch, names)
        if held:
            stamps = [section.clock.read(held, self._numbers) for section in self._sections]
            yield self._chunk(held, stamps, sieve, timelines, watch, names)

    def _chunk(
        self,
        batch: Batch,
        stamps: list[Stamps],
        sieve: Sieve,
        timelines: list[Timeline],
        watch: GroupWatch,
        names: Collection[str],
    ) -> Chunk:
        timed = [np.isfinite(each.wall_s) for each in stamps]
        data = np.logical_or.reduce(timed)
        batch = sieve.evened(sieve.without_headings(batch, data, self._sections[0].clock.column))
        series: dict[str, Series] = {}
        for section, timeline, each, own in zip(self._sections, timelines, stamps, timed, strict=True):
            self._check_untimed(section, batch.where(~own[data]), sieve)
            rows, own_stamps = batch.where(own[data]), Stamps(each.wall_s[own], each.offset_s[own])
            if section.tag is None:
                time = timeline.times(own_stamps, rows.lines, None)
                if len(self._sections) == 1:
                    watch.check(rows, time)
                wanted = [values for values in section.values if values.info.name in names]
                series |= {v.info.name: sorted_series(time, *self._samples(rows, v)) for v in wanted}
            else:
                series |= self._by_tag(section, section.tag, rows, timeline, own_stamps, names)
        return Chunk(series, len(batch.lines), batch.progress)

    def _check_untimed(self, section: Section, rows: Batch, sieve: Sieve) -> None:
        """Beside a longer table a shorter one has empty rows, but never values without a time."""
        valued = np.zeros(len(rows.lines), dtype=np.bool_)
        for values in section.values if len(rows.lines) else ():
            valued |= np.isfinite(self._numbers.parse(rows.columns[values.column], rows.lines, None).values)
        if valued.any():
            sieve.without_headings(rows.where(valued), ~valued[valued], section.clock.column)

    def _samples(self, rows: Batch, values: Values) -> tuple[Floats, Ints]:
        name, cells = quoted(values.info.name), rows.columns[values.column]
        value, quality = self._numbers.samples(cells, rows.lines, name, values.suffix)
        if values.info.name not in self._notes and (bad := quality == Quality.BAD).any():
            index = int(bad.argmax())
            example = f"{quoted(cells[index].as_py())} on line {rows.lines[index]}"
            self._notes[values.info.name] = f"In {name}, text and markers such as {example} count as missing."
        for validity in values.validity:
            good = validity.good(rows)
            if not good.all():
                self._notes[validity.name] = f"Values that {quoted(validity.name)} does not call good count as missing."
            value, quality = np.where(good, value, np.nan), np.where(good, quality, Quality.BAD)
        return value, quality

    def _by_tag(
        self, section: Section, column: int, rows: Batch, timeline: Timeline, stamps: Stamps, names: Collection[str]
    ) -> dict[str, Series]:
        coded = _tags(rows.columns[column]).dictionary_encode()
        which, tags = coded.indices.to_numpy().astype(np.int64), coded.dictionary.to_pylist()
        time = timeline.times(stamps, rows.lines, which)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        series = {}
        for values in section.values:
            value, quality = self._samples(rows, values)
            if "" in tags and not self._options.skip_bad_rows:
                _refuse_untagged(rows, (which == tags.index("")) & np.isfinite(value))
            for tag, group in zip(tags, groups, strict=False):
                if (name := tag_info(section, values, tag, "").name) in names:
                    series[name] = sorted_series(time[group], value[group], quality[group])
        return series


def _tags(cells: Cells) -> Cells:
    """Padding, no-break spaces and an accent that is stored apart from its letter do not make another tag."""
    coded = as_text(cells).dictionary_encode()
    names = [normalize("NFC", name).replace("\u00a0", " ").strip("\0 ") for name in coded.dictionary.to_pylist()]
    return pa.array(names, pa.string()).take(coded.indices)


def _refuse_untagged(rows: Batch, untagged: Bools) -> None:
    if untagged.any():
        raise HeliowatchError(
            f"Line {rows.lines[untagged.argmax()]} has a value but no tag. Fill it in, or give --skip-bad-rows."
        )


def untimed_columns(grid: Grid, options: ReadOptions) -> tuple[dict[ColumnInfo, Floats], Layout]:
    """The columns of a table as they stand, without those that hold only text."""
    header = find_header(grid, options)
    body, notes = _Body(grid, header), dict[str, str]()
    columns = value_columns(header, range(len(header.names)))
    numbers = body.numbers({each.column: each.suffix for each in columns}, options)
    sieve = Sieve(header, options, numbers, notes)
    parts: list[list[tuple[Floats, Ints]]] = []
    for batch in body.batches():
        found = [
            np.isfinite(numbers.parse(batch.columns[c.column], batch.lines, None, c.suffix).values) for c in columns
        ]
        batch = sieve.evened(sieve.without_headings(batch, np.logical_or.reduce(found), None))
        parts.append(
            [numbers.samples(batch.columns[c.column], batch.lines, quoted(c.info.name), c.suffix) for c in columns]
        )
    result = {
        column.info: np.concatenate([value for value, _ in pieces])
        for column, pieces in zip(columns, zip(*parts, strict=True), strict=True)
        if not all((quality == Quality.BAD).all() for _, quality in pieces)
    }
    decimal = None if grid.aligned else numbers.mark
    return result, replace(
        grid.layout, decimal=decimal, header_line=header.line, notes=(*grid.layout.notes, *notes.values())
    )
