"""What the simulator's servers have in common, whatever their protocol."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.link import Link

SKEW_S = 7200
EVERY_PROTOCOL = frozenset({Fault.DOWN, Fault.STALL, Fault.MISSING_TAG, Fault.CONSTANT, Fault.GARBAGE})
WITH_TIMESTAMPS = frozenset({Fault.CLOCK_AHEAD, Fault.CLOCK_BEHIND, Fault.NO_TIMESTAMPS})


@dataclass(frozen=True)
class Guard:
    """What a server demands. With a certificate it encrypts; with `trusted` it admits only that client."""

    user: str | None = None
    password: str | None = field(default=None, repr=False)
    certificate: Path | None = None
    private_key: Path | None = None
    trusted: Path | None = None


class PlantServer(ABC):
    """A real server on loopback. Entering it opens the port, with the first values in place.

    Faults may overlap. Those that affect a single tag affect `victim`, which starts as the last of the tags.
    """

    protocol: ClassVar[str]
    usual_port: ClassVar[int]
    possible_faults: ClassVar[frozenset[Fault]]

    def __init__(self, port: int, values: Mapping[str, float], time: float, guard: Guard | None = None) -> None:
        self.link = Link(port)
        self.values = dict(values)
        self.time = time
        self.victim = list(values)[-1]
        self.faults: set[Fault] = set()
        self._guard = guard or Guard()
        self._turn = asyncio.Lock()
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self) -> Self:
        async with contextlib.AsyncExitStack() as stack:
            self.link.server_port = await stack.enter_async_context(self._serving())
            stack.push_async_callback(self.link.cut)
            await self.link.open()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    @property
    def port(self) -> int:
        return self.link.port

    @abstractmethod
    def source(self) -> dict[str, Any]:
        """The table `[sources.NAME]` of a plant file that reads every tag from here, apart from any `Guard`."""

    async def publish(self, values: Mapping[str, float], time: float) -> None:
        async with self._turn:
            sent = {tag: value for tag, value in values.items() if not self._suffers(tag, Fault.CONSTANT)}
            self.values |= sent
            self.time = time
            await self._send(sent)

    async def inject(self, fault: Fault) -> None:
        await self._switch(fault, on=True)

    async def clear(self, fault: Fault) -> None:
        await self._switch(fault, on=False)

    @contextlib.asynccontextmanager
    async def suffering(self, fault: Fault) -> AsyncIterator[None]:
        await self.inject(fault)
        try:
            yield
        finally:
            await self.clear(fault)

    @classmethod
    def check_possible(cls, fault: Fault) -> None:
        if fault not in cls.possible_faults:
            possible = ", ".join(each for each in Fault if each in cls.possible_faults)
            raise HeliowatchError(f"The fault {fault} cannot happen over {cls.protocol}. These can: {possible}.")

    async def _switch(self, fault: Fault, *, on: bool) -> None:
        self.check_possible(fault)
        async with self._turn:
            if on == (fault in self.faults):
                return
            self.faults ^= {fault}
            if fault is Fault.STALL:
                (self.link.flowing.clear if on else self.link.flowing.set)()
            if Fault.DOWN in self.faults:
                await self.link.cut()
            await self._apply(fault, on=on)
            if Fault.DOWN not in self.faults:
                await self.link.open()

    def _suffers(self, tag: str, fault: Fault) -> bool:
        return tag == self.victim and fault in self.faults

    @property
    def _stamp(self) -> float | None:
        if Fault.NO_TIMESTAMPS in self.faults:
            return None
        return self.time + SKEW_S * ((Fault.CLOCK_AHEAD in self.faults) - (Fault.CLOCK_BEHIND in self.faults))

    @abstractmethod
    def _serving(self) -> contextlib.AbstractAsyncContextManager[int]:
        """Runs the server behind the link, and gives its port."""

    @abstractmethod
    async def _send(self, values: Mapping[str, float]) -> None: ...

    @abstractmethod
    async def _apply(self, fault: Fault, *, on: bool) -> None:
        """Whatever has to happen at once when a fault starts or ends."""
