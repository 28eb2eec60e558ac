"""Runs each of a plant's drivers for ever, and records their outages."""

import asyncio
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.acquisition.cancellation import raise_if_cancelled
from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.drivers import make_driver
from heliowatch.acquisition.intake import Intake
from heliowatch.acquisition.problems import describe_outage
from heliowatch.acquisition.spool import Entry, open_spool
from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock, to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import plants
from heliowatch.storage.sources import SourceState

log = logging.getLogger(__name__)
_FIRST_WAIT_S = 0.25
_LONGEST_WAIT_S = 3.0


async def read_sources(intake: Intake, clock: Clock) -> None:
    async with asyncio.TaskGroup() as group:
        for name in intake.plant.sources:
            group.create_task(_Supervised(name, intake, clock).run())


async def run_acquisition(engine: AsyncEngine, plant: Plant, clock: Clock) -> None:
    """Acquisition by itself, with no lease and a spool that ends with it. For replays."""
    async with engine.begin() as connection:
        await plants.register(connection, plant)
    registered = asyncio.Event()
    registered.set()
    with tempfile.TemporaryDirectory() as folder, open_spool(Path(folder), plant.id, 10**9) as spool:
        intake = Intake(engine, plant, clock, spool)
        async with asyncio.TaskGroup() as group:
            group.create_task(read_sources(intake, clock))
            await intake.run(registered)


class _Supervised:
    """One source: its driver's sink, and the loop that restarts it."""

    def __init__(self, name: str, intake: Intake, clock: Clock) -> None:
        settings = intake.plant.sources[name]
        self._intake = intake
        self._clock = clock
        self._driver = make_driver(intake.plant, settings, clock)
        self._state = SourceState(name, settings.protocol, False, "Connecting.")
        self._was_down = False
        self._wait_s = _FIRST_WAIT_S
        # The time of each tag's last sample, if a source's clock that runs a little fast has put it in the future.
        self._ahead: dict[str, float] = {}
        intake.set_state(self._state)

    async def run(self) -> None:
        while True:
            try:
                await self._driver.run(self)
            except Exception as error:  # whatever a link or its library does, the answer is a new attempt
                self._down(error)
            except asyncio.CancelledError:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                self._down(ConnectionError("the connection was closed"))
            raise_if_cancelled()
            await asyncio.sleep(self._wait_s)
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)

    def _down(self, error: Exception) -> None:
        problem = describe_outage(error)
        if self._state.connected:
            # Ends the hold on each tag's last value now, rather than at its maximum age.
            now = self._clock.now()
            ends = {tag: max(now, self._ahead.get(tag, 0) + 1e-3) for tag in self._driver.tags}
            self._intake.add([Sample(tag, end, None, Quality.LINK_DOWN) for tag, end in ends.items()])
            self._ahead.clear()
        if not self._was_down:
            log.warning(
                "Source %s of %s is down, and will be retried. %s", self._state.name, self._intake.plant.id, problem
            )
        self._was_down = True
        self._set(False, problem)

    def _set(self, connected: bool, problem: str | None) -> None:
        if problem:
            # It may quote a peer's bytes, and PostgreSQL's text takes neither NUL nor half a surrogate pair.
            problem = problem.replace("\0", "\\0").encode(errors="backslashreplace").decode()
        if problem and problem != self._state.problem:
            self._state = replace(self._state, last_error=problem, last_error_time=to_datetime(self._clock.now()))
        self._state = replace(self._state, connected=connected, problem=problem)
        self._intake.set_state(self._state)

    def alive(self, problem: str | None = None) -> None:
        if self._was_down:
            log.info("Source %s of %s is up.", self._state.name, self._intake.plant.id)
        self._was_down, self._wait_s = False, _FIRST_WAIT_S
        self._set(True, problem)

    def samples(self, samples: Sequence[Sample]) -> None:
        now = self._clock.now()
        self._ahead |= {sample.tag: sample.time for sample in samples if sample.time > now}
        self._intake.add(samples)

    async def frame(self, frame: Frame) -> None:
        await self._intake.keep(Entry.of_frame(frame.time, frame.pixels_c, frame.camera))

    async def stored_frame_times(self, first: float, last: float, camera: str) -> set[float]:
        return await self._intake.stored_frame_times(first, last, camera)
