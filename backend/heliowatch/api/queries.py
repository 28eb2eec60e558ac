"""Query parameters that several routes share: time ranges, buckets and pages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np
from fastapi import Depends, HTTPException, Query, Request
from pydantic import AfterValidator, AwareDatetime

from heliowatch.analysis.kpis import KPIS
from heliowatch.api.context import Now
from heliowatch.api.schemas.common import Page
from heliowatch.arrays import Ints
from heliowatch.clock import to_datetime
from heliowatch.storage.rollups import widest_tier_s

ItemT = TypeVar("ItemT")

MOST_BUCKETS = 5000
DAY_S = 86_400
# A page rests on at most this many seconds of raw rows, or this many rollups of each series.
LONGEST_PAGE_S, _MOST_ROLLUPS = 31 * DAY_S, 50_000
# Round steps keep buckets where they are from one refresh to the next.
_STEPS_S: tuple[int, ...] = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_STEPS_S += tuple(days * DAY_S for days in (1, 2, 5, 10, 30))
LONGEST_STEP_S = _STEPS_S[-1]
_EARLIEST, _LATEST = datetime(1970, 1, 2, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


def _plausible(time: datetime) -> datetime:
    if not _EARLIEST <= time < _LATEST:
        raise ValueError("expected a time from 1970-01-02 to 2199")
    return time


Instant = Annotated[AwareDatetime, AfterValidator(_plausible)]


def next_page(request: Request, **changed: object) -> str:
    url = request.url.include_query_params(**changed)
    return f"{url.path}?{url.query}"


@dataclass(frozen=True)
class Range:
    start: float
    end: float


async def _range(
    now: Now,
    start: Annotated[Instant | None, Query(description="ISO 8601 with an offset. Default: a day before end.")] = None,
    end: Annotated[Instant | None, Query(description="ISO 8601 with an offset. Default: now.")] = None,
) -> Range:
    last = end.timestamp() if end else now
    first = start.timestamp() if start else last - 86_400
    if first >= last:
        raise HTTPException(422, f"start must be before end ({to_datetime(last).isoformat()}).")
    return Range(first, last)


TheRange = Annotated[Range, Depends(_range)]


@dataclass(frozen=True)
class Grid:
    """Buckets that start at whole multiples of the step since the epoch, and so in UTC."""

    start: int
    step_s: int
    count: int
    next: str | None

    @property
    def end(self) -> int:
        return self.start + self.step_s * self.count

    @property
    def edges(self) -> Ints:
        return np.arange(self.start, self.end + 1, self.step_s)

    @property
    def times(self) -> list[str]:
        return list(_iso_times(self.start, self.end, self.step_s))


@lru_cache(maxsize=16)
def _iso_times(start: int, end: int, step_s: int) -> tuple[str, ...]:
    """Every series of a plot asks for the same, and writing them takes as long as reading its values."""
    return tuple(f"{time}+00:00" for time in np.arange(start, end, step_s).astype("datetime64[s]").astype(str).tolist())


async def _grid(
    request: Request,
    within: TheRange,
    step_s: Annotated[
        int | None, Query(ge=1, le=LONGEST_STEP_S, description="Default: the shortest round step that fits one page.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=MOST_BUCKETS, description="Buckets per page.")] = 1000,
) -> Grid:
    def needed(step: int) -> int:
        return math.ceil(within.end / step) - math.floor(within.start / step)

    step = step_s or next((step for step in _STEPS_S if needed(step) <= limit), _STEPS_S[-1])
    longest_s = max(LONGEST_PAGE_S, _MOST_ROLLUPS * (widest_tier_s(np.array([step])) or 0))
    start, count = step * math.floor(within.start / step), min(needed(step), limit, longest_s // step)
    rest = {"start": to_datetime(start + step * count).isoformat(), "end": to_datetime(within.end).isoformat()}
    return Grid(start, step, count, next_page(request, **rest, step_s=step) if count < needed(step) else None)


TheGrid = Annotated[Grid, Depends(_grid)]


def listed(given: Sequence[str]) -> list[str]:
    """The names in a parameter that is repeated, or separated by commas, each once."""
    return list(dict.fromkeys(name for names in given for name in names.split(",") if name))


def known_kpis(names: list[str]) -> list[str]:
    if unknown := [name for name in names if name not in KPIS]:
        raise HTTPException(422, f"There is no KPI {unknown[0][:80]!r}. The KPIs are: {', '.join(KPIS)}.")
    return names


async def _kpis(
    names: Annotated[list[str] | None, Query(description="Repeated, or separated by commas. Default: all.")] = None,
) -> list[str]:
    return known_kpis(listed(names or list(KPIS)))


TheKpis = Annotated[list[str], Depends(_kpis)]


@dataclass(frozen=True)
class Paging:
    request: Request
    offset: int
    limit: int

    def page(self, items: Sequence[ItemT], **pinned: object) -> Page[ItemT]:
        """`pinned` are parameters whose defaults must not move between pages."""
        stop = self.offset + self.limit
        following = next_page(self.request, offset=stop, **pinned) if stop < len(items) else None
        return Page(items=list(items[self.offset : stop]), total=len(items), next=following)


async def _paging(
    request: Request,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> Paging:
    return Paging(request, offset, limit)


ThePaging = Annotated[Paging, Depends(_paging)]
