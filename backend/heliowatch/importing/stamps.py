"""Dates and times of day written as text. A wall time is seconds since 1970 on the writer's own clock."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliowatch.arrays import Bools, Floats, floats
from heliowatch.importing.grid import Cells, as_mask, as_text, matching
from heliowatch.importing.options import DateOrder
from heliowatch.importing.zones import DAY_S, fixed_offset_s

# English, German, Spanish, French and Italian, by the first letters that tell the months apart.
_MONTHS = (
    "jan ene gen|feb fév fev|mar mär mrz|apr abr avr|may mai mag|jun juin giu|jul juil lug|aug ago aoû aou|sep set|"
    "oct okt ott|nov|dec dez dic déc"
)
_MONTH_NUMBERS = {start: number for number, starts in enumerate(_MONTHS.split("|"), 1) for start in starts.split()}
_MONTH = "(?P<month>(?:" + "|".join(_MONTH_NUMBERS) + r")[a-zéû]*)\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_AFTER_CLOCK = r" ?(?P<half>[ap]\.? ?m\.?)? ?(?P<zone>(?:utc|gmt)? ?[-+][0-9]{1,2}(?::?[0-9]{2})?|z|[a-z]{3,4})?"
_SECONDS = r"(?P<second>[0-9]{1,2})(?P<fraction>[.,][0-9]+|:[0-9]{3})?"
_CLOCK = rf"(?P<hour>[0-9]{{1,2}}):(?P<minute>[0-9]{{1,2}})(?::{_SECONDS})?{_AFTER_CLOCK}"
_CLOCK_AFTER_DATE = rf"(?P<hour>[0-9]{{1,2}})[:.-](?P<minute>[0-9]{{1,2}})(?:[:.-]{_SECONDS})?{_AFTER_CLOCK}"
_TAIL = rf"(?:(?:[t_:-]|,? +(?:- |at )?){_CLOCK_AFTER_DATE})?"
_YEAR = "(?P<year>[0-9]{4}|[0-9]{2})"
_EITHER_ORDER = rf"(?P<one>[0-9]{{1,2}})[-/.] ?(?P<two>[0-9]{{1,2}})[-/.] ?{_YEAR}{_TAIL}"
_COMPACT = (
    r"(?P<year>(?:19|20)[0-9]{2})(?P<month>[01][0-9])(?P<day>[0-3][0-9])(?:[t_ -]?(?P<hour>[0-9]{2}):?"
    rf"(?P<minute>[0-9]{{2}})(?::?(?P<second>[0-9]{{2}})(?P<fraction>[.,][0-9]+)?)?{_AFTER_CLOCK})?"
)
_FORMS = [
    f"(?i)^'?{_WEEKDAY}{form}$"
    for form in (
        _EITHER_ORDER,
        rf"(?P<year>[0-9]{{4}})[-/.:](?P<month>[0-9]{{1,2}})[-/.:](?P<day>[0-9]{{1,2}}){_TAIL}",
        rf"(?P<day>[0-9]{{1,2}})(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*{_YEAR}{_TAIL}",
        rf"{_MONTH}[-/ ](?P<day>[0-9]{{1,2}})(?:st|nd|rd|th)?[-/ ,]+{_YEAR}{_TAIL}",
        rf"(?P<year>[0-9]{{4}})[-/ ]{_MONTH}[-/ ](?P<day>[0-9]{{1,2}}){_TAIL}",
        rf"{_MONTH} +(?P<day>[0-9]{{1,2}}) {_CLOCK} (?P<year>[0-9]{{4}})",
        _COMPACT,
    )
]
_STAMPS = [re.compile(form) for form in _FORMS]
_TIME_OF_DAY = re.compile(f"(?i)^(?:1899-12-3[01][t ]|1900-01-01[t ])?{_CLOCK}$")
_NARROW_SPACES = "[\u00a0\u202f]"
_YEARS = (1950, 2150)


@dataclass(frozen=True)
class Stamps:
    """NaN where a cell is no time, and an offset of NaN where it states none."""

    wall_s: Floats
    offset_s: Floats


def is_stamp(cell: str) -> bool:
    cell = re.sub(_NARROW_SPACES, " ", cell)
    return len(cell) >= 6 and any(form.match(cell) for form in _STAMPS)


def is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.match(re.sub(_NARROW_SPACES, " ", cell)) is not None


def needs_order(cell: str) -> bool:
    return _STAMPS[0].match(re.sub(_NARROW_SPACES, " ", cell)) is not None


def plausible(time_s: Floats) -> Bools:
    first, last = ((year - 1970) * 365.25 * DAY_S for year in _YEARS)
    return (time_s > first) & (time_s < last)


def calendar_s(year: Floats, month: Floats, day: Floats) -> Floats:
    """Midnight of each date, or NaN if there is no such date."""
    valid = (year >= _YEARS[0]) & (year < _YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    start, end = ((months + later).astype("datetime64[D]").astype(np.int64) for later in (0, 1))
    return np.where(valid & (day <= end - start), (start + day - 1) * DAY_S, np.nan)


def read_stamps(cells: Cells, order: DateOrder | None) -> Stamps:
    """With no `order`, a date is read only if day-first and month-first agree on it."""
    if (iso := _iso(cells)) is not None:
        return iso
    text = _spaced(cells)
    wall_s, offset_s = np.full(len(text), np.nan), np.full(len(text), np.nan)
    unread = np.flatnonzero(as_mask(pc.not_equal(text, "")))
    for form in _FORMS:
        if not len(unread):
            break
        parts = _extracted(text.take(unread), form)
        found = parts.is_valid()
        parts, rows = parts.filter(found), unread[as_mask(found)]
        clock = _clock(parts)
        wall_s[rows], offset_s[rows] = _midnight_s(parts, order) + clock.wall_s, clock.offset_s
        unread = unread[~as_mask(found)]
    return Stamps(wall_s, offset_s)


def read_times_of_day(cells: Cells) -> Stamps:
    parts = _extracted(_spaced(cells), _TIME_OF_DAY.pattern)
    found = parts.is_valid()
    clock = _clock(parts.filter(found))
    wall_s, offset_s = np.full(len(parts), np.nan), np.full(len(parts), np.nan)
    wall_s[as_mask(found)], offset_s[as_mask(found)] = clock.wall_s, clock.offset_s
    return Stamps(wall_s, offset_s)


def read_stamp(cell: str, order: DateOrder | None = None) -> tuple[float, float]:
    stamps = read_stamps(pa.array([cell]), order)
    return float(stamps.wall_s[0]), float(stamps.offset_s[0])


def _spaced(cells: Cells) -> Cells:
    text = as_text(cells)
    return text if pc.all(pc.string_is_ascii(text)).as_py() else pc.replace_substring_regex(text, _NARROW_SPACES, " ")


def _extracted(text: Cells, form: str) -> Cells:
    """The pattern's groups. Where all cells differ only in their digits, the first shows where to cut the others."""
    match = re.match(form, text[0].as_py()) if len(text) and form != _FORMS[-1] else None
    if match and match.string.isascii():
        shape = re.sub("[0-9]", "[0-9]", re.escape(match.string))
        if matching(text, shape).all():
            data = text.cast(pa.binary())
            spans = {name: match.span(name) if match[name] else (0, 0) for name in match.groupdict()}
            parts = [pc.binary_slice(data, *span).view(pa.string()) for span in spans.values()]
            return pa.StructArray.from_arrays(parts, list(spans))
    return pc.extract_regex(text, form)


def _iso(cells: Cells) -> Stamps | None:
    """The common case, many times quicker than the patterns. Times with an offset come back in UTC."""
    if pa.types.is_timestamp(cells.type):
        zones = [cells.type.tz and "UTC"]
    elif pa.types.is_string(cells.type) and re.match(r"\d{4}-", "".join(cells.drop_null()[:1].to_pylist())):
        zones = [None, "UTC"]
    else:
        return None
    for zone in zones:
        try:
            # A cast that fails is slow, so a few cells try it first.
            pc.cast(cells[:8], pa.timestamp("us", zone), safe=False)
            ticks = pc.cast(pc.cast(cells, pa.timestamp("us", zone), safe=False), pa.int64())
        except pa.ArrowInvalid:
            continue
        wall_s = floats(ticks.to_numpy(zero_copy_only=False)) / 1e6
        return Stamps(np.where(plausible(wall_s), wall_s, np.nan), np.full(len(wall_s), 0.0 if zone else np.nan))
    return None


def _number(text: Cells) -> Floats:
    return floats(pc.cast(pc.if_else(pc.equal(text, ""), "0", text), pa.float64()))


def _words(text: Cells) -> tuple[list[str], Cells]:
    """The distinct texts, and which of them each cell is."""
    coded = text.dictionary_encode()
    return [word.lower() for word in coded.dictionary.to_pylist()], coded.indices.to_numpy()


def _midnight_s(parts: Cells, order: DateOrder | None) -> Floats:
    def full(year: Floats) -> Floats:
        return np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)

    year = _number(parts.field("year"))
    if parts.type.get_field_index("month") >= 0:
        words, which = _words(parts.field("month"))
        months = [int(w) if w.isdigit() else _MONTH_NUMBERS.get(w[:4]) or _MONTH_NUMBERS.get(w[:3], 0) for w in words]
        return calendar_s(full(year), floats(months)[which], _number(parts.field("day")))
    one, two = _number(parts.field("one")), _number(parts.field("two"))
    if order == "ymd":
        return calendar_s(full(one), two, year)
    day, month = (two, one) if order == "mdy" else (one, two)
    return np.where((one == two) | (order is not None), calendar_s(full(year), month, day), np.nan)


def _clock(parts: Cells) -> Stamps:
    hour, minute, second = (_number(parts.field(name)) for name in ("hour", "minute", "second"))
    fraction = _number(pc.replace_substring(pc.replace_substring(parts.field("fraction"), ",", "."), ":", "."))
    words, which = _words(parts.field("half"))
    half = floats([{"a": 0, "p": 12}.get(word[:1], np.nan) for word in words])[which]
    valid = (minute < 60) & (second <= 60) & ~((half == 0) & (hour > 12))
    wall_s = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half) * 3600 + minute * 60 + second + fraction
    words, which = _words(parts.field("zone"))
    offset_s = floats([fixed_offset_s(word) for word in words])[which]
    valid &= (wall_s <= DAY_S) & (np.isfinite(offset_s) | (floats([len(word) for word in words])[which] == 0))
    return Stamps(np.where(valid, wall_s, np.nan), offset_s)
