"""Sets what the database holds against what the plant sent."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncConnection

from benchmarks.faults.plant import TIMEOUT_S, FaultyPlant
from benchmarks.faults.trials import Trials
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.analysis.screening import screen
from heliowatch.arrays import floats
from heliowatch.storage import frames, samples, tables
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording

# A number stands for a second, and a reply may take until the time-out.
_OLDEST_S = 1 + TIMEOUT_S + 0.5


@dataclass(frozen=True)
class Account:
    """`wrong` are values that were believed, but were not the plant's at that time."""

    name: str
    acknowledged: int
    stored: int
    lost: int
    duplicated: int
    wrong: int

    @property
    def passed(self) -> bool:
        return self.acknowledged > 0 and self.lost == self.duplicated == self.wrong == 0

    @classmethod
    def of(cls, name: str, acknowledged: Iterable[float], stored: Iterable[float], wrong: int) -> "Account":
        owed, counts = set(acknowledged), Counter(stored)
        return cls(name, len(owed), len(counts), len(owed - counts.keys()), counts.total() - len(counts), wrong)


def _within(time: float, spans: Sequence[tuple[float, float]]) -> bool:
    return any(start <= time <= end for start, end in spans)


async def accounts(
    connection: AsyncConnection, stored: StoredPlant, plant: FaultyPlant, trials: Trials, start: float, end: float
) -> list[Account]:
    """A polled or subscribed number counts as acknowledged if acquisition was up and its link whole at the time."""

    async def believed(tag: str) -> list[tuple[float, float]]:
        (raw,) = (await samples.read(connection, [stored.tag_ids[tag]], 0, 2 * end)).values()
        series = screen(stored.plant, tag, raw)
        good = np.isfinite(series.value)
        return list(zip(series.time[good].tolist(), series.value[good].tolist(), strict=True))

    def is_wrong(tag: str, time: float, number: float) -> bool:
        sent = plant.published.get(int(number)) if number.is_integer() else None
        if sent is None or time < sent - 0.01:
            return True
        return sent + _OLDEST_S < time < end and not _within(time, trials.constant[tag])

    pushed = [number for _, number in await believed("push_count")]
    times = (await frames.read(connection, stored.id, 0, 2 * end)).time.tolist()
    found = [
        Account.of("push", plant.acknowledged, pushed, len(set(pushed) - plant.acknowledged)),
        Account.of("frames", plant.frame_times, times, len(set(times) - plant.frame_times)),
    ]
    for protocol in plant.servers:
        count, victim = f"{protocol}_count", f"{protocol}_victim"
        owed = [
            n for n, time in plant.published.items() if start < time < end and not _within(time, trials.cut_off[count])
        ]
        wrong = sum([is_wrong(tag, *sample) for tag in (count, victim) for sample in await believed(tag)])
        numbers = [number for _, number in await believed(count)]
        # Polling reads each number several times on purpose.
        found.append(Account.of(protocol, owed, numbers if protocol == "mqtt" else set(numbers), wrong))
    return found


async def kpis_against_an_undisturbed_run(connection: AsyncConnection, stored: StoredPlant) -> tuple[int, int]:
    """How many values one uninterrupted analysis of the stored samples gives, and how many stored ones differ."""
    extent = await samples.extent(connection, stored.measuring_tag_ids)
    assert extent is not None
    first, last = map(int, extent)
    recording = await read_recording(connection, stored, first, last + 1)
    expected, _ = analyse_span(stored.plant, recording, Span.plan(stored.plant, first, last, last, []))
    rows = {int(row["time"].timestamp()): row for row in (await connection.execute(select(tables.kpis))).mappings()}
    differing = len(rows.keys() ^ set(expected.time.tolist()))
    for name, column in expected.kpis.items():
        for key, values in ((name, column.value), (f"{name}_u", column.u)):
            found = floats([rows[time][key] if time in rows else None for time in expected.time.tolist()])
            differing += int((~np.isclose(found, values, rtol=1e-6, atol=0, equal_nan=True)).sum())
    return sum(int(np.isfinite(column.value).sum()) for column in expected.kpis.values()), differing
