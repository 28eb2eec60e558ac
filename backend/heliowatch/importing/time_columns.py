"""Works out which columns give the time, and how."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import EXCEL_EPOCH_S, LABVIEW_EPOCH_S, STEPS_S, Clock, Role, packed_time_s
from heliowatch.importing.header import Header
from heliowatch.importing.labels import key, names_time, words
from heliowatch.importing.model import NoTimeError
from heliowatch.importing.numbers import Numbers, is_number
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.preamble import placed
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import is_stamp, is_time_of_day, read_stamps
from heliowatch.importing.units import describe, known_unit
from heliowatch.importing.zones import DAY_S, zone_in

_NAMES: dict[Role, str] = {
    "year": "year yyyy yr jahr año ano yearrtm",
    "month": "month mo mon monat mes",
    "day": "day dd dy tag dia día",
    "day of year": "doy dayofyear julianday jday yday dayrtm day",
    "hour": "hour hr hh hours stunde",
    "minute": "minute min mn minutes",
    "second": "second sec ss seconds sekunde",
    "millisecond": "millisecond milliseconds ms msec millis millitm",
}
_EPOCH_STEPS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}


def find_clocks(header: Header, options: ReadOptions) -> list[Clock]:
    """Every clock in the table from left to right, each with its zone."""
    written, calendar = list(_written(header)), _calendar(header)
    if options.time_column is not None:
        chosen = header.find(options.time_column, "--time-column")
        parted = [clock for clock in (*written, calendar) if clock and chosen in clock.parts.values()]
        found = parted[:1] or [_counted(header, chosen, options) or _elapsed(header, chosen, options)]
    elif any("date" in clock.parts for clock in written):
        found = [_with_elapsed(header, clock, options) for clock in written]
    elif calendar:
        found = [calendar]
    else:
        perhaps = [column for column in range(len(header.names)) if _may_count(header, column)]
        named = [column for column in perhaps if header.names[column] or options.time_unit]
        found = [clock for column in perhaps if (clock := _counted(header, column, options))] or written
        # Tables side by side repeat the name of their time column.
        alike = [column for column in named if header.names[column] == header.names[named[0]]]
        found = found or [_elapsed(header, column, options) for column in alike]
    if not found:
        raise NoTimeError("No column holds dates and times. If one does, name it with --time-column.")
    return [placed(clock, header, options) for clock in found]


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    cells = cells[:40]
    return sum(bool(test(cell)) for cell in cells) * 2 >= len(cells) > 0


def _values(header: Header, column: int) -> Floats:
    """Empty unless the column holds numbers. The file's decimal mark is not known yet, so either is taken."""
    cells = header.cells(column) if column < len(header.names) else []
    if not _mostly(cells, is_number):
        return np.empty(0)
    point, comma = (Numbers(mark).parse(pa.array(cells), np.arange(0), None).values for mark in ("point", "comma"))
    values = point if np.isfinite(point).sum() >= np.isfinite(comma).sum() else comma
    return floats(values[np.isfinite(values)])


def _written(header: Header) -> Iterator[Clock]:
    width = len(header.names)
    times = [column for column in range(width) if _mostly(header.cells(column), is_time_of_day)]
    for column in range(width):
        cells = header.cells(column)
        named = names_time(header.names[column]) or (header.line is None and column == 0)
        if column in times or not _mostly(cells, is_stamp) or (not named and _mostly(cells, is_number)):
            continue
        parts: dict[Role, int] = {"date": column}
        wall_s = np.fmax(*(read_stamps(pa.array(cells), order).wall_s for order in ("dmy", "mdy")))
        if not (wall_s % DAY_S > 0).any():
            beside = [each for each in (column + 1, column - 1, column + 2) if each in times]
            parts |= {"time of day": beside[0]} if beside else _time_parts(header, column + 1, False)
            times = [each for each in times if each not in beside[:1]]
        yield Clock(parts | _trailing_parts(header, parts))
    for column in times:
        parts = {"time of day": column}
        yield Clock(parts | _trailing_parts(header, parts))


def _trailing_parts(header: Header, parts: dict[Role, int]) -> dict[Role, int]:
    after = max(parts.values()) + 1
    if after < len(header.names) and _mostly(header.cells(after), lambda cell: cell.upper() in ("AM", "PM")):
        return {"AM or PM": after}
    return {"millisecond": after} if _is_named(header, after, "millisecond") else {}


def _is_named(header: Header, column: int, role: Role) -> bool:
    name = re.sub(r"[\[(].*", "", header.names[column]) if column < len(header.names) else ""
    return key(name) in _NAMES[role].split() and len(_values(header, column)) > 0


def _column_named(header: Header, role: Role) -> int:
    return next((column for column in range(len(header.names)) if _is_named(header, column, role)), -1)


def _time_parts(header: Header, column: int, expected: bool) -> dict[Role, int]:
    """The time of day as numbers, from `column` on. If one is `expected` there, its name does not matter."""
    values = _values(header, column)
    if not len(values):
        return {}
    name = header.names[column]
    hour = _is_named(header, column, "hour")
    if hour and values.max() <= 24:
        parts: dict[Role, int] = {"hour": column}
        for role in ("minute", "second"):
            if (found := _column_named(header, role)) < 0:
                break
            parts[role] = found
        return parts
    if not (
        hour
        or names_time(name)
        or zone_in(name.upper())
        or re.search("hhmm|hourmin|hrmn", key(name))
        or (expected and not name)
    ):
        return {}
    if (values % 1).any():
        return {"fraction of a day": column} if values.max() <= 1 else {}
    if (
        (unit := _unit_of(header, column, NO_OPTIONS)) in STEPS_S
        and not hour
        and "mm" not in key(name)
        and "min" not in key(name)[2:]
    ):
        return {"second of the day": column} if unit == "s" else {}
    seconds = values.max() > 2400 or "mmss" in key(name) or len(header.cells(column)[0]) == 6
    valid = np.isfinite(packed_time_s(values * (1 if seconds else 100))).all()
    return {"HHMMSS" if seconds else "HHMM": column} if valid else {}


def _calendar(header: Header) -> Clock | None:
    columns = range(len(header.names))
    found = {role: _column_named(header, role) for role in _NAMES}
    roles: tuple[Role, ...] = (
        ("year", "month", "day") if found["month"] >= 0 and found["day"] >= 0 else ("year", "day of year")
    )
    parts = {role: found[role] for role in roles}
    if header.line is None:
        # Older Campbell loggers write no names: an array number, then year, day of year and HHMM.
        for column in columns[:2]:
            year, day = _values(header, column), _values(header, column + 1)
            if len(year) and len(day) and 1980 <= year.min() <= year.max() <= min(year.min() + 1, 2100):
                time = _time_parts(header, column + 2, True)
                if time and day.min() >= 1 and day.max() <= 366 and not (day % 1).any():
                    return Clock({"year": column, "day of year": column + 1, **time})
    if min(parts.values()) < 0:
        return None
    after = max(parts.values()) + 1
    for column in (after, found["hour"], min(parts.values()) - 1):
        if column in columns:
            written = _mostly(header.cells(column), is_time_of_day)
            time = {"time of day": column} if written else _time_parts(header, column, column == after)
            parts |= time
            if time:
                break
    return Clock(parts | _trailing_parts(header, parts))


def _may_count(header: Header, column: int) -> bool:
    name = header.names[column]
    info = describe(name, header.units[column])
    if not name:
        return column == 0 or header.line is not None
    if re.fullmatch(r"(t|offset)([ _](ms|s|sec|min|h))?", info.bare_name) and column < 2:
        return (info.unit is None and column == 0) or _unit_of(header, column, NO_OPTIONS) in STEPS_S
    return names_time(name) and (column < 3 or len(words(info.bare_name)) == 1) and bool(header.cells(column))


def _unit_of(header: Header, column: int, options: ReadOptions) -> str | None:
    name = header.names[column]
    in_words = (unit for word in words(name) if (unit := known_unit(word)) in STEPS_S)
    return options.time_unit or describe(name, header.units[column]).unit or next(in_words, None)


def _counted(header: Header, column: int, options: ReadOptions) -> Clock | None:
    """Plain numbers whose size shows from which epoch they count."""
    values, name, unit = _values(header, column), header.names[column], _unit_of(header, column, options)
    if not len(values) or not (name or options.time_unit or (np.diff(values) >= 0).all()):
        return None
    parts: dict[Role, int] = {"count": column}
    middle = float(np.median(values))
    for label, step_s in _EPOCH_STEPS_S.items():
        if 6e8 < middle * step_s < 2.9e9 and options.time_unit in (None, "epoch"):
            return Clock(parts, 0.0, step_s, True, f"{label} since 1970")
    if name and 2.9e9 <= middle < 4.5e9 and options.time_unit is None:
        return Clock(parts, LABVIEW_EPOCH_S, 1.0, True, "seconds since 1904")
    # Seconds since midnight span the same numbers as Excel's days, but in whole or round steps.
    fine = (values.round(3) != values).any() and np.median(np.abs(np.diff(values, append=values[-1]))) < 0.05
    dated = {"date", "datum", "fecha", "excel"} & set(words(name))
    if unit != "excel" and not (32874 < middle < 73051 and unit not in STEPS_S and (fine or dated)):
        return None
    if not (values % 1).any():
        written = _mostly(header.cells(column + 1), is_time_of_day)
        parts |= {"time of day": column + 1} if written else _time_parts(header, column + 1, False)
    return Clock(parts, EXCEL_EPOCH_S, DAY_S, False, "Excel serial days")


def _with_elapsed(header: Header, clock: Clock, options: ReadOptions) -> Clock:
    """A start time that is repeated on every row, with the elapsed time beside it."""
    after, cells = clock.column + 1, header.cells(clock.column)
    if len(clock.parts) > 1 or len(set(cells)) > 1 or len(cells) < 2 or after == len(header.names):
        return clock
    if not _may_count(header, after) or (unit := _unit_of(header, after, options)) not in STEPS_S:
        return clock
    return Clock({**clock.parts, "count": after}, step_s=STEPS_S[unit], meaning=f"{unit} since then")


def _elapsed(header: Header, column: int, options: ReadOptions) -> Clock:
    """The last reading of a time column, so whatever does not fit it is refused. Its origin is found later."""
    row = next((row for row in header.sample if row[column]), header.sample[0])
    problem = f"Line {row.line} has {quoted(row[column])} in {quoted(header.label(column))}"
    if not len(_values(header, column)):
        raise HeliowatchError(
            f"{problem}, which is not a date and time. Write times as 2026-06-21 10:15:00, or give --time-column."
        )
    if (unit := _unit_of(header, column, options)) not in STEPS_S:
        raise HeliowatchError(
            f"{problem}, and the file does not say what that counts. Give --time-unit (s, ms, min, h, epoch or excel), "
            "and for elapsed time also --start."
        )
    return Clock({"count": column}, np.nan, STEPS_S[unit], True, f"{unit} since the start")
