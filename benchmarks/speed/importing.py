"""Importing a CSV file through the REST API, beside pandas and a bare COPY."""

from collections.abc import AsyncIterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import workload
from benchmarks.speed.report import Row, duration, judged, require
from benchmarks.speed.rig import Database, Rig, Server, wait_until

MOST_RATIO = 2


def write_log(path: Path, megabytes: int) -> int:
    """A row each second, with all 18 tags at full precision. Returns the number of samples."""
    seconds = workload.END - 365 * workload.DAY_S + np.arange(workload.ROUND_S)
    columns = workload.simulated_round().readings(seconds)
    lines, count = [",".join(map(repr, row)) for row in np.column_stack(list(columns.values())).tolist()], 0
    with path.open("w") as file:
        file.write(",".join(["time", *columns]) + "\n")
        while file.tell() < megabytes * 1e6:
            stamps = seconds.astype("datetime64[s]").astype(str)
            file.writelines(f"{stamp}Z,{line}\n" for stamp, line in zip(stamps, lines, strict=True))
            seconds, count = seconds + workload.ROUND_S, count + len(lines) * len(columns)
    return count


async def _previewed(server: Server, path: Path) -> str:
    async def pieces() -> AsyncIterator[bytes]:
        with path.open("rb") as file:
            while piece := file.read(2**20):
                yield piece

    api = server.api
    upload = (await api.post("/uploads")).raise_for_status().json()["id"]
    (await api.put(f"/uploads/{upload}/files", params={"name": path.name}, content=pieces())).raise_for_status()
    (await api.post(f"/uploads/{upload}/preview")).raise_for_status()
    return str(upload)


async def _through_rest(server: Server, path: Path) -> None:
    started = await server.api.post("/imports", json={"upload": await _previewed(server, path)})
    number = started.raise_for_status().json()["id"]

    async def has_ended() -> bool:
        return bool((await server.get(f"/imports/{number}"))["state"] != "running")

    await wait_until(has_ended, "The import")


async def _pandas_and_copy(database: Database, path: Path) -> None:
    """The least that could store the file: no upload, preview, checks or undo."""
    table = pd.read_csv(path)
    seconds = np.asarray(pd.to_datetime(table.pop("time")).dt.as_unit("s").astype("int64"), np.int64)
    async with database.bare() as connection, connection.transaction():
        for name in table:
            tag_ids = np.array([database.stored.tag_ids[str(name)]])
            await workload.bare_copy(connection, workload.packed(tag_ids, seconds, table[name].to_numpy()[None]))


async def _check(database: Database, count: int) -> None:
    require(await database.value("SELECT count(*) FROM samples") == count, "The file was not stored whole.")


async def imported(rig: Rig, path: Path, count: int) -> tuple[float, int]:
    """The time from the upload's first byte until all is stored, and the web process's peak memory."""
    async with rig.database(workload.plant()) as database, rig.server(database, "web") as server:
        # The readers load their libraries on first use, and the baseline has its own loaded already.
        write_log(small := path.with_name("small.csv"), 1)
        await _previewed(server, small)
        taken_s = await rig.timed(_through_rest(server, path))
        await _check(database, count)
        return taken_s, server.peak_bytes


async def measure(rig: Rig) -> AsyncIterator[Row]:
    megabytes = rig.size(100, 10)
    with rig.folder() as folder:
        count = write_log(path := folder / "log.csv", megabytes)
        ours_s, _ = await imported(rig, path, count)
        async with rig.database(workload.plant()) as database:
            bare_s = await rig.timed(_pandas_and_copy(database, path))
            await _check(database, count)
    yield Row(
        f"Importing a {megabytes} MB CSV, {count / 1e6:.1f} million samples",
        f"{duration(ours_s)}, {ours_s / bare_s:.2f}x the time",
        f"{duration(bare_s)} by pandas.read_csv and bare COPY",
        f"at most {MOST_RATIO}x",
        judged(ours_s <= MOST_RATIO * bare_s),
    )
