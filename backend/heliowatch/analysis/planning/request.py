"""What a plan is asked for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from heliowatch.analysis.planning import temperatures
from heliowatch.analysis.planning.operation import Conditions
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant

MOST_LEVELS = 20
DEFAULT_LEVELS = 6
DEFAULT_AMBIENT_C = 20.0
DEFAULT_WIND_M_S = 2.0


@dataclass(frozen=True)
class Request:
    """As people state it. Without temperatures or `flux_w_m2`, the planner chooses them.

    The calibration records in force at `time` apply.
    """

    t_in_c: float | None = None
    t_out_c: float | None = None
    ambient_c: float = DEFAULT_AMBIENT_C
    wind_m_s: float = DEFAULT_WIND_M_S
    peak_to_mean: float = 1.0
    levels: int | None = None
    flux_w_m2: tuple[float, ...] | None = None
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    time: float = math.nan

    def __post_init__(self) -> None:
        ranges = [
            ("an inlet temperature", self.t_in_c, -273, 2000, " °C"),
            ("an outlet temperature", self.t_out_c, -273, 2000, " °C"),
            ("an ambient temperature", self.ambient_c, -60, 60, " °C"),
            ("a wind speed", self.wind_m_s, 0, 75, " m/s"),
            ("a ratio of peak to mean flux", self.peak_to_mean, 1, 10, ""),
            ("a number of levels", self.count, 1, MOST_LEVELS, ""),
            *(("flux levels", flux / 1e3, 1, 3000, " kW/m²") for flux in self.flux_w_m2 or ()),
        ]
        for name, value, low, high, unit in ranges:
            if value is not None and not low <= value <= high:
                got = f"{value:g}" if isinstance(value, float) else str(value)[:20]
                raise HeliowatchError(f"Expected {name} from {low} to {high}{unit}, got {got}{unit}.")
        if self.levels not in (None, self.count):
            raise HeliowatchError("The number of levels is not that of the flux levels given. Give one or the other.")

    @property
    def count(self) -> int:
        if self.flux_w_m2 is not None:
            return len(self.flux_w_m2)
        return DEFAULT_LEVELS if self.levels is None else self.levels

    def conditions(self, plant: Plant) -> Conditions:
        """The inlet defaults to the lowest allowed, and the outlet to the one that leaves the widest range of flux."""
        t_in_k = (temperatures.fluid_range_c(plant)[0] if self.t_in_c is None else self.t_in_c) + ZERO_CELSIUS_K
        held = Conditions(t_in_k, t_in_k, self.ambient_c + ZERO_CELSIUS_K, self.wind_m_s, self.peak_to_mean, self.time)
        if self.t_out_c is None:
            return replace(held, t_out_k=temperatures.widest_outlet_k(plant, held))
        return replace(held, t_out_k=self.t_out_c + ZERO_CELSIUS_K)
