"""Runs a simulation in step with a clock, as a plant would appear: a server of tags and a folder of frames."""

import asyncio
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.clock import Clock, to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Episode
from heliowatch_simulators.servers import SERVERS
from heliowatch_simulators.simulation import Simulation

_LONGEST_CATCH_UP_S = 600


def export_frame(folder: Path, time: float, pixels_c: Floats) -> Path:
    """Written under a hidden name first, as a careful camera would."""
    path = folder / f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy"
    draft = folder / f".{path.name}"
    np.save(draft, pixels_c.astype(np.float32))
    return draft.rename(path)


async def run_live(
    simulation: Simulation,
    clock: Clock,
    port: int,
    folder: Path,
    period_s: float = 1,
    frame_period_s: float = 5,
    *,
    protocol: str = "opcua",
    episodes: Sequence[Episode] = (),
    victim: str | None = None,
    announce: Callable[[str], object] = lambda _: None,
) -> None:
    """`victim` is the tag that single-tag faults affect. `announce` is told of the start, and of each fault."""
    server = SERVERS[protocol](port, simulation.read_tags(), simulation.time)
    server.victim = victim or server.victim
    if server.victim not in server.values:
        raise HeliowatchError(f"There is no tag {victim}. The tags are {', '.join(server.values)}.")
    for episode in episodes:
        server.check_possible(episode.fault)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HeliowatchError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    async with server:
        announce(f"Simulating hpms2 at {server.source()['url']} with frames in {folder} (Ctrl-C stops it)")
        began, last_frame = clock.now(), -math.inf
        # In Python 3.11 a library's `wait_for` can swallow the cancellation.
        while not ((task := asyncio.current_task()) and task.cancelling()):
            due = {episode.fault for episode in episodes if episode.holds_at(clock.now() - began)}
            for fault in sorted(due ^ server.faults):
                await (server.inject if fault in due else server.clear)(fault)
                announce(f"The fault {fault} {'begins' if fault in due else 'ends'}.")
            time = period_s * math.floor(clock.now() / period_s + 0.01)
            # After the machine has slept, the hours in between need not be simulated.
            simulation.time = max(simulation.time, time - _LONGEST_CATCH_UP_S)
            simulation.advance_to(time)
            await server.publish(simulation.read_tags(), time)
            if time - last_frame >= frame_period_s:
                export_frame(folder, time, simulation.read_frame())
                last_frame = time
            await clock.tick(period_s)
