"""The days of a test in the plant's zone, and which of their seconds count."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from heliowatch.arrays import Bools, Ints


@dataclass(frozen=True)
class Suspension:
    """The seconds from `start` to `end` count on neither side of a comparison."""

    id: int
    start: int
    end: int
    reason: str
    created: float
    by: str


@dataclass(frozen=True)
class Day:
    """The part of a date that lies in the test. It counts from `opens` to `closes`. The whole has `length_s`."""

    date: date
    start: int
    end: int
    opens: int
    closes: int
    length_s: int

    @property
    def ends(self) -> Ints:
        """Each second is named by its end, as in `Signals`."""
        return np.arange(self.start + 1, self.end + 1)


def days_of(zone_name: str, start: int, end: int, hours: tuple[time, time] | None = None) -> list[Day]:
    zone = ZoneInfo(zone_name)

    def at(day: date, clock: time) -> int:
        return int(datetime.combine(day, clock, zone).timestamp())

    first, found = datetime.fromtimestamp(start, zone).date(), []
    for day in (first + timedelta(days) for days in range((end - start) // 86_400 + 3)):
        midnight, following = at(day, time()), at(day + timedelta(1), time())
        edges = max(midnight, start), min(following, end)
        if edges[0] < edges[1]:
            opens, closes = (at(day, hours[0]), at(day, hours[1])) if hours else edges
            found.append(Day(day, *edges, opens, closes, following - midnight))
    return found


def suspended(suspensions: Sequence[Suspension], ends: Ints) -> Bools:
    marked = np.zeros(len(ends), dtype=bool)
    for each in suspensions:
        marked[slice(*np.searchsorted(ends, [each.start, each.end], side="right"))] = True
    return marked
