"""What every simulated plant offers to those who run it, and the noise that all their instruments have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from heliowatch.arrays import Floats
from heliowatch.plant.schema import Plant
from heliowatch_simulators.faults import HotSpot

# Standard deviations of one reading. The first two are relative.
FLOW_NOISE, DNI_NOISE, THERMOCOUPLE_NOISE_K, WIND_NOISE_M_S = 0.003, 0.001, 0.12, 0.05


@dataclass(frozen=True)
class Truth:
    """For tests to compare with. None of it is served.

    For a trough, `incident_w` is the aperture-normal insolation on the aperture that is tracking.
    """

    time: float
    incident_w: float
    delivered_w: float
    loss_w: float


class Simulated(Protocol):
    plant: Plant
    time: float

    @property
    def truth(self) -> Truth: ...

    def advance_to(self, time: float) -> None: ...

    def read_tags(self) -> dict[str, float]:
        """In the plant file's order, and each in its own unit."""

    def read_frames(self) -> dict[str, Floats]:
        """By the camera's name, in degC, top row first."""

    def inject(self, hot_spot: HotSpot | None, start: float | None = None, duration_s: float = math.inf) -> None:
        """From the time `start`, or from now. Without a place, it appears above the middle of the face."""


class OwnUnits:
    """Brings readings from SI to the units of their tags, and into the plant file's order."""

    def __init__(self, plant: Plant) -> None:
        self._to_si = {name: tag.to_si for name, tag in plant.tags.items()}

    def __call__(self, readings: Mapping[str, float]) -> dict[str, float]:
        known = ((name, to_si) for name, to_si in self._to_si.items() if name in readings)
        return {name: (float(readings[name]) - to_si.offset) / to_si.scale for name, to_si in known}
