"""Runs each of a plant's drivers for ever, and records their outages."""

import asyncio
import logging
from collections.abc import Sequence

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.drivers import make_driver
from heliowatch.acquisition.writer import Writer
from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage import frames, plants
from heliowatch.storage.sources import SourceState

log = logging.getLogger(__name__)
_FIRST_WAIT_S = 0.25
_LONGEST_WAIT_S = 3.0


async def run_acquisition(engine: AsyncEngine, plant: Plant, clock: Clock) -> None:
    async with engine.begin() as connection:
        stored = await plants.register(connection, plant)
    writer = Writer(engine, stored, clock)
    async with asyncio.TaskGroup() as group:
        group.create_task(writer.run())
        for name in plant.sources:
            group.create_task(_Supervised(engine, plant, name, writer, clock).run())


class _Supervised:
    """One source: its driver's sink, and the loop that restarts it."""

    def __init__(self, engine: AsyncEngine, plant: Plant, name: str, writer: Writer, clock: Clock) -> None:
        self._engine = engine
        self._plant_id = plant.id
        self._writer = writer
        self._clock = clock
        self._driver = make_driver(plant, plant.sources[name], clock)
        self._state = SourceState(name, plant.sources[name].protocol, False, "Connecting.")
        self._was_down = False
        self._wait_s = _FIRST_WAIT_S

    async def run(self) -> None:
        self._writer.set_state(self._state)
        while True:
            try:
                await self._driver.run(self)
            except Exception as error:  # whatever a link or its library does, the answer is a new attempt
                self._down(error)
            except asyncio.CancelledError:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                self._down(ConnectionError("the connection was closed"))
            await asyncio.sleep(self._wait_s)
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)

    def _down(self, error: Exception) -> None:
        cause = "no answer in time" if isinstance(error, TimeoutError) else str(error).partition("\n")[0]
        problem = cause if isinstance(error, HeliowatchError) else f"No connection: {cause or type(error).__name__}."
        if self._state.connected:
            # Ends the hold on each tag's last value now, rather than at its maximum age.
            now = self._clock.now()
            self.samples([Sample(tag, now, None, Quality.LINK_DOWN) for tag in self._driver.tags])
        if not self._was_down:
            log.warning("Source %s of %s is down, and will be retried. %s", self._state.name, self._plant_id, problem)
        self._was_down = True
        self._set(False, problem)

    def _set(self, connected: bool, problem: str | None) -> None:
        self._state = SourceState(self._state.name, self._state.protocol, connected, problem)
        self._writer.set_state(self._state)

    def alive(self, problem: str | None = None) -> None:
        if self._was_down:
            log.warning("Source %s of %s is up.", self._state.name, self._plant_id)
        self._was_down, self._wait_s = False, _FIRST_WAIT_S
        self._set(True, problem)

    def samples(self, samples: Sequence[Sample]) -> None:
        self._writer.add(samples)

    async def frame(self, frame: Frame) -> None:
        async with self._engine.begin() as connection:
            await frames.write(connection, self._plant_id, [frame])

    async def stored_frame_times(self, first: float, last: float) -> set[float]:
        async with self._engine.connect() as connection:
            return set((await frames.read(connection, self._plant_id, first, last)).time.tolist())
