"""Gives freed memory back to the system. glibc keeps the gaps between what is in use, and threads widen them."""

import asyncio
import ctypes
import sys

_PERIOD_S = 10


def give_back() -> None:
    """Does nothing with another C library."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


async def keep_giving_back() -> None:
    while True:
        await asyncio.sleep(_PERIOD_S)
        await asyncio.to_thread(give_back)
