"""Gives each pushed reading its time.

An old timestamp means either a slow clock or a backlog that is being delivered, and taking a backlog for a slow clock
would show old values as live. So such readings wait until the next ones tell which it is: a backlog catches up, and a
slow clock stays behind.
"""

from collections import deque
from dataclasses import dataclass

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.freshness import Freshness
from heliowatch.acquisition.payloads import Reading
from heliowatch.acquisition.problems import Tally
from heliowatch.analysis.recording import Quality

_MOST_WAITING = 20_000
_WATCHED_S = 2.0
# A backlog that gains on the present more slowly than this, in seconds per second, is taken for a slow clock.
_LEAST_GAIN = 0.2


@dataclass(frozen=True)
class _Arrival:
    reading: Reading
    stamp: float
    received: float

    @property
    def lag_s(self) -> float:
        return self.received - self.stamp


class Arrivals:
    """Of one tag. It outlives connections."""

    def __init__(self, tag: str, freshness: Freshness, max_skew_s: float, undated: Tally) -> None:
        self._tag = tag
        self._freshness = freshness
        self._max_skew_s = max_skew_s
        self._undated = undated
        self._waiting: deque[_Arrival] = deque()
        self._watched: _Arrival | None = None
        self._clock_lag_s = 0.0
        self._last: Reading | None = None
        self._newest = float("-inf")

    @property
    def undecided(self) -> bool:
        return bool(self._waiting)

    def retained(self, reading: Reading, now: float) -> list[Sample]:
        """The broker's copy of some earlier message counts only at its own time, and only by a credible clock."""
        if reading.time is None or reading.time > now + self._max_skew_s or self._clock_lag_s:
            return []
        return [] if self._repeats(reading) else [self._at(reading, reading.time)]

    def live(self, reading: Reading, now: float) -> list[Sample]:
        if reading.time is None:
            return [self._as_current(reading, now)]
        if self._repeats(reading):
            return []
        arrival = _Arrival(reading, reading.time, now)
        if abs(arrival.lag_s) <= self._max_skew_s:
            return self._on_time(arrival)
        if arrival.lag_s < 0 or abs(arrival.lag_s - self._clock_lag_s) <= self._max_skew_s:
            return self._by_a_wrong_clock(arrival)
        watched = self._watched = self._watched or arrival
        if (elapsed_s := now - watched.received) >= _WATCHED_S:
            if abs(arrival.lag_s - watched.lag_s) <= _LEAST_GAIN * elapsed_s:
                return self._by_a_wrong_clock(arrival)
            self._watched = arrival
        self._waiting.append(arrival)
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.popleft()
            self._undated.add(now, f"The backlog of {self._tag} is too long.")
        return []

    def _repeats(self, reading: Reading) -> bool:
        last, self._last = self._last, reading
        return last == reading

    def _on_time(self, arrival: _Arrival) -> list[Sample]:
        backlog = [self._at(each.reading, each.stamp) for each in self._release()]
        self._clock_lag_s = 0.0
        if arrival.stamp < self._newest:
            return [*backlog, self._at(arrival.reading, arrival.stamp)]
        self._newest = arrival.stamp
        return [*backlog, self._as_current(arrival.reading, arrival.received)]

    def _by_a_wrong_clock(self, arrival: _Arrival) -> list[Sample]:
        self._clock_lag_s = arrival.lag_s
        arrivals = [*self._release(), arrival]
        prompt = [each for each in arrivals if abs(each.lag_s - arrival.lag_s) <= self._max_skew_s]
        if late := len(arrivals) - len(prompt):
            self._undated.add(arrival.received, f"{self._tag} sent a backlog by a clock that is wrong.", late)
        return [self._as_current(each.reading, each.received) for each in prompt]

    def _release(self) -> deque[_Arrival]:
        waiting, self._waiting, self._watched = self._waiting, deque(), None
        return waiting

    def _as_current(self, reading: Reading, received: float) -> Sample:
        if reading.quality is Quality.GOOD:
            return self._freshness.sample(self._tag, reading.value, reading.time, received)
        credible = reading.time is not None and abs(reading.time - received) <= self._max_skew_s
        time = reading.time if credible and reading.time else received
        return self._freshness.missing(self._tag, reading.quality, time)

    def _at(self, reading: Reading, time: float) -> Sample:
        return Sample(self._tag, time, reading.value if reading.quality is Quality.GOOD else None, reading.quality)
