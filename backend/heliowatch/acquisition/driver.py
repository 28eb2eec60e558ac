"""The contract between a protocol driver and the supervisor that runs it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import Quality


@dataclass(frozen=True)
class Sample:
    """In the tag's own unit. `value` is None unless the quality is good."""

    tag: str
    time: float
    value: float | None
    quality: Quality


class Sink(Protocol):
    def samples(self, samples: Sequence[Sample]) -> None: ...

    async def frame(self, frame: Frame) -> None:
        """Returns once the frame is stored."""

    async def stored_frame_times(self, first: float, last: float, camera: str) -> set[float]: ...

    def alive(self, problem: str | None = None) -> None:
        """The source answers. `problem` is anything short of an outage that an engineer should know."""


class Driver(Protocol):
    """A driver only reads, and never retries: it raises, and the supervisor calls `run` again."""

    @property
    def tags(self) -> Collection[str]: ...

    async def run(self, sink: Sink) -> None: ...
