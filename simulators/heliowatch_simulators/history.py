"""Runs a simulation as fast as it will go, and keeps what its instruments read."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch_simulators.simulation import Simulation, Truth


@dataclass(frozen=True)
class History:
    time: Floats
    tags: dict[str, Floats]
    frames: dict[float, Floats]
    truth: list[Truth]


def record(simulation: Simulation, until: float, period_s: float, frame_period_s: float) -> History:
    """From one period after the simulation's present time up to `until`."""
    times = floats(np.arange(simulation.time + period_s, until + period_s / 2, period_s))
    rows, frames, truth = [], {}, []
    for time in times.tolist():
        simulation.advance_to(time)
        rows.append(simulation.read_tags())
        truth.append(simulation.truth)
        if time % frame_period_s < period_s:
            frames[time] = simulation.read_frame()
    return History(times, {name: floats([row[name] for row in rows]) for name in (rows or [{}])[0]}, frames, truth)
