"""Runs a simulation in step with a clock, as a plant would appear: an OPC UA server and a folder of frames."""

import math
from pathlib import Path

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.clock import Clock, to_datetime
from heliowatch_simulators.opcua_server import tag_server
from heliowatch_simulators.simulation import Simulation

_LONGEST_CATCH_UP_S = 600


def export_frame(folder: Path, time: float, pixels_c: Floats) -> Path:
    """Written under a hidden name first, as a careful camera would."""
    path = folder / f"{to_datetime(time):%Y%m%dT%H%M%SZ}.npy"
    draft = folder / f".{path.name}"
    np.save(draft, pixels_c.astype(np.float32))
    return draft.rename(path)


async def run_live(
    simulation: Simulation, clock: Clock, port: int, folder: Path, period_s: float = 1, frame_period_s: float = 5
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    async with tag_server(port, simulation.read_tags(), simulation.time) as server:
        last_frame = -math.inf
        while True:
            time = period_s * math.floor(clock.now() / period_s + 0.01)
            # After the machine has slept, the hours in between need not be simulated.
            simulation.time = max(simulation.time, time - _LONGEST_CATCH_UP_S)
            simulation.advance_to(time)
            await server.publish(simulation.read_tags(), time)
            if time - last_frame >= frame_period_s:
                export_frame(folder, time, simulation.read_frame())
                last_frame = time
            await clock.tick(period_s)
