"""Runs a simulation as fast as it will go, and keeps what its instruments read."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, floats
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch_simulators.simulated import Simulated, Truth


@dataclass(frozen=True)
class History:
    """`views` has the frames of each camera by their time."""

    time: Floats
    tags: dict[str, Floats]
    views: dict[str, dict[float, Floats]]
    truth: list[Truth]

    @property
    def frames(self) -> dict[float, Floats]:
        """Of a plant with one camera."""
        return self.views.get(SOLE_CAMERA, {})


def record(simulation: Simulated, until: float, period_s: float, frame_period_s: float) -> History:
    """From one period after the simulation's present time up to `until`."""
    times = floats(np.arange(simulation.time + period_s, until + period_s / 2, period_s))
    rows, truth = [], []
    views: dict[str, dict[float, Floats]] = {}
    for time in times.tolist():
        simulation.advance_to(time)
        rows.append(simulation.read_tags())
        truth.append(simulation.truth)
        if time % frame_period_s < period_s:
            for camera, pixels in simulation.read_frames().items():
                views.setdefault(camera, {})[time] = pixels
    return History(times, {name: floats([row[name] for row in rows]) for name in (rows or [{}])[0]}, views, truth)
