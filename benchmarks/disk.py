"""What a tag, a camera and the results take on disk in a day: `python -m benchmarks.disk [--database URL]`.

It stores a stretch through the product's own code, and scales the growth of each table, indexes included, to a day.
Give it an empty database.
"""

import asyncio
import contextlib
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import typer
from sqlalchemy import func, text, update
from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.recording import Series
from heliowatch.backup.saving import save
from heliowatch.plant.loading import load_example
from heliowatch.storage import chunks, frames, plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import write_tags
from heliowatch.storage.rollup_marks import rollup_marks
from heliowatch.worker.worker import assess_once, work_once
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation

START = 1_782_036_000  # 2026-06-21 10:00 UTC
DAY_S, STRETCH_S, WRITE_S = 86_400, 3600, 10
FRAME_PERIOD_S, FRAMES = 20, 30
CAMERAS = ((120, 160, 0.5), (480, 640, 0.05), (480, 640, 0.5))  # rows, columns, and each pixel's noise in K

_HYPERTABLE = text("SELECT hypertable_size(CAST(CAST(:table AS text) AS regclass))")
_PLAIN = text("SELECT pg_total_relation_size(CAST(CAST(:table AS text) AS regclass))")


async def _size(engine: AsyncEngine, table: str) -> int:
    async with engine.connect() as connection:
        chunked = await chunks.has_timescale(connection) and await connection.scalar(_HYPERTABLE, {"table": table})
        return int(chunked or await connection.scalar(_PLAIN, {"table": table}))


async def _backup_sizes(engine: AsyncEngine) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        manifest = await save(engine, path := Path(folder) / "backup.zip")
        with zipfile.ZipFile(path) as file:
            return {entry.name: file.getinfo(entry.file).compress_size for entry in manifest.tables}


def _report(what: str, database_bytes: float, backup_bytes: float) -> None:
    print(f"{what:<64}{database_bytes / 1e6:>10.2f}{backup_bytes / 1e6:>10.2f}", flush=True)


async def _tags_and_results(engine: AsyncEngine, stored: StoredPlant) -> None:
    """Written in time order, as live data is: that leaves an index emptier than a bulk load does."""
    simulation = Simulation(stored.plant, scenarios.demo(START), START)
    run = history.record(simulation, START + STRETCH_S, 1, FRAME_PERIOD_S)
    assert stored.plant.camera
    for offset in range(0, STRETCH_S, WRITE_S):
        part = slice(offset, offset + WRITE_S)
        async with engine.begin() as connection:
            await write_tags(connection, stored, {n: Series.of(run.time[part], v[part]) for n, v in run.tags.items()})
    async with engine.begin() as connection:
        await frames.write(connection, stored.id, [reduce_frame(stored.plant.camera, *f) for f in run.frames.items()])
    for _ in range(2):
        while await work_once(engine) | await assess_once(engine):
            pass
        async with engine.begin() as connection:
            await connection.execute(update(rollup_marks).values(due=func.now()))
    backed_up, days = await _backup_sizes(engine), STRETCH_S / DAY_S
    async with engine.connect() as connection:
        rolled_up = await connection.scalar(text("SELECT count(DISTINCT (subject, name)) FROM rollups"))
    for what, table, count in (
        ("Samples of a tag at 1 Hz", "samples", len(run.tags)),
        ("Rollups of a tag or KPI", "rollups", rolled_up),
        ("Per-second KPIs of a plant", "kpis", 1),
        ("Receiver health of a plant", "health", 1),
    ):
        _report(what, await _size(engine, table) / count / days, backed_up[table] / count / days)


async def _cameras(engine: AsyncEngine, stored: StoredPlant) -> None:
    """A smooth hot spot, 300 to 600 degC, under noise that is independent from pixel to pixel."""
    random, time = np.random.default_rng(0), START + STRETCH_S
    assert stored.plant.camera
    for rows, columns, noise_k in CAMERAS:
        y, x = np.ogrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]
        before = await _size(engine, "frames"), (await _backup_sizes(engine))["frames"]
        for _ in range(FRAMES):
            time += FRAME_PERIOD_S
            pixels_c = 300 + 300 * np.exp(-2 * (x**2 + y**2)) + random.normal(0, noise_k, (rows, columns))
            async with engine.begin() as connection:
                await frames.write(connection, stored.id, [reduce_frame(stored.plant.camera, time, pixels_c)])
        grown = np.subtract((await _size(engine, "frames"), (await _backup_sizes(engine))["frames"]), before)
        what = f"A camera of {columns} x {rows}, each {FRAME_PERIOD_S} s, with {noise_k} K of noise"
        _report(what, *grown / FRAMES * DAY_S / FRAME_PERIOD_S)


async def _measure(url: str) -> None:
    async with open_database(url) as engine:
        async with engine.begin() as connection:
            if await plants.plant_ids(connection):
                raise SystemExit("This database holds a plant. Give an empty one.")
            stored = await plants.register(connection, load_example("hpms2"))
        print(f"{'MB per day':<64}{'Database':>10}{'Backup':>10}")
        await _tags_and_results(engine, stored)
        await _cameras(engine, stored)


def main(database: str | None = None) -> None:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        asyncio.run(_measure(database or stack.enter_context(embedded_database(folder))))


if __name__ == "__main__":
    typer.run(main)
