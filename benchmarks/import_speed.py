"""Time and memory of an import: `python benchmarks/import_speed.py 100 1000`, with sizes in MB.

Each run has a process and an embedded database of its own, and no worker. CPU time includes the database's.
"""

import asyncio
import multiprocessing
import resource
import struct
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import asyncpg
import httpx
import numpy as np
import pandas as pd
import psutil
from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.api.app import create_api
from heliowatch.clock import Clock
from heliowatch.plant.loading import load_example
from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database

PLANT = load_example("hpms2")
TYPICAL = {"flow": 5, "t_in": 290, "t_out": 340, "flux": 400, "dni": 900, "t_amb": 20, "wind": 3}


def write_log(path: Path, megabytes: int) -> None:
    """A row each second, with all 18 tags at full precision."""
    levels = [TYPICAL[PLANT.tags[name].role] for name in PLANT.measuring_tags]
    lines = [",".join(map(repr, row)) for row in np.random.default_rng(1).normal(levels, 0.1, (3600, 18)).tolist()]
    hour = np.datetime64("2024-01-01T00:00:00") + np.arange(3600)
    with path.open("w") as file:
        file.write(",".join(["time", *PLANT.measuring_tags]) + "\n")
        while file.tell() < megabytes * 1e6:
            file.writelines(f"{stamp}Z,{line}\n" for stamp, line in zip(hour.astype(str), lines, strict=True))
            hour += 3600


async def through_rest(path: Path, url: str, engine: AsyncEngine) -> int:
    async def pieces() -> AsyncIterator[bytes]:
        with path.open("rb") as file:
            while piece := file.read(2**20):
                yield piece

    transport = httpx.ASGITransport(create_api(engine, Clock()))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost/api/v1/plants/hpms2") as api:
        upload = (await api.post("/uploads")).json()["id"]
        await api.put(f"/uploads/{upload}/files", params={"name": path.name}, content=pieces())
        await api.post(f"/uploads/{upload}/preview")
        record = (await api.post("/imports", json={"upload": upload})).raise_for_status().json()
        while record["state"] == "running":
            await asyncio.sleep(0.5)
            record = (await api.get(f"/imports/{record['id']}")).json()
    assert record["state"] == "stored", record
    return int(record["outcome"]["samples"]["new"])


async def pandas_and_copy(path: Path, url: str, engine: AsyncEngine) -> int:
    """The least that could store the file: no upload, preview, checks or undo."""
    table = pd.read_csv(path)
    times = (pd.to_datetime(table.pop("time")) - pd.Timestamp("2000-01-01", tz="UTC")) // pd.Timedelta("1us")
    types = {"tag_id": ">i4", "time": ">i8", "value": ">f8", "quality": ">i2"}
    layout = [field for name, kind in types.items() for field in ((f"{name} size", ">i4"), (name, kind))]
    rows = np.zeros(len(table), [("fields", ">i2"), *layout])
    rows["fields"], rows["time"] = len(types), times
    for name in types:
        rows[f"{name} size"] = rows.dtype[name].itemsize
    connection = await asyncpg.connect(url)
    for tag_id, name in enumerate(PLANT.measuring_tags, 1):
        rows["tag_id"], rows["value"] = tag_id, table[name]
        packed = b"PGCOPY\n\xff\r\n\0" + bytes(8) + rows.tobytes() + struct.pack(">h", -1)
        await connection.copy_to_table("samples", source=memoryview(packed), columns=list(types), format="binary")
    await connection.close()
    return table.size


def cpu_s() -> float:
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return float(sum(sum(process.cpu_times()[:4]) for process in family))


def measure(way: Callable[[Path, str, AsyncEngine], Awaitable[int]], path: Path) -> str:
    async def run(url: str) -> str:
        async with open_database(url) as engine:
            async with engine.begin() as connection:
                await plants.register(connection, PLANT)
            began, cpu_before_s = time.perf_counter(), cpu_s()
            samples = await way(path, url, engine)
            took_s = time.perf_counter() - began
            await asyncio.sleep(2)  # the time of a process that is just ending would count twice or not at all
            return f"{samples:,} samples, {took_s:.1f} s, {cpu_s() - cpu_before_s:.1f} CPU s"

    with tempfile.TemporaryDirectory() as data, embedded_database(Path(data)) as url:
        return f"{asyncio.run(run(url))}, peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB"


if __name__ == "__main__":
    sizes = [int(each) for each in sys.argv[1:]] or [100]
    for megabytes in sizes:
        with tempfile.TemporaryDirectory() as folder:
            write_log(log := Path(folder) / "log.csv", megabytes)
            for way in (through_rest, pandas_and_copy) if megabytes == sizes[0] else (through_rest,):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    print(f"{megabytes} MB, {way.__name__}: {pool.submit(measure, way, log).result()}", flush=True)
