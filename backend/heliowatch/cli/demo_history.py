"""Fills in the demo's past, in a process of its own so that the live page does not wait for it."""

import asyncio
import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch import processes
from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.recording import Series
from heliowatch.clock import Clock
from heliowatch.storage import frames, samples
from heliowatch.storage.database import open_database
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import write_tags
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation

_HISTORY_S = 48 * 3600
_FIRST_PIECE_S, _PIECE_S = 4500, 12 * 3600
_SAMPLE_PERIOD_S, _FRAME_PERIOD_S = 5, 30


@dataclass(frozen=True)
class Past:
    """`kept` is the extent of what earlier runs left."""

    url: str
    stored: StoredPlant
    started: int
    weather: scenarios.Weather | None
    kept: tuple[float, float] | None

    def start(self) -> subprocess.Popen[bytes]:
        with tempfile.TemporaryFile() as orders:
            pickle.dump(self, orders)
            orders.seek(0)
            return processes.start([sys.executable, "-P", "-m", __name__], orders=orders)

    async def fill(self) -> None:
        plant, scenario = self.stored.plant, scenarios.starting(self.started, self.weather)
        assert plant.camera is not None
        async with open_database(self.url) as engine:
            for start, end in self._pieces(await self._first_live_time(engine)):
                past = history.record(Simulation(plant, scenario, start), end, _SAMPLE_PERIOD_S, _FRAME_PERIOD_S)
                tags = {name: Series.of(past.time, values) for name, values in past.tags.items()}
                reduced = [reduce_frame(plant.camera, time, pixels) for time, pixels in past.frames.items()]
                async with engine.begin() as connection:
                    await write_tags(connection, self.stored, tags)
                    await frames.write(connection, plant.id, reduced)
                os.nice(5)  # the first piece gives the live page its pairs; the rest can wait for it

    async def _first_live_time(self, engine: AsyncEngine) -> int:
        tag_id = self.stored.measuring_tag_ids[0]
        while True:
            async with engine.connect() as connection:
                found = (await samples.read(connection, [tag_id], self.started, Clock().now(), 1))[tag_id]
            if found.time.size:
                return int(found.time[0])
            await asyncio.sleep(0.1)

    def _pieces(self, live: int) -> Iterator[tuple[int, int]]:
        """Newest first, so that the next start can go on where an interrupted one stopped."""
        oldest = live - _HISTORY_S
        first, last = map(int, self.kept or (oldest, oldest))
        length_s = _FIRST_PIECE_S
        for after, before in ((max(last, oldest), live), (oldest, first)):
            start, end = (time - time % _SAMPLE_PERIOD_S for time in (after, before - 1))
            while end > start:
                yield max(start, end - length_s), end
                end, length_s = end - length_s, _PIECE_S


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(pickle.load(sys.stdin.buffer).fill())
