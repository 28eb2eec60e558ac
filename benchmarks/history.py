"""What the history costs: `python -m benchmarks.history [--database URL] [--tags N]`. Give it an empty database."""

import asyncio
import contextlib
import tempfile
import time
import tracemalloc
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import httpx
import pyarrow
import typer
from sqlalchemy import func, text, update
from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.api.app import create_api
from heliowatch.clock import Clock, to_datetime
from heliowatch.exporting import files
from heliowatch.exporting.columns import Export
from heliowatch.plant.loading import load_example
from heliowatch.plant.schema import Plant
from heliowatch.storage import changes, plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.rollup_marks import rollup_marks
from heliowatch.worker import ranges
from heliowatch.worker.worker import work_once

DAY_S = 86_400
END = 1_767_225_600  # 2026-01-01

_FILL = text("""
    INSERT INTO samples (tag_id, time, value, quality, hold_s)
    SELECT id, to_timestamp(second), 4 + sin(second / 5000.0::float8) + random() / 10, 0, CAST(:step_s AS integer)
    FROM unnest(CAST(:ids AS integer[])) AS id,
        generate_series(CAST(:start AS bigint), CAST(:end AS bigint) - 1, CAST(:step_s AS integer)) AS second""")
_AGGREGATE = text("""
    SELECT date_bin('1 h', time, 'epoch') AS bucket, avg(value), min(value), max(value) FROM samples
    WHERE tag_id = :id AND time >= :start AND time < :end GROUP BY bucket""")


async def _plant(engine: AsyncEngine, plant_id: str, names: list[str]) -> StoredPlant:
    document = load_example("hpms2").model_dump(exclude={"sources"})
    tags = document["tags"] | {name: {"role": "other", "unit": "bar"} for name in names}
    async with engine.begin() as connection:
        return await plants.register(connection, Plant.model_validate(document | {"id": plant_id, "tags": tags}))


async def _fill(engine: AsyncEngine, stored: StoredPlant, names: list[str], start: int, end: int, step_s: int) -> None:
    async with engine.begin() as connection:
        ids = [stored.tag_ids[name] for name in names]
        await connection.execute(_FILL, {"ids": ids, "start": start, "end": end, "step_s": step_s})
        await changes.mark(connection, stored.id, start, end - step_s)
        await connection.execute(update(rollup_marks).values(due=func.now()))


async def _catch_up(engine: AsyncEngine) -> None:
    while await work_once(engine):
        pass


async def _seconds(work: Callable[[], Awaitable[Any]], repeats: int) -> float:
    """The best of several, which other programs disturb least."""
    taken = []
    for _ in range(repeats):
        started = time.perf_counter()
        await work()
        taken.append(time.perf_counter() - started)
    return min(taken)


async def _plots(engine: AsyncEngine, stored: StoredPlant, names: list[str]) -> None:
    transport = httpx.ASGITransport(create_api(engine, Clock()))
    async with httpx.AsyncClient(transport=transport, base_url=f"http://localhost/api/v1/plants/{stored.id}") as client:

        async def plot(length_s: int) -> None:
            within = {"start": to_datetime(END - length_s).isoformat(), "end": to_datetime(END).isoformat()}
            for name in names:
                found = (await client.get(f"/tags/{name}/series", params=within)).json()
                assert None not in found["value"]

        hour_s = await _seconds(lambda: plot(3600), 15)
        month_s = await _seconds(lambda: plot(30 * DAY_S), 15)
        year_s = await _seconds(lambda: plot(365 * DAY_S), 15)

    async def aggregate() -> None:
        async with engine.connect() as connection:
            for name in names:
                within = {"start": to_datetime(END - 30 * DAY_S), "end": to_datetime(END)}
                await connection.execute(_AGGREGATE, {"id": stored.tag_ids[name], **within})

    raw_s = await _seconds(aggregate, 3)
    print(f"Plotting an hour: {1e3 * hour_s:.0f} ms")
    print(f"Over a year: {1e3 * year_s:.0f} ms, {year_s / hour_s:.2f} times the hour")
    print(
        f"Over 30 days: {1e3 * month_s:.0f} ms, {raw_s / month_s:.0f} times as fast as SQL on raw rows ({raw_s:.2f} s)"
    )


async def _exports(engine: AsyncEngine, stored: StoredPlant, names: list[str]) -> None:
    async def abandoned() -> bool:
        return False

    for days in (1, 10):
        export, size = Export(stored, names, [], END - days * DAY_S, END, None, END), 0
        tracemalloc.start()
        async for chunk in files.stream(engine, export, files.Format.CSV, abandoned):
            size += len(chunk)
        peak = tracemalloc.get_traced_memory()[1] + pyarrow.default_memory_pool().max_memory()
        tracemalloc.stop()
        print(f"CSV export of {days} days: {size / 1e6:.0f} MB, with at most {peak / 1e6:.0f} MB allocated")


async def _live(engine: AsyncEngine) -> None:
    names = [f"tag_{number}" for number in range(1000)]
    stored, taken = await _plant(engine, "wide", names), []
    for start in range(END, END + 300, 60):
        await _fill(engine, stored, names, start, start + 60, 1)
        started = time.process_time()
        taken.append((await _seconds(lambda: _catch_up(engine), 1), time.process_time() - started))
    wall_s, cpu_s = min(taken[2:])
    print(f"Rolling up a minute of 1,000 tags at 1 Hz: {wall_s:.2f} s, with {cpu_s:.2f} s of the worker's own CPU")


async def _run(url: str, count: int) -> None:
    async with open_database(url) as engine:
        await _live(engine)
        names = [f"tag_{number}" for number in range(count)]
        stored = await _plant(engine, "long", names)
        # A year's rollups are the same whatever its samples' rate, so only the last 30 days are at 1 Hz.
        await _fill(engine, stored, names, END - 365 * DAY_S, END - 30 * DAY_S, 600)
        for day in range(30, 0, -1):
            await _fill(engine, stored, names, END - day * DAY_S, END - (day - 1) * DAY_S, 1)
        ranges.BATCH_S = 5 * DAY_S  # only to be ready sooner
        await _catch_up(engine)
        async with engine.begin() as connection:
            await connection.execute(text("ANALYZE"))
        await _plots(engine, stored, names)
        await _exports(engine, stored, names)


def main(database: str | None = None, tags: int = 8) -> None:
    with contextlib.ExitStack() as stack:
        if database is None:
            database = stack.enter_context(embedded_database(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
        asyncio.run(_run(database, tags))


if __name__ == "__main__":
    typer.run(main)
