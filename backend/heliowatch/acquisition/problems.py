"""Words what is wrong with a source."""

import socket
from collections.abc import Iterable, Sequence

from heliowatch.errors import HeliowatchError

_MOST_NAMED = 5
_REMEMBERED_S = 600
_PLAIN_CAUSES = {
    TimeoutError: "no answer in time",
    ConnectionRefusedError: "nothing listens at that address",
    socket.gaierror: "the host's name is not known",
}


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def joined(problems: Iterable[str | None]) -> str | None:
    return " ".join(filter(None, problems)) or None


def describe_outage(error: BaseException) -> str:
    cause = str(error).partition("\n")[0]
    if isinstance(error, HeliowatchError):
        return cause
    cause = next((words for kind, words in _PLAIN_CAUSES.items() if isinstance(error, kind)), cause)
    return f"No connection: {cause.rstrip('.') or type(error).__name__}."


class Tally:
    """Counts a mishap that is over in an instant, and keeps it in view long enough for someone to see it."""

    def __init__(self, one: str, many: str) -> None:
        self._one, self._many = one, many
        self._count = 0
        self._last = float("-inf")
        self._detail = ""

    def add(self, now: float, detail: str, count: int = 1) -> None:
        self._count += count
        self._last, self._detail = now, detail

    def problem(self, now: float) -> str | None:
        if now - self._last > _REMEMBERED_S:
            return None
        return f"{self._count} {self._one if self._count == 1 else self._many}. {self._detail}"
