"""Reads an export's rows in blocks of bounded size. No connection is held while a block waits for its reader."""

import math
from collections.abc import AsyncIterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.analysis import reasons
from heliowatch.analysis.kpis import Column
from heliowatch.analysis.recording import Quality, Series
from heliowatch.analysis.screening import explain
from heliowatch.arrays import Ints
from heliowatch.exporting.columns import REASON, VALUE, Block, Export, Key
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.tags import Tag
from heliowatch.storage import changes, kpis, occupancy, series
from heliowatch.storage.rollups import Subject

CELLS_AT_ONCE = 200_000
_MOST_BUCKETS_AT_ONCE = 5000
_NO_GOOD_SAMPLE = "No good sample in this period."
_PENDING = "Data or settings have changed, and this is still being analysed. Export it again later."

Parts: TypeAlias = dict[str, NDArray[Any]]


async def read(engine: AsyncEngine, export: Export) -> AsyncIterator[Block]:
    rows = max(1, CELLS_AT_ONCE // len(export.fields))
    if export.step_s:
        rows = min(rows, _MOST_BUCKETS_AT_ONCE)
        for offset in range(0, len(export.buckets), rows):
            starts = export.buckets[offset : offset + rows]
            async with engine.connect() as connection:
                block = await _buckets(connection, export, np.array([*starts, starts[-1] + export.step_s]))
            yield block
        return
    start = export.start
    while start < export.end:
        async with engine.connect() as connection:
            end = await _row_after(connection, export, start, rows) or export.end
            recorded = await _recorded(connection, export, start, end)
        # Where tags keep their own clocks there are far more rows than any one of them has samples.
        times_us = np.unique(np.concatenate([block.time_us for block in recorded]))
        for offset in range(0, len(times_us), rows):
            yield _aligned(recorded, times_us[offset : offset + rows])
        start = end


async def has_more_rows_than(connection: AsyncConnection, export: Export, count: int) -> bool:
    """A quick look that is never wrong when it says yes. It does not add up tags whose times differ."""
    if export.step_s:
        return len(export.buckets) > count
    return await _row_after(connection, export, export.start, count) is not None


async def _row_after(connection: AsyncConnection, export: Export, start: float, count: int) -> float | None:
    stored = export.stored
    tag_ids = [stored.tag_ids[name] for name in export.tags]
    times = [await occupancy.sample_after(connection, tag_ids, start, export.end, count)]
    if export.kpis:
        times.append(await kpis.second_after(connection, stored.id, start, export.end, count))
    return min(filter(None, times), default=None)


async def _buckets(connection: AsyncConnection, export: Export, edges: Ints) -> Block:
    stored, step_s = export.stored, edges[1] - edges[0]
    columns: dict[Key, NDArray[Any]] = {}
    if export.tags:
        found = await series.read(connection, stored, Subject.TAGS, export.tags, edges, export.now, math.inf)
        for name, sums in found.sums.items():
            convert = stored.plant.tags[name].to_reported
            parts: Parts = {VALUE: convert(sums.mean), "min": convert(sums["low"]), "max": convert(sums["high"])}
            parts |= {"coverage": sums["seconds"] / step_s, REASON: reasons.when(np.isnan(sums.mean), _NO_GOOD_SAMPLE)}
            columns |= _keyed(Subject.TAGS, name, parts)
    if export.kpis:
        names = [kpis.STEADY, *export.kpis]
        summed = (await series.read(connection, stored, Subject.KPIS, names, edges, most_raw_s=math.inf)).sums
        results: dict[str, Parts] = {kpis.STEADY: {VALUE: summed.pop(kpis.STEADY).mean}}
        for name, mean in (await kpis.means(connection, summed)).items():
            spread = {"min": summed[name]["low"], "max": summed[name]["high"]}
            results[name] = _parts(mean) | spread | {"coverage": summed[name]["seconds"] / step_s}
        columns |= await _unless_pending(connection, export, results, edges[:-1], edges[1:])
    return Block(edges[:-1] * 1_000_000, columns)


async def _recorded(connection: AsyncConnection, export: Export, start: float, end: float) -> list[Block]:
    """A block for each tag, and one for the KPIs."""
    stored, blocks = export.stored, []
    if export.tags:
        for name, found in (await series.screened(connection, stored, export.tags, start, end)).items():
            columns = _keyed(Subject.TAGS, name, _sample_parts(name, stored.plant.tags[name], found))
            blocks.append(Block(np.rint(found.time * 1e6).astype(np.int64), columns))
    if export.kpis:
        rows = await kpis.seconds(connection, stored.id, export.kpis, start, end)
        results = {name: _parts(column) for name, column in rows.kpis.items()} | {kpis.STEADY: {VALUE: rows.steady}}
        columns = await _unless_pending(connection, export, results, rows.time, rows.time + 1)
        blocks.append(Block(rows.time * 1_000_000, columns))
    return blocks


def _sample_parts(name: str, tag: Tag, found: Series) -> Parts:
    why = reasons.none(len(found.time))
    for code in np.unique(found.quality[np.isnan(found.value)]):
        why[found.quality == code] = explain(name, tag, Quality(code))
    return {VALUE: tag.to_reported(found.value), REASON: why}


def _parts(column: Column) -> Parts:
    return {VALUE: column.value, "u": column.u, "U95": COVERAGE_FACTOR * column.u, REASON: column.reason}


def _keyed(subject: Subject, name: str, parts: Parts) -> dict[Key, NDArray[Any]]:
    return {(subject, name, part): values for part, values in parts.items()}


async def _unless_pending(
    connection: AsyncConnection, export: Export, results: dict[str, Parts], starts: Ints, ends: Ints
) -> dict[Key, NDArray[Any]]:
    """A file outlives the moment, so results that are about to be replaced are left out of it."""
    pending = np.zeros(len(starts), dtype=bool)
    if starts.size:
        for first, last in await changes.backlog(connection, export.stored.plant, starts[0], ends[-1], export.now):
            pending |= (starts <= last) & (ends > first)
    columns: dict[Key, NDArray[Any]] = {}
    for name, parts in results.items():
        for part, values in parts.items():
            values[pending] = _PENDING if part == REASON else np.nan
        columns |= _keyed(Subject.KPIS, name, parts)
    return columns


def _aligned(blocks: list[Block], times_us: Ints) -> Block:
    columns: dict[Key, NDArray[Any]] = {}

    for block in blocks:
        part = slice(*np.searchsorted(block.time_us, [times_us[0], times_us[-1] + 1]))
        rows = np.searchsorted(times_us, block.time_us[part])
        for key, values in block.columns.items():
            columns[key] = reasons.none(len(times_us)) if key[2] == REASON else np.full(len(times_us), np.nan)
            columns[key][rows] = values[part]
    return Block(times_us, columns)
