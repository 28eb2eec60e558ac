import asyncio
import contextlib
import inspect
import time

from heliowatch.clock import Clock


class SteppedClock(Clock):
    """Stands still until a test moves it, and wakes its sleepers one at a time."""

    def __init__(self, now):
        self.time = float(now)
        self._sleepers = {}
        self._changed = asyncio.Event()

    def now(self):
        return self.time

    async def sleep(self, seconds):
        alarm = asyncio.get_running_loop().create_future()
        self._sleepers[alarm] = self.time + seconds
        self._changed.set()
        try:
            await alarm
        finally:
            self._sleepers.pop(alarm, None)

    async def run_until(self, end, sleepers):
        """Time moves on only while that many tasks are asleep, so none of them can miss a tick."""
        while True:
            async with asyncio.timeout(60):
                while len(self._sleepers) < sleepers:
                    self._changed.clear()
                    await self._changed.wait()
            alarm = min(self._sleepers, key=self._sleepers.get)
            if self._sleepers[alarm] > end:
                self.time = float(end)
                return
            self.time = self._sleepers.pop(alarm)
            alarm.set_result(None)


async def eventually(condition, patience_s=30):
    """Waits for a true result, and returns it."""
    async with asyncio.timeout(patience_s):
        while True:
            result = condition()
            if result := (await result if inspect.isawaitable(result) else result):
                return result
            await asyncio.sleep(0.02)


def wait_for(condition, patience_s=90):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)
    return result


@contextlib.asynccontextmanager
async def running(*coroutines):
    """Runs them in the background. Any failure of theirs is raised at the end."""
    tasks = [asyncio.ensure_future(coroutine) for coroutine in coroutines]
    try:
        yield
    finally:
        for task in reversed(tasks):
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
