"""What the History page asks for to plot eight tags, over an hour, a month and a year."""

import asyncio
from collections.abc import AsyncIterator
from datetime import timedelta
from functools import partial
from typing import Any
from unittest import mock

import httpx
import numpy as np

from benchmarks.speed import workload
from benchmarks.speed.report import Row, duration, judged, require
from benchmarks.speed.rig import Database, Rig, Server
from benchmarks.speed.workload import DAY_S, END
from heliowatch.clock import to_datetime
from heliowatch.storage import rollup_marks
from heliowatch.storage.rollups import Subject
from heliowatch.worker import ranges
from heliowatch.worker.worker import work_once

NAMES = [f"pressure_{number}" for number in range(8)]
PLANT = workload.plant(len(workload.plant().tags) + len(NAMES))
MOST_YEAR_RATIO, LEAST_SPEED_UP = 2, 30
_POINTS = 1500  # as the page asks
# Every tier that a plot of a month or more reads is then full.
_SPARSE_STEP_S = 900
_BUCKETS = """
    SELECT tag_id, time_bucket($4::interval, time) AS bucket, avg(value), min(value), max(value) FROM samples
    WHERE tag_id = ANY($1) AND time >= $2 AND time < $3 GROUP BY tag_id, bucket ORDER BY tag_id, bucket"""


async def fill(database: Database, start: int, end: int, step_s: int = 1) -> None:
    """Marks the range for the rollups, too."""
    ids, at_once_s = np.array([database.stored.tag_ids[name] for name in NAMES]), 7 * DAY_S
    async with database.bare() as bare:
        for first in range(start, end, at_once_s):
            seconds = np.arange(first, min(first + at_once_s, end), step_s)
            for tag_id in ids:
                values = workload.pressures(1, len(seconds), seed=first + tag_id) + np.sin(seconds / 5000)
                await workload.bare_copy(bare, workload.packed(tag_id[None], seconds, values))
        await bare.execute("VACUUM ANALYZE samples")
    async with database.engine.begin() as connection:
        await rollup_marks.mark(connection, database.stored.id, Subject.TAGS, start, end - step_s)


async def plot(server: Server, length_s: int) -> list[httpx.Response]:
    within = {"start": to_datetime(END - length_s).isoformat(), "end": to_datetime(END).isoformat()}
    asking = (server.api.get(f"/tags/{name}/series", params=within | {"limit": str(_POINTS)}) for name in NAMES)
    return [reply.raise_for_status() for reply in await asyncio.gather(*asking)]


async def _raw_buckets(database: Database, length_s: int, step_s: int, *, apart: bool) -> list[Any]:
    """In one query, or in one for each tag, all at once."""

    async def fetch(names: list[str]) -> Any:
        async with database.engine.connect() as connection:
            driver: Any = (await connection.get_raw_connection()).driver_connection
            ids, within = [database.stored.tag_ids[name] for name in names], map(to_datetime, (END - length_s, END))
            return await driver.fetch(_BUCKETS, ids, *within, timedelta(seconds=step_s))

    parts = await asyncio.gather(*map(fetch, [[name] for name in NAMES] if apart else [NAMES]))
    return [row for part in parts for row in part]


async def measure(rig: Rig) -> AsyncIterator[Row]:
    month_days, year_days = rig.size((30, 365), (2, 20))
    lengths_s = (3600, month_days * DAY_S, year_days * DAY_S)
    async with rig.database(PLANT) as database:
        await fill(database, END - lengths_s[2], END - lengths_s[1], _SPARSE_STEP_S)
        await fill(database, END - lengths_s[1], END)
        with mock.patch.object(ranges, "BATCH_S", 2 * DAY_S):  # only to be ready sooner
            while await work_once(database.engine):
                pass
        await database.value("VACUUM ANALYZE")
        await database.value("CHECKPOINT")
        async with rig.server(database, "web") as server:
            hour, month, year = [[reply.json() for reply in await plot(server, each)] for each in lengths_s]
            require(
                not any(None in each["value"] or each["pending"] for each in hour + month + year), "A plot has gaps."
            )
            hour_s, month_s, year_s = await rig.medians(rig.size(21, 5), *(partial(plot, server, s) for s in lengths_s))
        ways = [
            partial(_raw_buckets, database, lengths_s[1], month[0]["step_s"], apart=apart) for apart in (False, True)
        ]
        ours = np.hstack([[each[name] for name in ("value", "min", "max")] for each in month]).T
        require(np.allclose(ours, [row[2:] for row in await ways[0]()], rtol=1e-9), "The plot differs from SQL's.")
        raw_s = min([await rig.timed(way()) for way in ways * 2])
    yield Row(
        f"Plotting {len(NAMES)} tags over {year_days} days",
        f"{duration(year_s)}, {year_s / hour_s:.2f}x the time",
        f"{duration(hour_s)} over an hour",
        f"at most {MOST_YEAR_RATIO}x",
        judged(year_s <= MOST_YEAR_RATIO * hour_s),
    )
    yield Row(
        f"The same over {month_days} days at 1 Hz",
        f"{duration(month_s)}, {raw_s / month_s:.0f}x faster",
        f"{duration(raw_s)} by time_bucket on the raw rows",
        f"{LEAST_SPEED_UP}x faster",
        judged(raw_s >= LEAST_SPEED_UP * month_s),
    )
