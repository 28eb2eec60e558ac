"""Applies one fault at a time, and times the recovery."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from datetime import datetime

from benchmarks.faults.monitor import Monitor
from benchmarks.faults.plant import MAX_AGE_S, PUSHED_TAG, FaultyPlant
from heliowatch_simulators.faults import Fault

_FAULT_S = MAX_AGE_S + 2
_PATIENCE_S = 45
# While one of these lasts, the source's samples cannot reach acquisition.
_CUTTING = {Fault.DOWN, Fault.STALL, Fault.LATE_REPLY, Fault.BYTE_ORDER, Fault.RETAINED}
# These must change nothing, so there is nothing to report.
_HARMLESS = {Fault.CONSTANT, Fault.NO_TIMESTAMPS, Fault.NAMESPACE_SHIFT}


@dataclass(frozen=True)
class Outcome:
    """`shown` says whether the API told the truth while the fault lasted."""

    name: str
    shown: bool
    recovery_s: float


async def wait_until(condition: Callable[[], Awaitable[bool]], patience_s: float = _PATIENCE_S) -> float:
    """How long it took, or infinity."""
    start = time.monotonic()
    while time.monotonic() - start < patience_s:
        if await condition():
            return time.monotonic() - start
        await asyncio.sleep(0.25)
    return math.inf


class Trials:
    def __init__(self, plant: FaultyPlant, monitor: Monitor) -> None:
        self._plant = plant
        self._monitor = monitor
        # Spans in which a tag's samples could not be had, or were rightly held at an old value.
        self.cut_off: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.constant: dict[str, list[tuple[float, float]]] = defaultdict(list)

    async def flowing_since(self, since: float, protocols: Sequence[str]) -> bool:
        """Whether numbers published after that time, and KPIs for later seconds, can be read from the API."""
        tags, latest = await self._monitor.get("/tags"), await self._monitor.get("/kpis/latest")
        if not (tags and latest and latest["time"] and datetime.fromisoformat(latest["time"]).timestamp() > since):
            return False
        numbers = [tag["value"] for tag in tags["items"] if tag["name"].startswith(tuple(protocols))]
        return all(self._plant.published.get(number, 0) > since for number in numbers)

    async def _try(
        self,
        name: str,
        fault: AbstractAsyncContextManager[None],
        shown: Callable[[], Awaitable[bool]],
        protocols: Sequence[str],
        *,
        cuts: bool = False,
    ) -> Outcome:
        # What was published just before may not have been polled yet.
        start = time.time() - 1
        async with fault:
            await asyncio.sleep(_FAULT_S)
            was_shown = await wait_until(shown, 20) < math.inf
        end = time.time()
        recovery_s = await wait_until(lambda: self.flowing_since(end, protocols))
        for protocol in protocols if cuts else ():
            self.cut_off[f"{protocol}_count"].append((start, time.time()))
        return Outcome(name, was_shown, recovery_s)

    async def at_source(self, protocol: str, fault: Fault) -> Outcome:
        async def shown() -> bool:
            tags, sources = await self._monitor.get("/tags"), await self._monitor.get("/sources")
            if not (tags and sources):
                return False
            victim = next(tag for tag in tags["items"] if tag["name"] == f"{protocol}_victim")
            problem = next(source["problem"] for source in sources["items"] if source["name"] == protocol) or ""
            if fault in (Fault.CLOCK_AHEAD, Fault.CLOCK_BEHIND):
                return victim["quality"] == "good" and "clock" in problem
            return bool(victim["quality"] == "good") == (fault in _HARMLESS)

        start, server = time.time(), self._plant.servers[protocol]
        name = f"{protocol}: {fault}"
        outcome = await self._try(name, server.suffering(fault), shown, [protocol], cuts=fault in _CUTTING)
        if fault is Fault.CONSTANT:
            self.constant[f"{protocol}_victim"].append((start, time.time()))
        return outcome

    async def silent_tag(self) -> Outcome:
        @contextlib.asynccontextmanager
        async def silence() -> AsyncIterator[None]:
            self._plant.silent = True
            yield
            self._plant.silent = False

        async def shown() -> bool:
            latest = await self._monitor.get("/kpis/latest")
            return bool(latest) and PUSHED_TAG in (latest["kpis"]["loss_semi_analytical"]["reason"] or "")

        return await self._try("push: a tag falls silent", silence(), shown, list(self._plant.servers))

    async def database_away(self, *, killed: bool) -> Outcome:
        async def shown() -> bool:
            spool = (await self._monitor.webs["acquisition"].get("/spool")).json()
            return bool(spool["samples"] and spool["frames"] and spool["fault"])

        fault = self._monitor.database_killed() if killed else self._monitor.database_frozen()
        return await self._try(
            "database: " + ("kill -9" if killed else "frozen"), fault, shown, list(self._plant.servers)
        )

    async def kill(self, part: str) -> Outcome:
        async def shown() -> bool:
            latest, tags = await self._monitor.get("/kpis/latest"), await self._monitor.get("/tags")
            if part == "acquisition":
                return bool(tags) and {tag["quality"] for tag in tags["items"] if "victim" in tag["name"]} == {"stale"}
            return latest is None if part == "api" else bool(latest) and latest["age_s"] > _FAULT_S - 2

        protocols = list(self._plant.servers)
        return await self._try(
            f"{part}: kill -9", self._monitor.killed(part), shown, protocols, cuts=part == "acquisition"
        )

    async def kill_while_spooling(self) -> Outcome:
        """What acquisition acknowledged while the database was away must outlive it."""

        @contextlib.asynccontextmanager
        async def fault() -> AsyncIterator[None]:
            async with self._monitor.database_killed():
                yield
                killed.append(time.time() - 1)
                async with self._monitor.killed("acquisition"):
                    pass

        async def shown() -> bool:
            return bool((await self._monitor.webs["acquisition"].get("/spool")).json()["samples"])

        killed: list[float] = []
        outcome = await self._try(
            "acquisition: kill -9 with data in its spool", fault(), shown, list(self._plant.servers)
        )
        for protocol in self._plant.servers:
            self.cut_off[f"{protocol}_count"].append((killed[0], time.time()))
        return outcome
