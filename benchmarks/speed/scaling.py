"""Ten times the tags, the history and the file: time may grow as the work does, and memory hardly at all."""

import time
from collections.abc import AsyncIterator, Iterator
from functools import partial

from benchmarks.speed import importing, plotting, pushing, workload
from benchmarks.speed.report import Row, duration, judged, require
from benchmarks.speed.rig import Database, Rig, Server, wait_until
from benchmarks.speed.workload import DAY_S, END
from heliowatch.clock import to_datetime

FACTOR = 10
# Work that grows exactly in proportion would otherwise fail every other run.
_NOISE = 1.1
_MOST_MEMORY_RATIO = 1.5
_Pair = tuple[float, float]


def _time(work: str, taken_s: _Pair, factor: float = FACTOR) -> Row:
    ratio, most = taken_s[1] / taken_s[0], factor * _NOISE
    figure = f"{duration(taken_s[1])}, {ratio:.2f}x"
    return Row(work, figure, f"{duration(taken_s[0])} at a tenth", f"at most {most:.3g}x", judged(ratio <= most))


def _memory(peak_bytes: _Pair) -> Row:
    small_mb, large_mb = (each / 1e6 for each in peak_bytes)
    figure, met = f"{large_mb:.0f} MB, {large_mb / small_mb:.2f}x", large_mb <= _MOST_MEMORY_RATIO * small_mb
    return Row(
        "Its peak memory", figure, f"{small_mb:.0f} MB at a tenth", f"at most {_MOST_MEMORY_RATIO}x", judged(met)
    )


def _tenfold(size: int) -> Iterator[int]:
    return iter((size, FACTOR * size))


async def _worked_off(database: Database) -> None:
    """Rollups that would wait a minute for their neighbours are made due at once."""
    async with database.bare() as bare:

        async def is_done() -> bool:
            await bare.execute(
                "UPDATE rollup_marks SET due = now() "
                "WHERE id IN (SELECT id FROM rollup_marks WHERE due > now() FOR UPDATE SKIP LOCKED)"
            )
            return not await bare.fetchval("SELECT EXISTS (SELECT FROM changes) OR EXISTS (SELECT FROM rollup_marks)")

        await wait_until(is_done, "The worker")


async def _of_tags(rig: Rig, tags: int, length_s: int) -> _Pair:
    document, first = workload.document(tags), int(time.time()) - length_s
    seconds = [range(second, second + 1) for second in range(first, first + length_s)]
    bodies = [pushing.as_json(pushing.batch(list(document["tags"]), each)) for each in seconds]
    async with rig.database(workload.plant(tags)) as database, rig.server(database, document=document) as server:
        taken_s = await rig.timed(pushing.send(server.api, "/samples", bodies)) + await rig.timed(_worked_off(database))
        rolled_up = await database.value("SELECT count(DISTINCT name) FROM rollups WHERE subject = 'tags'")
        require(rolled_up >= tags - len(database.stored.measuring_tag_ids), "Tags are missing from the rollups.")
        return taken_s, server.peak_bytes


async def measure_tags(rig: Rig) -> AsyncIterator[Row]:
    tags, length_s = rig.size((1000, 120), (100, 10))
    taken_s, peak_bytes = zip(*[await _of_tags(rig, count, length_s) for count in _tenfold(tags)], strict=True)
    yield _time(f"Taking in, analysing and rolling up {length_s} s of {FACTOR * tags:,} tags", taken_s)
    yield _memory(peak_bytes)


async def _export(server: Server, length_s: int) -> None:
    within = {"start": to_datetime(END - length_s).isoformat(), "end": to_datetime(END).isoformat()}
    async with server.api.stream("GET", "/export", params=within | {"tags": ",".join(plotting.NAMES)}) as reply:
        lines = sum([piece.count(b"\n") async for piece in reply.raise_for_status().aiter_bytes()])
    require(lines == length_s + 1, "The export is not whole.")


async def _of_history(rig: Rig, length_s: int) -> tuple[float, float, float, float]:
    async with rig.database(plotting.PLANT) as database, rig.server(database, "web", "worker") as server:
        await plotting.fill(database, END - length_s, END)
        rolling_s = await rig.timed(_worked_off(database))
        export_s = await rig.timed(_export(server, length_s))
        await database.value("VACUUM ANALYZE")
        (plot_s,) = await rig.medians(rig.size(41, 3), partial(plotting.plot, server, 3600))
        return rolling_s, export_s, plot_s, server.peak_bytes


async def measure_history(rig: Rig) -> AsyncIterator[Row]:
    length_s = rig.size(3 * DAY_S, 8640)
    found = [await _of_history(rig, each) for each in _tenfold(length_s)]
    rolling_s, export_s, plot_s, peak_bytes = zip(*found, strict=True)
    yield _time(f"Rolling up {FACTOR * length_s / DAY_S:g} days of {len(plotting.NAMES)} tags at 1 Hz", rolling_s)
    yield _time("Exporting them as CSV", export_s)
    yield _time("Plotting their last hour, which is no more work", plot_s, 1)
    yield _memory(peak_bytes)


async def measure_file(rig: Rig) -> AsyncIterator[Row]:
    megabytes, found = rig.size(100, 2), []
    for size in _tenfold(megabytes):
        with rig.folder() as folder:
            count = importing.write_log(path := folder / "log.csv", size)
            found.append(await importing.imported(rig, path, count))
    taken_s, peak_bytes = zip(*found, strict=True)
    yield _time(f"Importing a {FACTOR * megabytes:,} MB CSV", taken_s)
    yield _memory(peak_bytes)
