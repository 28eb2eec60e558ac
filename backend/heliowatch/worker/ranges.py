"""Chooses which of a plant's changed ranges to compute next. Ranges are whole seconds, both ends included."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from heliowatch.storage.changes import LIVE_S

BATCH_S = 3 * 3600
# The next live value waits for the batch in hand, so batches are short while there are live values. Much shorter
# ones would go mostly on the time before and after them, which each has to read too.
BATCH_BESIDE_LIVE_S = 3600


@dataclass(frozen=True)
class Choice:
    start: int
    end: int
    left: list[tuple[int, int]]


def merge(changed: Iterable[tuple[float, float]], reach_s: int, floor: int, data_end: int) -> list[tuple[int, int]]:
    """Joins ranges whose effects touch. Those beyond the data are dropped: the samples to come will mark them.

    Nothing before `floor` may be computed again.
    """
    merged: list[tuple[int, int]] = []
    for first, last in sorted(changed):
        if last + reach_s < floor:
            continue
        start, end = max(math.floor(first), floor), min(max(math.ceil(last), floor), data_end)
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


def oldest(ranges: list[tuple[int, int]], start: int, reach_s: int, data_end: int, batch_s: int) -> Choice:
    """A bounded batch of the first range, which is empty before `start`. A change reaches the seconds after it too."""
    _, last = ranges[0]
    if last - start > batch_s:
        return Choice(start, start + batch_s, [(start + batch_s + 1, last), *ranges[1:]])
    return Choice(start, min(last + reach_s, data_end), ranges[1:])
