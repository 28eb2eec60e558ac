"""Time, in seconds since the Unix epoch. The clock is injected so that a replay can run faster than the wall's."""

import asyncio
import math
import time
from datetime import UTC, datetime

# How far ahead of ours a source's or a camera's clock may run before its data counts as from the future.
CLOCK_LEEWAY_S = 5


class Clock:
    def now(self) -> float:
        return time.time()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def tick(self, period_s: float, offset_s: float = 0.0) -> None:
        """Wait until `offset_s` past the next whole multiple of the period."""
        now = self.now()
        # A timer may fire a hair early; without the margin that tick would come twice.
        periods = math.floor((now - offset_s) / period_s + 0.01) + 1
        await self.sleep(periods * period_s + offset_s - now)


def to_datetime(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
