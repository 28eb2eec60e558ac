"""Chooses which of a plant's changed ranges to compute next. Ranges are whole seconds, both ends included."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

LIVE_S = 120
BATCH_S = 3 * 3600


@dataclass(frozen=True)
class Choice:
    start: int
    end: int
    left: list[tuple[int, int]]


def merge(changed: Iterable[tuple[float, float]], reach_s: int, data_end: int) -> list[tuple[int, int]]:
    """Joins ranges whose effects touch. Those beyond the data are dropped: the samples to come will mark them."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(changed):
        start, end = math.floor(first), min(math.ceil(last), data_end)
        if merged and start <= merged[-1][1] + reach_s:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        elif start <= end:
            merged.append((start, end))
    return merged


def newest(ranges: list[tuple[int, int]], data_end: int) -> Choice:
    """The seconds up to the end of the data, so that a backlog never holds up the live value."""
    first, _ = ranges[-1]
    start = max(first, data_end - LIVE_S)
    return Choice(start, data_end, ranges[:-1] + ([(first, start - 1)] if first < start else []))


def oldest(ranges: list[tuple[int, int]], reach_s: int, data_end: int) -> Choice:
    """A bounded batch from the start of the backlog. A change reaches the seconds after it too."""
    first, last = ranges[0]
    if last - first > BATCH_S:
        return Choice(first, first + BATCH_S, [(first + BATCH_S + 1, last), *ranges[1:]])
    return Choice(first, min(last + reach_s, data_end), ranges[1:])
