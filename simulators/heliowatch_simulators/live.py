"""Runs a simulation in step with a clock, as a plant would appear: a server of tags and a folder of frames."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.clock import Clock, to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Episode, Fault
from heliowatch_simulators.orders import Orders
from heliowatch_simulators.plant_server import PlantServer
from heliowatch_simulators.servers import SERVERS
from heliowatch_simulators.simulated import Simulated

_LONGEST_CATCH_UP_S = 600


def export_frame(folder: Path, time: float, pixels_c: Floats) -> Path:
    """Written under a hidden name first, as a careful camera would."""
    path = folder / f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy"
    draft = folder / f".{path.name}"
    np.save(draft, pixels_c.astype(np.float32))
    return draft.rename(path)


class _Schedule:
    """The faults that are to happen, timed by the clock."""

    def __init__(self, simulation: Simulated, server: PlantServer, announce: Callable[[str], object]) -> None:
        self._simulation, self._server, self._announce = simulation, server, announce
        self._episodes: list[Episode] = []
        self._present: set[Fault] = set()

    def add(self, episode: Episode, now: float) -> None:
        timed = replace(episode, start_s=now + episode.start_s)
        if timed.fault is Fault.HOT_SPOT:
            self._simulation.inject(timed.hot_spot, timed.start_s, timed.duration_s)
        else:
            self._server.check_possible(timed.fault)
        self._episodes.append(timed)

    async def apply(self, now: float) -> None:
        due = {episode.fault for episode in self._episodes if episode.holds_at(now)}
        for fault in sorted(due ^ self._present):
            if fault is not Fault.HOT_SPOT:
                await (self._server.inject if fault in due else self._server.clear)(fault)
            self._announce(f"The fault {fault} {'begins' if fault in due else 'ends'}.")
        self._present = due


async def run_live(
    simulation: Simulated,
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
    """`victim` is the tag that single-tag faults affect. `announce` is told of the start, and of each fault.

    Each of several cameras has a folder of its own name inside `folder`.
    """
    plant = simulation.plant
    server = SERVERS[protocol](port, simulation.read_tags(), simulation.time)
    server.victim = victim or server.victim
    if server.victim not in server.values:
        raise HeliowatchError(f"There is no tag {victim}. The tags are {', '.join(server.values)}.")
    schedule, orders = _Schedule(simulation, server, announce), Orders(folder, plant.id)
    async with contextlib.AsyncExitStack() as stack:
        await stack.enter_async_context(server)
        for episode in episodes:
            schedule.add(episode, clock.now())
        try:
            for name in plant.camera.names if plant.camera else [""]:
                (folder / name).mkdir(parents=True, exist_ok=True)
            stack.enter_context(orders.taking())
        except OSError as error:
            raise HeliowatchError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        frames = f" with frames in {folder}" if plant.camera else ""
        announce(f"Simulating {plant.id} at {server.source()['url']}{frames} (Ctrl-C stops it)")
        last_frame = -math.inf
        # In Python 3.11 a library's `wait_for` can swallow the cancellation.
        while not ((task := asyncio.current_task()) and task.cancelling()):
            orders.take(lambda episode: schedule.add(episode, clock.now()))
            await schedule.apply(clock.now())
            time = period_s * math.floor(clock.now() / period_s + 0.01)
            # After the machine has slept, the hours in between need not be simulated.
            simulation.time = max(simulation.time, time - _LONGEST_CATCH_UP_S)
            simulation.advance_to(time)
            await server.publish(simulation.read_tags(), time)
            if time - last_frame >= frame_period_s:
                for camera, pixels in simulation.read_frames().items():
                    export_frame(folder / camera, time, pixels)
                last_frame = time
            await clock.tick(period_s)
