"""Lets a driver stop even when its library has swallowed the cancellation."""

import asyncio


def raise_if_cancelled() -> None:
    """The protocol libraries use `wait_for`, which in Python 3.11 drops a cancellation that arrives with a reply."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
