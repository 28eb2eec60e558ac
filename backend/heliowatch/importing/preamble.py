"""What the lines above a table say about its times."""

import re
from datetime import tzinfo

import numpy as np

from heliowatch.errors import HeliowatchError
from heliowatch.importing.header import Header
from heliowatch.importing.options import DateOrder, ReadOptions
from heliowatch.importing.source import quoted
from heliowatch.importing.stamps import is_stamp, is_time_of_day, read_stamp
from heliowatch.importing.zones import known_zone, zone_in

_ZONE = re.compile(r"(?i)\W*(?:time[ _]?zone|zeitzone|tz|zone|utc[ _]offset|(?:all )?times? (?:are )?in)\b[\s:=]*(.+)")
_START = re.compile(
    r"(?i)\W*(?:(?:test|log|logging|acquisition|measurement|recording)[ _]?)?"
    r"((?:start(?:ed)?|begin|t0|trigger)?[ _]?(?:date|time|datum|zeit|at|date[ _/]?time)?)(\s*\(.*?\))?[\s:=]+(\w.*)"
)


def _lines(header: Header) -> list[str]:
    return [" ".join(row.filled) for row in header.above if header.line is None or row.line < header.line]


def stated_zone(header: Header, options: ReadOptions) -> tzinfo | None:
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


def start_time(header: Header, column: int, options: ReadOptions, date_only: bool) -> tuple[float, float]:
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
