"""Runs a plant's drivers for a moment, with no database, to see what they get."""

import asyncio
import contextlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.drivers import make_driver
from heliowatch.acquisition.problems import describe_outage
from heliowatch.analysis.frames import Frame
from heliowatch.clock import Clock
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.plant.sources import FolderSource

# A clock that is behind shows only in a value that changes, so more than one poll is needed.
_LEAST_S = 2.5


@dataclass
class Findings:
    """What one source gave. It is its driver's sink."""

    tags: Collection[str]
    answered: bool = False
    outage: str | None = None
    problem: str | None = None
    newest: dict[str, Sample] = field(default_factory=dict)
    # The newest two, the newest first. `rested` is whether the driver has finished a scan since the last of them.
    frames: list[Frame] = field(default_factory=list)
    rested: bool = False

    @property
    def newest_frame(self) -> Frame | None:
        return self.frames[0] if self.frames else None

    def samples(self, samples: Sequence[Sample]) -> None:
        for sample in samples:
            if sample.time >= self.newest.get(sample.tag, sample).time:
                self.newest[sample.tag] = sample

    async def frame(self, frame: Frame) -> None:
        self.frames, self.rested = sorted([frame, *self.frames], key=lambda each: -each.time)[:2], False

    async def stored_frame_times(self, first: float, last: float, camera: str) -> set[float]:
        return set()

    def alive(self, problem: str | None = None) -> None:
        self.answered, self.rested, self.problem = True, True, problem


async def survey(plant: Plant, clock: Clock, patience_s: float) -> dict[str, Findings]:
    """One attempt at each source. Returns as soon as everything has been heard."""
    found = await asyncio.gather(*(_listen(plant, name, clock, patience_s) for name in plant.sources))
    return dict(zip(plant.sources, found, strict=True))


async def _listen(plant: Plant, name: str, clock: Clock, patience_s: float) -> Findings:
    settings = plant.sources[name]
    # A monitor may be running: its frames must stay, and a broker would throw it out for a namesake.
    harmless = {"after_reading": "keep", "client_id": None}
    settings = settings.model_copy(update={key: value for key, value in harmless.items() if hasattr(settings, key)})
    driver = make_driver(plant, settings, clock)
    findings, began = Findings(driver.tags), clock.now()

    def complete(now: float) -> bool:
        if isinstance(settings, FolderSource):
            frame, enough = findings.newest_frame, findings.rested or len(findings.frames) > 1
            return bool(frame and enough and now - frame.time <= sight_named(plant, frame.camera).settings.max_age_s)
        fresh = {tag for tag, sample in findings.newest.items() if now - sample.time <= plant.tags[tag].max_age_s}
        return now - began >= _LEAST_S and fresh >= set(driver.tags)

    task = asyncio.create_task(driver.run(findings))
    try:
        while (
            not task.done() and clock.now() - began < patience_s and not (findings.answered and complete(clock.now()))
        ):
            await asyncio.wait([task], timeout=0.1)
        if task.done():
            cause = ConnectionError("the connection was closed") if task.cancelled() else task.exception()
            findings.outage = describe_outage(cause or ConnectionError())
        elif not findings.answered and not findings.newest_frame:
            findings.outage = describe_outage(TimeoutError())
    finally:
        task.cancel()
        with contextlib.suppress(Exception, asyncio.CancelledError):
            await task
    return findings
