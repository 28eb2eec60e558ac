"""Sets of time, as spans of epoch seconds that run from their start up to, but not including, their end."""

import math
from collections.abc import Iterable
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]


def around(first: float, last: float, step_s: int) -> Span:
    """The whole steps that hold both moments."""
    return step_s * math.floor(first / step_s), step_s * (math.floor(last / step_s) + 1)


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, and with none that touches another."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        elif start < end:
            found.append((start, end))
    return found


def within(spans: Iterable[Span], window: Span) -> list[Span]:
    return joined((max(start, window[0]), min(end, window[1])) for start, end in spans)


def without(window: Span, holes: Iterable[Span]) -> list[Span]:
    cuts = [window[0], *(time for hole in within(holes, window) for time in hole), window[1]]
    return joined(zip(cuts[::2], cuts[1::2], strict=True))
