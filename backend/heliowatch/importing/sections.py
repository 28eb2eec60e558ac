"""Gives each column its job. A section is one clock with the values that it times; side by side there are several."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import Clock
from heliowatch.importing.header import Header, kind_of
from heliowatch.importing.labels import key, names_time, unique_names
from heliowatch.importing.model import ColumnInfo
from heliowatch.importing.numbers import unit_suffix
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.preamble import with_date
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import read_stamp
from heliowatch.importing.units import describe, stated_unit
from heliowatch.importing.validity import Validity, is_flag_name, is_verdict

_TAG = re.compile("tag|tagname|tagid|tagindex|varname|pipoint|pointname|variablename|itemid|nodeid")
_PERHAPS_TAG = re.compile(
    "(point|signal|channel|variable|item|sensor|parameter|metric|field|attribute|path|)(name|id|)"
)
_VALUE = re.compile("(var|real|tag|numeric|)(value|val)|wert|messwert|valor|valeur|reading")
_UNIT = re.compile("(eng|engineering|)units?|uom|einheit")


@dataclass(frozen=True)
class Values:
    """`suffix` is a unit that each cell carries. `validity` are the columns that can mark a value as bad."""

    column: int
    info: ColumnInfo
    suffix: str = ""
    validity: Sequence[Validity] = ()


@dataclass(frozen=True)
class Section:
    """In long format the column `tag` says whose value a row holds, and `unit` may give its unit."""

    clock: Clock
    values: Sequence[Values]
    tag: int | None = None
    unit: int | None = None


def witness_column(header: Header) -> int | None:
    keys = [key(name) for name in header.names]
    return keys.index("timems") if "timems" in keys and "timestring" in keys else None


def value_columns(header: Header, columns: Sequence[int]) -> list[Values]:
    """Leaves out columns that have neither a name nor anything in their first rows."""
    columns = [column for column in columns if header.names[column] or header.cells(column)]
    values = []
    for column, name in zip(columns, unique_names([header.label(column) for column in columns]), strict=True):
        suffix = unit_suffix(header.cells(column)[:100])
        info = describe(header.label(column), header.units[column] or suffix)
        values.append(Values(column, replace(info, name=name), suffix))
    return values


def find_sections(header: Header, clocks: Sequence[Clock], options: ReadOptions) -> list[Section]:
    taken = {column for clock in clocks for column in clock.parts.values()} | {witness_column(header)}
    values = value_columns(header, [column for column in range(len(header.names)) if column not in taken])
    if not values:
        raise HeliowatchError("The table holds times but no values. If it has some, give --delimiter.")
    groups = _side_by_side(header, clocks, values)
    sections = []
    for clock, own in groups:
        clock = with_date(clock, header, options) if clock.dateless else clock
        tag = _tag_column(header, clock, own, options) if len(groups) == 1 else None
        section = (
            Section(clock, _flagged(header, own, options)) if tag is None else _long(header, clock, own, tag, options)
        )
        _check_time_of_day(header, section)
        sections.append(section)
    return sections


def _times(header: Header, clock: Clock) -> list[tuple[str, ...]]:
    return [tuple(row[column] for column in clock.parts.values()) for row in header.sample]


def _side_by_side(header: Header, clocks: Sequence[Clock], values: list[Values]) -> list[tuple[Clock, list[Values]]]:
    clocks = sorted([clock for clock in clocks if not clock.dateless] or clocks, key=lambda clock: clock.column)
    variety = [len(set(_times(header, clock))) for clock in clocks]
    # A column that repeats one date, such as that of the last calibration, times nothing.
    clocks = [
        clock
        for clock, count in zip(clocks, variety, strict=True)
        if count > 1 or max(variety) == 1 or len(header.cells(clock.column)) == 1
    ]
    # Clocks with no values between them tell the same time in different ways.
    runs = [[clocks[0]]]
    for clock in clocks[1:]:
        between = [each for each in values if runs[-1][-1].column < each.column < clock.column]
        runs += [[clock]] if between and _starts_table(header, clock, clocks[0]) else []
        runs[-1] += [] if between else [clock]
    chosen = [
        min(run, key=lambda clock: (_lacks_zone(header, clock), -len(set(_times(header, clock))))) for run in runs
    ]
    places = np.searchsorted([clock.column for clock in chosen], [each.column for each in values])
    counts = np.bincount(places, minlength=len(chosen) + 1)
    times_follow_values = len(chosen) > 1 and counts[0] and not counts[-1]
    owners = places if times_follow_values else np.maximum(places - 1, 0)
    groups = [
        (clock, [v for v, owner in zip(values, owners, strict=True) if owner == i]) for i, clock in enumerate(chosen)
    ]
    return [group for group in groups if group[1]]


def _starts_table(header: Header, clock: Clock, first: Clock) -> bool:
    name, before = header.names[clock.column], clock.column - 1
    if not header.names[before] and not header.cells(before):
        return True
    if re.search("(?i)(t|time)(max|min|mx|mn)$|(max|min)(imum)?.?time|time.?of|last|end", name):
        return False  # The moment of a maximum, or the end of an interval.
    return (
        not name
        or names_time(name)
        or key(name).rstrip("0123456789") == key(header.names[first.column]).rstrip("0123456789")
    )


def _lacks_zone(header: Header, clock: Clock) -> bool:
    if "date" in clock.parts and np.isfinite(read_stamp(header.cells(clock.parts["date"])[0], "dmy")[1]):
        return False
    return not (clock.absolute or re.search("(?i)utc|gmt", header.names[clock.column]))


def _is_text(header: Header, column: int) -> bool:
    cells = header.cells(column)
    return len(cells) > 0.9 * len(header.sample) and sum(kind_of(cell) == "W" for cell in cells) > 0.9 * len(cells)


def _tag_column(header: Header, clock: Clock, values: Sequence[Values], options: ReadOptions) -> int | None:
    if options.tag_column is not None:
        return header.find(options.tag_column, "--tag-column")
    keys = {each.column: key(each.info.bare_name) for each in values}
    has_value = any(_VALUE.fullmatch(name) for name in keys.values())
    for column, name in keys.items():
        if _TAG.fullmatch(name) and (has_value or _is_text(header, column)):
            return column
    times = _times(header, clock)
    for column, name in keys.items():
        if has_value and name and _PERHAPS_TAG.fullmatch(name) and _is_text(header, column):
            return column
    for column, name in keys.items():
        if is_flag_name(name) or _UNIT.fullmatch(name) or len(keys) < 2 or names_time(header.names[column]):
            continue
        if _is_text(header, column) or (name and _PERHAPS_TAG.fullmatch(name) and has_value):
            # Whatever its name, a column is the tag if it tells apart the rows that share a time.
            pairs = set(zip(times, (row[column] for row in header.sample), strict=True))
            if len(pairs) >= 1.5 * len(set(times)):
                return column
            cells = header.cells(column)
            repeats = max(Counter(cells).values()) > 1 and not is_verdict(cells[0])
            # A mode changes now and then, but tags take turns.
            in_turns = sum(one != other for one, other in pairwise(cells)) > 0.4 * len(cells) and column < max(keys)
            if repeats and (has_value or (len(keys) == 2 and (in_turns or header.line is None))):
                return column if len(keys) == 2 or column < max(keys) else None
    return None


def _long(header: Header, clock: Clock, values: Sequence[Values], tag: int, options: ReadOptions) -> Section:
    others = [each for each in values if each.column != tag]
    flags = [each for each in others if is_flag_name(key(each.info.name)) or _holds_verdicts(header, each.column)]
    unit = next((each.column for each in others if _UNIT.fullmatch(key(each.info.name))), None)
    rest = [each for each in others if each not in flags and each.column != unit]
    named = [each for each in rest if _VALUE.fullmatch(key(each.info.bare_name))]
    chosen = named[:1] or [each for each in rest if not _is_text(header, each.column)]
    if not chosen:
        raise HeliowatchError(f"No values go with the tags in {quoted(header.label(tag))}. Correct --tag-column.")
    validity = [Validity.of(header, each.column, options) for each in flags]
    return Section(clock, [replace(each, validity=validity) for each in chosen], tag, unit)


def _holds_verdicts(header: Header, column: int) -> bool:
    cells = header.cells(column)
    return bool(cells) and all(map(is_verdict, cells)) and any(cell.lower() == "good" for cell in cells)


def _flagged(header: Header, values: Sequence[Values], options: ReadOptions) -> list[Values]:
    """In a wide table `flow_quality` belongs to `flow`, and a bare `Quality` to the values before it."""
    flags: dict[int, list[Validity]] = {each.column: [] for each in values}
    stems = {key(each.info.bare_name).removesuffix("value"): each.column for each in reversed(values)}
    waiting: list[int] = []
    for each in values:
        name = key(header.names[each.column])
        match = re.fullmatch("(.*?)(quality|validity|valid|status|questionable)", name)
        if match:
            owners = [stems[match[1]]] if match[1] and match[1] in stems else [] if match[1] else waiting
            if owners and _judges_values(header, each.column, match[2], len(owners), options):
                for owner in owners:
                    flags[owner].append(Validity.of(header, each.column, options))
                del flags[each.column]
                continue
        waiting = [*(column for column in waiting if not flags[column]), each.column]
    return [replace(each, validity=flags[each.column]) for each in values if each.column in flags]


def _judges_values(header: Header, column: int, word: str, owners: int, options: ReadOptions) -> bool:
    """A status in numbers may be a machine's state, and a quality that of steam or of a satellite fix."""
    cells = header.cells(column)
    if (
        word not in ("status", "quality")
        or options.good_quality
        or any(cell.lower().startswith("good") for cell in cells)
    ):
        return True
    codes = word == "quality" and all(cell.isdecimal() or is_verdict(cell) for cell in cells)
    return codes and (owners == 1 or "192" in cells)


def _check_time_of_day(header: Header, section: Section) -> None:
    """Refuses dates that repeat because the column with their time of day was not understood."""
    clock = section.clock
    after = max(clock.parts.values()) + 1
    times = [time for time in _times(header, clock) if any(time)]
    if clock.parts.keys() - {"date", "year", "month", "day", "day of year"} or any(":" in time[0] for time in times):
        return
    if section.tag is None and len(set(times)) < 0.6 * len(times):
        row = header.sample[0]
        beside = f" ({quoted(row[after])} is none)" if row[after] else ""
        raise HeliowatchError(
            f"From line {row.line} on, several rows share the date {quoted(' '.join(times[0]))} and have no time of "
            f"day{beside}. Write it as 10:15:00, or name the column that holds the whole time with --time-column."
        )


def tag_info(section: Section, values: Values, tag: str, unit: str) -> ColumnInfo:
    """A long table with several columns of values gives each tag one series for each."""
    name = tag if len(section.values) == 1 else f"{tag} {values.info.name}"
    info = describe(name, unit)
    return replace(info, unit=info.unit or stated_unit(values.info.unit or ""))
