"""Keeps the garbage collector from searching the loaded libraries, which is a quarter of a short command's time."""

import atexit
import gc
from collections.abc import Mapping
from functools import cache

# Young collections before the first full one: enough to load every library.
_FIRST_FULL_AFTER = 100


@cache
def spare_start_and_exit() -> None:
    """From the first full collection until the exit, the collector runs as usual."""
    usual = gc.get_threshold()

    def restore(phase: str, info: Mapping[str, int]) -> None:
        if phase == "stop" and info["generation"] == 2:
            gc.set_threshold(*usual)
            gc.callbacks.remove(restore)

    gc.set_threshold(*usual[:2], _FIRST_FULL_AFTER)
    gc.callbacks.append(restore)
    atexit.register(gc.freeze)
