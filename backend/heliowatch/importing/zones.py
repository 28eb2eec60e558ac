"""Time zones as files and users name them, and the step from a wall clock to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from heliowatch.arrays import Floats, Ints, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import Pass
from heliowatch.importing.source import quoted

DAY_S = 86400.0
# CST, BST and IST are left out: each is in use in several zones.
_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10, "SAST": 2, "AEST": 10},
}
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+−])\s*(\d{1,2})(?::?([0-5]\d))?h?", re.IGNORECASE)
_ALSO_WORDS = ("west", "est", "wet")
_QUARTER_HOUR_S = 900
_JITTER_S = 60


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def known_zone(name: str) -> tzinfo | None:
    name = name.strip()
    if name.upper() in _HOURS:
        hours = _HOURS[name.upper()]
        return timezone(timedelta(hours=hours)) if hours else UTC
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        return timezone((1 if match[1] == "+" else -1) * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    return ZoneInfo(_regions()[name.lower()]) if name.lower() in _regions() else None


def fixed_offset_s(name: str) -> float:
    """NaN unless the name is that of a fixed offset. A bare number is hours east."""
    zone = known_zone(f"+{name}" if name[:1].isdigit() else name)
    offset = zone.utcoffset(None) if zone else None
    return np.nan if offset is None else offset.total_seconds()


def given_zone(name: str) -> tzinfo:
    # As a user's choice, CET and its like mean the region with its summer time.
    zone = ZoneInfo(name) if name in ("CET", "EET", "WET") else known_zone(name)
    if zone is None:
        raise HeliowatchError(f"The time zone {quoted(name)} is not known. Give --timezone as Europe/Madrid or +01:00.")
    return zone


def zone_in(text: str) -> tzinfo | None:
    """The zone in a label such as `Time (UTC+1)`, `timestamps_UTC` or `MST`."""
    for pattern in (r"(?i)(?:UTC|GMT)\s*[-+−]\s*\d[\d:]*", r"[A-Z]\w+(?:/[\w-]+)+", r"[-+]\d\d:\d\d"):
        for found in re.findall(pattern, text):
            if zone := known_zone(found):
                return zone
    words = [word if word.lower() in _ALSO_WORDS else word.upper() for word in re.findall("[A-Za-z]{3,}", text)]
    words += ["UTC"] * bool(re.search("[a-z](UTC|Utc)|(UTC|Utc)[A-Z]", text))
    return next((known_zone(word) for word in words if word in _HOURS), None)


def wall_text(wall_s: float) -> str:
    return f"{datetime.fromtimestamp(wall_s, UTC):%Y-%m-%d %H:%M:%S}"


def offsets_s(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """The offset from UTC before and after a clock change. It falls in a repeated hour and rises in a skipped one."""
    if (fixed := zone.utcoffset(None)) is not None:
        offset = np.full(len(wall_s), fixed.total_seconds())
        return offset, offset
    quarters, inverse = np.unique(np.nan_to_num(wall_s) // _QUARTER_HOUR_S, return_inverse=True)
    moments = [datetime.fromtimestamp(each * _QUARTER_HOUR_S, UTC).replace(tzinfo=zone) for each in quarters]
    before, after = (
        floats([(each.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for each in moments])[inverse]
        for fold in (0, 1)
    )
    return before, after


def single_time(wall_s: float, zone: tzinfo, repeated: Pass | None = None) -> float:
    before, after = (float(each[0]) for each in offsets_s(floats([wall_s]), zone))
    if before < after or (before > after and repeated is None):
        raise HeliowatchError(
            f"{wall_text(wall_s)} {'comes twice' if before > after else 'does not exist'} in {zone}, because the "
            "clocks change. Write the time in UTC, or give the clock's fixed offset, as in --timezone +01:00."
        )
    return wall_s - (after if repeated == "second" else before)


def to_utc(wall_s: Floats, zone: tzinfo, lines: Ints, tags: Ints | None, repeated: Pass | None) -> Floats:
    """The order of the rows tells the two passes of a repeated hour apart, so all its rows must be given at once."""
    before, after = offsets_s(wall_s, zone)
    if (skipped := before < after).any():
        index = int(skipped.argmax())
        raise HeliowatchError(
            f"Line {lines[index]} has {wall_text(wall_s[index])}, which does not exist in {zone} because the clocks go "
            "forward. If the logger ignores summer time, give its fixed offset, as in --timezone +01:00."
        )
    time = wall_s - before
    twice = np.flatnonzero(before > after)
    if not len(twice):
        return time
    newest_first = np.sign(np.diff(wall_s)).sum() < 0
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
        run = run[::-1] if newest_first else run
        second = _second_pass_by_tag(run, wall_s, tags) if tags is not None else None
        second = _second_pass(run, wall_s) if second is None else second
        if second is None and repeated is None:
            raise HeliowatchError(
                f"Line {lines[run[0]]} has {wall_text(wall_s[run[0]])}, which comes twice in {zone}, and the order of "
                "the rows does not show which is meant. Give --repeated-hour first or second, or the logger's fixed "
                "offset, as in --timezone +01:00."
            )
        second = run[: len(run) * (repeated == "second")] if second is None else second
        time[second] = wall_s[second] - after[second]
    return time


def _second_pass(run: Ints, wall_s: Floats) -> Ints | None:
    steps = np.diff(wall_s[run])
    # An hourly log shows the same time twice instead of a step back.
    back = np.flatnonzero(steps <= 0 if len(run) == 2 and not steps[0] else steps < -_JITTER_S)
    return run[back[0] + 1 :] if len(back) == 1 else None


def _second_pass_by_tag(run: Ints, wall_s: Floats, tags: Ints) -> Ints | None:
    parts = [_second_pass(run[tags[run] == tag], wall_s) for tag in np.unique(tags[run])]
    found = [part for part in parts if part is not None]
    return np.concatenate(found) if len(found) == len(parts) else None


def refuse_autumn_step(wall_s: Floats, lines: Ints) -> None:
    """For times of unknown zone: taken as UTC, the two passes of a repeated hour would be shuffled together."""
    steps = np.diff(wall_s)
    if np.sign(steps).sum() < 0:
        wall_s, lines = wall_s[::-1], lines[::-1]
        steps = np.diff(wall_s)
    for index in np.flatnonzero((steps <= -1800) & (steps >= -3600)):
        moment = datetime.fromtimestamp(wall_s[index + 1], UTC)
        if moment.weekday() == 6 and moment.month in (4, 10, 11) and 1 <= moment.hour <= 3:
            raise HeliowatchError(
                f"At line {lines[index + 1]} the clock goes back from {wall_text(wall_s[index])} to {moment:%H:%M:%S}, "
                "as at the end of summer time. Give the zone, as in --timezone Europe/Madrid."
            )
