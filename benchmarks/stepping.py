"""Runs the product's tasks against a clock that moves as fast as they can follow."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable

from heliowatch.clock import Clock


class SteppedClock(Clock):
    """Stands still until it is moved, and wakes its sleepers one at a time."""

    def __init__(self, now: float) -> None:
        self.time = float(now)
        self._sleepers: dict[asyncio.Future[None], float] = {}
        self._changed = asyncio.Event()

    def now(self) -> float:
        return self.time

    async def sleep(self, seconds: float) -> None:
        alarm = asyncio.get_running_loop().create_future()
        self._sleepers[alarm] = self.time + seconds
        self._changed.set()
        try:
            await alarm
        finally:
            self._sleepers.pop(alarm, None)

    async def run_until(self, end: float, sleepers: int) -> None:
        """Time moves on only while that many tasks are asleep, so none of them can miss a tick."""
        while True:
            async with asyncio.timeout(60):
                while len(self._sleepers) < sleepers:
                    self._changed.clear()
                    await self._changed.wait()
            alarm = min(self._sleepers, key=self._sleepers.__getitem__)
            if self._sleepers[alarm] > end:
                self.time = float(end)
                return
            self.time = self._sleepers.pop(alarm)
            alarm.set_result(None)


@contextlib.asynccontextmanager
async def running(*coroutines: Awaitable[object]) -> AsyncIterator[None]:
    """Runs them in the background. Any failure of theirs is raised at the end."""
    tasks = [asyncio.ensure_future(coroutine) for coroutine in coroutines]
    try:
        yield
    finally:
        for task in reversed(tasks):
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
