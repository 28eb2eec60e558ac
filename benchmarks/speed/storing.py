"""Storing new samples, safe against duplicates, beside a bare COPY."""

import time
from collections.abc import AsyncIterator

import numpy as np

from benchmarks.speed import workload
from benchmarks.speed.report import Row, judged, require
from benchmarks.speed.rig import Rig
from heliowatch.analysis.recording import Series
from heliowatch.arrays import floats
from heliowatch.storage import samples

TAGS = 1000
LEAST_RATIO = 0.7


async def measure(rig: Rig) -> AsyncIterator[Row]:
    # The most that acquisition stores at once, and what it stores while it keeps up.
    for seconds, batches in ((50, rig.size(20, 3)), (1, rig.size(300, 20))):
        ours, bare = await _rates(rig, seconds, batches)
        work = f"Storing new samples, duplicate-safe, {TAGS * seconds:,} at a time"
        texts = f"{ours:,.0f} a second, {ours / bare:.2f}x", f"{bare:,.0f} a second by bare binary COPY"
        target = f"{LEAST_RATIO}x or better", judged(ours / bare >= LEAST_RATIO)
        yield Row(work, *texts, *target) if seconds > 1 else Row(work, *texts)


async def _rates(rig: Rig, seconds: int, batches: int) -> tuple[float, float]:
    """Both write to the same table in turns, a transaction for each batch. The first turn warms up."""
    async with rig.database(workload.plant(TAGS)) as database, database.bare() as bare:
        ids, values = np.array(list(database.stored.tag_ids.values())), workload.pressures(TAGS, seconds)
        times = int(time.time()) - np.arange(2 * (batches + 1) * seconds)[::-1].reshape(-1, 2, seconds)

        async def store(by_tag_id: dict[int, Series]) -> int:
            async with database.engine.begin() as connection:
                return await samples.write(connection, database.stored.id, by_tag_id)

        taken = []
        for ours, theirs in times:
            batch = {tag_id: Series.of(floats(ours), row) for tag_id, row in zip(ids.tolist(), values, strict=True)}
            source = workload.packed(ids, theirs, values)
            taken.append((await rig.timed(store(batch)), await rig.timed(workload.bare_copy(bare, source))))
        require(await store(batch) == 0, "Samples that were sent again counted as new.")
        require(await database.value("SELECT count(*) FROM samples") == times.size * TAGS, "Samples are missing.")
    ours_s, bare_s = np.sum(taken[1:], axis=0)
    return batches * values.size / ours_s, batches * values.size / bare_s
