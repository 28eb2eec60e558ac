"""What a table says about its times outside the times themselves: their zone, their order and their start."""

import re
from dataclasses import replace
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pyarrow as pa

from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import Clock
from heliowatch.importing.header import Header
from heliowatch.importing.labels import key
from heliowatch.importing.options import DateOrder, ReadOptions
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import is_stamp, is_time_of_day, read_stamp, read_times_of_day
from heliowatch.importing.zones import DAY_S, fixed_offset_s, given_zone, known_zone, single_time, wall_text, zone_in

_ZONE = re.compile(r"(?i)\W*(?:time[ _]?zone|zeitzone|tz|zone|utc[ _]offset|(?:all )?times? (?:are )?in)\b[\s:=]*(.+)")
_ORDERS: dict[DateOrder, str] = {"ymd": r"\byy\W?mm", "dmy": r"\b(dd?|tt)\Wmm?\W[yja]", "mdy": r"\bmm?\Wdd?\Wy"}
_START = re.compile(
    r"(?i)\W*(?:(?:test|log|logging|acquisition|measurement|recording)[ _]?)?"
    r"((?:start(?:ed)?|begin|t0|trigger)?[ _]?(?:date|time|datum|zeit|at|date[ _/]?time)?)(\s*\(.*?\))?[\s:=]+(\w.*)"
)


def placed(clock: Clock, header: Header, options: ReadOptions) -> Clock:
    """With its zone, its date order if that is stated, and the start of an elapsed time."""
    labels = " ".join(text for column in clock.parts.values() for text in (header.names[column], header.units[column]))
    order: DateOrder | None = next((each for each, form in _ORDERS.items() if re.search(form, labels.lower())), None)
    zone = zone_in(labels) or _stated_zone(header, options)
    if not clock.absolute and (column := _zone_column(header, clock)) is not None:
        cells = set(header.cells(column))
        if np.isfinite([fixed_offset_s(cell) for cell in cells]).all():
            clock = clock if zone else replace(clock, parts={**clock.parts, "offset": column})
        elif len(cells) == 1:
            zone = zone or known_zone(cells.pop())
    zone = zone or (given_zone(options.timezone) if options.timezone else None)
    clock = replace(clock, zone=zone or UTC, zone_assumed=zone is None, order=options.date_order or order)
    if not np.isnan(clock.origin_s):
        return replace(clock, zone=UTC, zone_assumed=False) if clock.absolute else clock
    wall_s, offset_s = _start_time(header, clock.column, options, False)
    if np.isnan(offset_s):
        return replace(clock, origin_s=single_time(wall_s, zone or UTC, options.repeated_hour))
    return replace(clock, origin_s=wall_s - offset_s, zone=UTC, zone_assumed=False)


def with_date(clock: Clock, header: Header, options: ReadOptions) -> Clock:
    """For a column such as 00:00:05, which is either the time of day or the time since the start."""
    wall_s, offset_s = _start_time(header, clock.column, options, True)
    if np.isfinite(offset_s):
        clock = replace(clock, zone=timezone(timedelta(seconds=offset_s)), zone_assumed=False)
    first = header.cells(clock.column)[0]
    first_s, start_s = float(read_times_of_day(pa.array([first])).wall_s[0]), wall_s % DAY_S
    if (
        re.search("(?i)elapsed|duration|relative", header.names[clock.column])
        or first_s < 60 < 600 < start_s < DAY_S - 600
    ):
        return replace(clock, origin_s=wall_s)
    if start_s and abs(first_s - start_s) > 3600:
        raise HeliowatchError(
            f"The first time, {quoted(first)}, is far from the start at {wall_text(wall_s)}. If it is the time of day, "
            "give its date alone, as in --start 2026-06-21."
        )
    return replace(clock, origin_s=wall_s - start_s)


def _zone_column(header: Header, clock: Clock) -> int | None:
    after = max(clock.parts.values()) + 1
    for column, name in enumerate(header.names):
        named = re.fullmatch("(time)?zone|tz|(utc|gmt|tz)offset", key(name))
        cells = header.cells(column) if named or column == after else []
        if cells and (
            named
            or all(
                re.fullmatch(r"[-+]\d\d:\d\d|UTC.*|GMT.*|\w{1,2}[SD]?T|MES?Z", cell) and known_zone(cell)
                for cell in cells
            )
        ):
            return column
    return None


def _lines(header: Header) -> list[str]:
    return [" ".join(row.filled) for row in header.above if header.line is None or row.line < header.line]


def _stated_zone(header: Header, options: ReadOptions) -> tzinfo | None:
    for line in _lines(header):
        if match := _ZONE.fullmatch(line):
            # Windows names a zone by its winter offset and some cities, which says nothing of summer time.
            zone = None if re.match(r"\((UTC|GMT).*\) ?\w", match[1]) else known_zone(match[1]) or zone_in(match[1])
            if zone is None and options.timezone is None and re.match(r"(?i)\W*(time[ _]?zone|utc)", line):
                raise HeliowatchError(f"The zone in {quoted(line)} is not clear. Give it with --timezone.")
            if zone is not None:
                return zone
    return None


def given_start(options: ReadOptions) -> tuple[float, float] | None:
    return None if options.start is None else read_start(options.start, options.date_order)


def _start_time(header: Header, column: int, options: ReadOptions, date_only: bool) -> tuple[float, float]:
    """The wall time from which a column counts, and its offset from UTC or NaN."""
    if given := given_start(options):
        return given
    found = [match for line in _lines(header) if (match := _START.fullmatch(line)) and match[1].strip()]
    starts = [match for match in found if re.match("(?i)start|begin|t0|trigger", match[1])]
    for matches in (starts, found):
        dates = {match[3]: zone_in(match[2] or "") for match in matches if is_stamp(match[3])}
        times = {match[3] for match in matches if is_time_of_day(match[3])}
        if len(dates) == 1:
            date, zone = dates.popitem()
            text = f"{date} {times.pop()}" if len(times) == 1 and ":" not in date else date
            if date_only or ":" in text:
                wall_s, offset_s = read_start(text, options.date_order)
                offset = zone.utcoffset(None) if zone else None
                return wall_s, offset_s if offset is None else offset.total_seconds()
    row = header.sample[0]
    raise HeliowatchError(
        f"Line {row.line} has {quoted(row[column])} in {quoted(header.label(column))}, and the file states no "
        f"{'date' if date_only else 'start time'} for it. Give one, as in --start '2026-06-21 10:15:00'."
    )


def read_start(text: str, order: DateOrder | None) -> tuple[float, float]:
    orders: list[DateOrder] = [order] if order else ["dmy"] if "." in text[:3] else ["dmy", "mdy"]
    readings = [reading for each in orders if np.isfinite((reading := read_stamp(text, each))[0])]
    if not readings:
        raise HeliowatchError(f"The start {quoted(text)} is no date and time. Write --start '2026-06-21 10:15:00'.")
    if readings[0][0] != readings[-1][0]:
        raise HeliowatchError(
            f"The start {quoted(text)} does not show which is the day. Give --date-order dmy or --date-order mdy."
        )
    return readings[0]
