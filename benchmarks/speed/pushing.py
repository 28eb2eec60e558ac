"""Samples pushed over HTTP, beside InfluxDB taking the same."""

import asyncio
import contextlib
import json
import shutil
import time
from collections.abc import AsyncIterator, Sequence

import httpx
import tomlkit

from benchmarks.speed import workload
from benchmarks.speed.report import Row, require
from benchmarks.speed.rig import Rig, wait_until
from heliowatch import processes
from heliowatch.storage.embedded import free_port

TAGS = 1000
# InfluxDB's manual advises batches of 5,000 points.
_SECONDS_PER_REQUEST = 5
_Sample = tuple[str, int, float]


def batch(names: Sequence[str], seconds: range) -> list[_Sample]:
    rows = workload.pressures(len(seconds), len(names), seed=seconds.start).tolist()
    return [(name, second, row[i]) for second, row in zip(seconds, rows, strict=True) for i, name in enumerate(names)]


def as_json(samples: Sequence[_Sample]) -> bytes:
    return json.dumps({"samples": [{"tag": tag, "time": at, "value": value} for tag, at, value in samples]}).encode()


def _as_lines(samples: Sequence[_Sample]) -> bytes:
    return "\n".join(f"samples,tag={tag} value={value} {at}" for tag, at, value in samples).encode()


async def send(client: httpx.AsyncClient, path: str, bodies: Sequence[bytes]) -> None:
    for body in bodies:
        (await client.post(path, content=body)).raise_for_status()


@contextlib.asynccontextmanager
async def _influxdb(rig: Rig) -> AsyncIterator[httpx.AsyncClient]:
    """With its defaults, by which it too syncs each write to disk before it answers."""
    program = shutil.which("influxd")
    require(program, "InfluxDB is missing. On Debian: apt-get install --no-install-recommends influxdb")
    with rig.folder() as folder, (folder / "log").open("wb") as log:
        address = f"127.0.0.1:{free_port()}"
        settings = {
            "reporting-enabled": False,  # Debian's name for the switch
            "reporting-disabled": True,
            "bind-address": f"127.0.0.1:{free_port()}",
            "meta": {"dir": str(folder / "meta")},
            "data": {"dir": str(folder / "data"), "wal-dir": str(folder / "wal")},
            "http": {"bind-address": address, "log-enabled": False},
            "monitor": {"store-enabled": False},
        }
        (folder / "influxdb.conf").write_text(tomlkit.dumps(settings))
        child = processes.start([str(program), "run", "-config", folder / "influxdb.conf"], output=log)
        try:
            async with httpx.AsyncClient(base_url=f"http://{address}", timeout=60, trust_env=False) as client:
                await wait_until(lambda: client.get("/ping"), "Starting InfluxDB", 60)
                created = (await client.post("/query", params={"q": "CREATE DATABASE bench"})).raise_for_status()
                rig.versions["influxdb"] = f"InfluxDB {created.headers['x-influxdb-version']}"
                yield client
        finally:
            await asyncio.to_thread(processes.stop, child)


async def measure(rig: Rig) -> AsyncIterator[Row]:
    document, requests = workload.document(TAGS), rig.size(60, 4)
    first = int(time.time()) - (requests + 1) * _SECONDS_PER_REQUEST
    starts = range(first, first + (requests + 1) * _SECONDS_PER_REQUEST, _SECONDS_PER_REQUEST)
    batches = [batch(list(document["tags"]), range(start, start + _SECONDS_PER_REQUEST)) for start in starts]
    total = sum(map(len, batches))

    async def rate(client: httpx.AsyncClient, path: str, bodies: list[bytes]) -> float:
        await send(client, path, bodies[:1])
        return (total - len(batches[0])) / await rig.timed(send(client, path, bodies[1:]))

    async with _influxdb(rig) as influxdb:
        theirs = await rate(influxdb, "/write?db=bench&precision=s", list(map(_as_lines, batches)))
        counted = await influxdb.get("/query", params={"db": "bench", "q": "SELECT count(value) FROM samples"})
        require(counted.json()["results"][0]["series"][0]["values"][0][1] == total, "InfluxDB lacks samples.")
    async with (
        rig.database(workload.plant(TAGS)) as database,
        rig.server(database, "acquisition", "web", document=document) as server,
    ):
        ours = await rate(server.api, "/samples", list(map(as_json, batches)))
        require(await database.value("SELECT count(*) FROM samples") == total, "Pushed samples are missing.")
    work = f"HTTP push, end to end, {len(batches[0]):,} samples a request"
    yield Row(work, f"{ours:,.0f} a second, {ours / theirs:.2f}x", f"{theirs:,.0f} a second into InfluxDB")
