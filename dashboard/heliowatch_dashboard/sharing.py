"""Does once what many screens need at the same moment."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

ResultT = TypeVar("ResultT")


@dataclass(frozen=True)
class _Flight:
    task: asyncio.Future[Any]
    until: float

    def serves(self, now: float) -> bool:
        return not self.task.done() or (not self.task.cancelled() and not self.task.exception() and now < self.until)


class Sharing:
    """Only for what every viewer may read: the work runs in the name of whoever asked first, and the door has let in
    each of the others. Nobody may change a result.

    A failure that `is_personal` is not passed on: each of the others then tries in their own name.
    """

    def __init__(self, is_personal: Callable[[BaseException], bool], now: Callable[[], float] = time.monotonic) -> None:
        self._is_personal, self._now = is_personal, now
        self._flights: dict[Hashable, _Flight] = {}

    async def once(self, key: Hashable, life_s: float, work: Callable[[], Awaitable[ResultT]]) -> ResultT:
        """The result of the same work if that is under way, or began less than `life_s` ago."""
        now = self._now()
        self._flights = {each: flight for each, flight in self._flights.items() if flight.serves(now)}
        if is_first := key not in self._flights:
            self._flights[key] = _Flight(asyncio.ensure_future(work()), now + life_s)
        flight = self._flights[key]
        await asyncio.wait([flight.task])  # which goes on for the others if this asker leaves
        if not is_first and (error := flight.task.exception()) and self._is_personal(error):
            return await work()
        result: ResultT = flight.task.result()
        return result
