import asyncio
import inspect
import time

from benchmarks.stepping import SteppedClock, running

__all__ = ["SteppedClock", "eventually", "running", "wait_for"]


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
