"""Stops a long-running command cleanly on Ctrl-C, SIGTERM or a closed terminal."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Coroutine, Iterable, Iterator
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
GRACE_S, _INSISTING_S = 10.0, 2.0


def _ignore_signals() -> None:
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


@contextlib.contextmanager
def _handled(numbers: Iterable[signal.Signals], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Puts the earlier handlers back afterwards, unless signals are being ignored by then."""
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, before in earlier.items():
            if signal.getsignal(number) is handler:
                signal.signal(number, before)


def _heeded(number: signal.Signals) -> bool:
    return signal.getsignal(number) != signal.SIG_IGN


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """The first signal unwinds the block quietly. Later ones are ignored, so that the clean-up finishes."""

    def interrupt(number: int, frame: object) -> None:
        _ignore_signals()
        raise KeyboardInterrupt

    numbers = [number for number in _SIGNALS if number != signal.SIGHUP or _heeded(number)]  # nohup means it
    with contextlib.suppress(KeyboardInterrupt), _handled(numbers, interrupt):
        yield


def run_until_signal(work: Coroutine[Any, Any, None]) -> None:
    """Inside `stopping_on_signals`: a signal cancels the work, rather than interrupting it at any line."""

    async def main() -> None:
        waiting, task, loop = asyncio.current_task(), asyncio.ensure_future(work), asyncio.get_running_loop()

        def insist() -> None:
            """Clean-up that waits for a frozen peer gives up when it is cancelled again."""
            for each in asyncio.all_tasks() - {waiting}:
                each.cancel()
            loop.call_later(_INSISTING_S, insist)

        def cancel(number: int, frame: object) -> None:
            _ignore_signals()
            loop.call_soon_threadsafe(task.cancel)
            loop.call_soon_threadsafe(loop.call_later, GRACE_S, insist)

        with _handled(filter(_heeded, _SIGNALS), cancel), contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(main())
