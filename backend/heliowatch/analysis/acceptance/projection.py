"""What the agreed performance model projects, as means over intervals of time."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Ints


@dataclass(frozen=True)
class Projection:
    """Row i holds for `step_s` from `start[i]`, or until the next row. NaN is a row without a value."""

    start: Ints
    step_s: int
    power_w: Floats
    efficiency: Floats

    def over(self, ends: Ints) -> tuple[Floats, Floats]:
        """Power and efficiency in the seconds with these ends; NaN where no row holds."""
        row = np.searchsorted(self.start, ends - 1, side="right") - 1
        held = (row >= 0) & (ends <= self.start[row] + self.step_s)
        return np.where(held, self.power_w[row], np.nan), np.where(held, self.efficiency[row], np.nan)


def mean_efficiency(power_w: Floats, efficiency: Floats) -> float:
    """Energy over energy. NaN unless the model delivers power in every second."""
    if not len(power_w) or not ((power_w > 0) & (efficiency > 0)).all():
        return np.nan
    return float(power_w.sum() / (power_w / efficiency).sum())
