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

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch import processes
from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.recording import Series
from heliowatch.api import outcomes
from heliowatch.clock import Clock
from heliowatch.storage import frames, samples, tests
from heliowatch.storage.database import open_database
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import write_tags
from heliowatch.storage.tests import Definition
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation

_HISTORY_S = 48 * 3600
_FIRST_PIECE_S, _PIECE_S = 4500, 12 * 3600
_SAMPLE_PERIOD_S, _FRAME_PERIOD_S = 5, 30
_ROUND_S = 2880


def finished_tests(started: int) -> list[Definition]:
    """Two rounds of each programme of `scenarios.demo`, late in the morning: today's cold, and yesterday's hot."""
    found = []
    for case, programme, hours_ago in (("Cold", scenarios.COLD, 4.2), ("Hot", scenarios.HOT, 27.8)):
        start = int(started - hours_ago * 3600) // _ROUND_S * _ROUND_S
        fluxes = programme.fluxes_kw_m2
        notes = (
            f"Simulated, at a temperature case of Fernandez-Torrijos et al. 2022. Two rounds of {len(fluxes)} flux "
            f"steps from about {min(fluxes):g} to {max(fluxes):g} kW/m², with a thin cloud in each round."
        )
        name = f"{case} case, {programme.t_in_c:g} to {programme.t_out_c:g} °C"
        found.append(Definition(name, notes, start, start + 2 * _ROUND_S))
    return found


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
                    await self.name_tests(connection, start, end)
                os.nice(5)  # the first piece gives the live page its pairs; the rest can wait for it

    async def name_tests(self, connection: AsyncConnection, start: int, end: int) -> None:
        """In the transaction that writes a test's first data, so it is made once, and stays away if it is deleted."""
        if self.weather:
            return
        taken = {test.definition.name for test in await tests.read(connection, self.stored.id)}
        for definition in finished_tests(self.started):
            if start < (definition.start or 0) <= end and definition.name not in taken:
                test = await tests.create(connection, self.stored.id, definition, Clock().now())
                await outcomes.save(connection, self.stored, test, "Saved when the demo first started.", Clock().now())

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
