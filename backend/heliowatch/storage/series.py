"""Tags and KPIs in buckets: from the rollups wherever those fit and are up to date, and from the raw rows elsewhere."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import LONGEST_HOLD_S, Series
from heliowatch.analysis.screening import lookback_s, screen, time_weighted
from heliowatch.analysis.sums import Sums
from heliowatch.arrays import Ints, floats
from heliowatch.plant.schema import Plant
from heliowatch.storage import changes, kpis, occupancy, rollup_marks, rollups, samples
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.rollups import MINUTE_S, Selection, Subject

# How much out-of-date time a request may make up for from the raw rows.
MOST_RAW_S = 86_400
_RAW_PIECE_S = 6 * 3600
_TAG_SECONDS_AT_ONCE = 250_000
_HALF_TICK_S = 5e-7  # the database counts microseconds


@dataclass(frozen=True)
class Summed:
    """`outdated` says that some buckets come from rollups which the worker has yet to rebuild."""

    sums: dict[str, Sums]
    outdated: bool


def reach_s(plant: Plant, subject: Subject) -> int:
    """How long after a changed row a rollup can change, in whole minutes."""
    return MINUTE_S * math.ceil((LONGEST_HOLD_S + lookback_s(plant)) / MINUTE_S) if subject is Subject.TAGS else 0


async def rebuildable_from(connection: AsyncConnection, plant: Plant, subject: Subject) -> int:
    """Earlier rollups may rest on rows that have expired."""
    edge = await changes.retention_edge(connection, plant.id)
    return MINUTE_S * math.ceil(edge / MINUTE_S) + reach_s(plant, subject)


async def read(
    connection: AsyncConnection,
    stored: StoredPlant,
    subject: Subject,
    names: Sequence[str],
    edges: Ints,
    now: float = math.inf,
    most_raw_s: float = MOST_RAW_S,
) -> Summed:
    """The buckets between consecutive edges. No sample of a tag is held beyond `now`."""
    which = Selection(stored.id, subject, names)
    start, end = int(edges[0]), int(edges[-1])
    present = end
    if subject is Subject.TAGS and now < end:
        present, end = max(start, MINUTE_S * math.floor(now / MINUTE_S)), math.ceil(now)
    raw, outdated = [(start, end)], False
    if rollups.widest_tier_s(edges):
        floor = min(max(start, await rebuildable_from(connection, stored.plant, subject)), present)
        reach = reach_s(stored.plant, subject)
        marked = await rollup_marks.outdated(connection, stored.id, subject, reach, floor, present)
        raw = _newest(marked, most_raw_s)
        raw, outdated = [*raw, (present, end)], raw != marked
    between = zip([start, *(b for _, b in raw)], [a for a, _ in raw], strict=False)
    sums = await rollups.read(connection, which, edges, list(between))
    for first, last in raw:
        for a, b in pairwise([*range(first, last, _RAW_PIECE_S), last]):
            cuts = np.concatenate([[a], edges[(edges > a) & (edges < b)], [b]])
            for name, parts in (await from_raw(connection, stored, which, cuts, now)).items():
                sums[name].add(np.searchsorted(edges, cuts[:-1], side="right") - 1, parts)
    return Summed(sums, outdated)


def _newest(stretches: list[tuple[int, int]], most_s: float) -> list[tuple[int, int]]:
    kept: list[tuple[int, int]] = []
    for start, end in reversed(stretches):
        if most_s > 0:
            kept.insert(0, (int(max(start, end - most_s)), end))
        most_s -= end - start
    return kept


async def from_raw(
    connection: AsyncConnection, stored: StoredPlant, which: Selection, edges: Ints, now: float = math.inf
) -> dict[str, Sums]:
    """What the rollups are made of. Tags are read a few at a time, so that memory does not grow with their number."""
    plant, names = stored.plant, which.names
    if which.subject is Subject.KPIS:
        return await kpis.sums(connection, stored.id, names, edges)
    found: dict[str, Sums] = {}
    at_once = max(1, int(_TAG_SECONDS_AT_ONCE // (edges[-1] - edges[0] + lookback_s(plant))))
    for offset in range(0, len(names), at_once):
        some = names[offset : offset + at_once]
        tags = await _read_tags(connection, stored, some, int(edges[0]), int(edges[-1]))
        found |= await asyncio.to_thread(_sum_tags, plant, tags, edges, now)
    return found


async def screened(
    connection: AsyncConnection, stored: StoredPlant, names: Sequence[str], start: float, end: float
) -> dict[str, Series]:
    """The samples taken from `start` up to `end`."""

    def within(name: str, raw: Series) -> Series:
        found = screen(stored.plant, name, raw)
        part = slice(*np.searchsorted(found.time, [start - _HALF_TICK_S, end - _HALF_TICK_S]))
        return Series(found.time[part], found.value[part], found.quality[part])

    tags = await _read_tags(connection, stored, names, start, end)
    return await asyncio.to_thread(lambda: {name: within(name, raw) for name, raw in tags.items()})


async def _read_tags(
    connection: AsyncConnection, stored: StoredPlant, names: Sequence[str], first: float, last: float
) -> dict[str, Series]:
    """Raw samples, with as many earlier ones as it takes to screen those that count from `first` on."""
    plant, ids = stored.plant, [stored.tag_ids[name] for name in names]
    hold_s = max([await occupancy.hold_at(connection, ids, first), *(plant.tags[name].max_age_s for name in names)])
    # One tag that looks back for hours must not make a thousand others read as far.
    back_s = lookback_s(plant.model_copy(update={"tags": {name: plant.tags[name] for name in names}}))
    by_id = await samples.read(connection, ids, first - hold_s - back_s, last)
    return {name: by_id[stored.tag_ids[name]] for name in names}


def _sum_tags(plant: Plant, tags: dict[str, Series], edges: Ints, now: float) -> dict[str, Sums]:
    sums = {}
    for name, series in tags.items():
        if not series.time.size:
            sums[name] = Sums.empty(len(edges) - 1)
            continue
        found = time_weighted(plant.tags[name], screen(plant, name, series), floats(edges), now)
        seconds = found.covered_s
        sums[name] = Sums.of(
            len(seconds), seconds=seconds, weight=seconds, total=found.mean * seconds, low=found.low, high=found.high
        )
    return sums
