"""How the heliostats' flux is spread over the aperture."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch_simulators.receiver import HEIGHT_M, PANELS, ROWS, WIDTH_M


@dataclass(frozen=True)
class FluxShape:
    """A Gaussian spot. Positions are from the lower left corner; values are relative to the aperture's mean."""

    centre_m: tuple[float, float] = (0.33, 1.2)
    spread_m: tuple[float, float] = (0.45, 1.0)

    def at(self, x_m: Real, y_m: Real) -> Floats:
        return self._spot(x_m, y_m) / float(self._on_cells.mean())

    @cached_property
    def cells(self) -> Floats:
        return self._on_cells / float(self._on_cells.mean())

    @cached_property
    def _on_cells(self) -> Floats:
        x_m = (np.arange(PANELS) + 0.5) * WIDTH_M / PANELS
        y_m = (np.arange(ROWS)[::-1] + 0.5) * HEIGHT_M / ROWS
        return self._spot(floats(x_m[None, :]), floats(y_m[:, None]))

    def _spot(self, x_m: Real, y_m: Real) -> Floats:
        across, along = (x_m - self.centre_m[0]) / self.spread_m[0], (y_m - self.centre_m[1]) / self.spread_m[1]
        return floats(np.exp(-(across**2 + along**2) / 2))
