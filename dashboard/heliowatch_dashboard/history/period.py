"""The range of time on show, and the ways of moving it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Self
from zoneinfo import ZoneInfo

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.time_axis import fixed_zone

_EARLIEST, _LATEST = datetime(1971, 1, 1, tzinfo=UTC), datetime(2199, 1, 1, tzinfo=UTC)
_SHORTEST = timedelta(seconds=10)
PRESETS = {"1 h": 1 / 24, "24 h": 1, "7 d": 7, "30 d": 30, "1 y": 365}


class PeriodError(Exception):
    """Its message can be shown to the user."""


def read_time(text: str, zone: tzinfo) -> datetime:
    """A time with no offset is in the zone. In an address, the + of an offset may have become a space."""
    try:
        time = datetime.fromisoformat(re.sub(r"(T[\d:.]+) (\d\d:?\d\d)$", r"\1+\2", text.strip()))
        return min(max(time.replace(tzinfo=time.tzinfo or zone), _EARLIEST), _LATEST).astimezone(UTC)
    except (ValueError, OverflowError):
        raise PeriodError(f"“{text[:40]}” is not a time. Write it as 2026-06-21 10:15.") from None


def write_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def duration(seconds: float) -> str:
    units = (("years", 365 * 86_400), ("days", 86_400), ("h", 3600), ("min", 60))
    unit, length_s = next((unit for unit in units if seconds >= 2 * unit[1]), ("s", 1))
    return f"{seconds / length_s:.3g} {unit}"


@dataclass(frozen=True)
class Period:
    start: datetime
    end: datetime

    @classmethod
    def between(cls, start: datetime, end: datetime) -> Self:
        """On whole seconds, and long enough to draw."""
        if start >= end:
            raise PeriodError("The start must be before the end.")
        start, end = (min(max(time, _EARLIEST), _LATEST).replace(microsecond=0) for time in (start, end))
        return cls(start, max(end, start + _SHORTEST))

    @classmethod
    def read(cls, start: str, end: str, zone: tzinfo = UTC) -> Self:
        return cls.between(read_time(start, zone), read_time(end, zone))

    @classmethod
    def last(cls, days: float, plant: Json) -> Self:
        """Up to now or, if that would show nothing, up to the last sample."""
        now, length = datetime.fromisoformat(plant["now"]), timedelta(days=days)
        newest = datetime.fromisoformat(plant["last_sample"] or plant["now"])
        end = (newest if newest < now - length else now) + timedelta(seconds=1)
        return cls.between(end - length, end)

    @classmethod
    def everything(cls, plant: Json) -> Self:
        if plant["history_start"] is None:
            return cls.last(1, plant)
        first, last = map(datetime.fromisoformat, (plant["history_start"], plant["last_sample"] or plant["now"]))
        return cls.between(first, last + timedelta(seconds=1))

    @classmethod
    def of_link(cls, query: dict[str, str], plant: Json) -> Self:
        zone, day = ZoneInfo(plant["timezone"]), timedelta(days=1)
        start, end = (read_time(query[key], zone) if key in query else None for key in ("start", "end"))
        if start:
            return cls.between(start, end or start + day)
        return cls.between(end - day, end) if end else cls.last(1, plant)

    def moved(self, start_by: float, end_by: float) -> Self:
        """Each end by that share of the length."""
        length = self.end - self.start
        return self.between(self.start + start_by * length, self.end + end_by * length)

    def zone(self, plant: Json) -> timezone:
        return fixed_zone(plant["timezone"], self.end)

    def typed(self, plant: Json) -> list[str]:
        """As the two fields show it."""
        return [time.astimezone(ZoneInfo(plant["timezone"])).isoformat(" ") for time in (self.start, self.end)]

    @property
    def parameters(self) -> Json:
        return {"start": write_time(self.start), "end": write_time(self.end)}
