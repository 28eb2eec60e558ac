"""How the heliostats' flux is spread over the face.

Places and widths are fractions of the face: across from its left edge, and up from its lower one.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.receiver import CylinderReceiver
from heliowatch.plant.schema import Plant
from heliowatch_simulators.faults import HotSpot
from heliowatch_simulators.layout import Layout

_HOT_SPOT_SPREAD_PANELS, _HOT_SPOT_SPREAD_UP = 0.6, 0.06
_MOST_HOT_SPOT_W_M2 = 3e6


@dataclass(frozen=True)
class Spot:
    """A Gaussian. `spread` is its standard deviation, and `weight` its value at the centre."""

    centre: tuple[float, float]
    spread: tuple[float, float]
    weight: float = 1.0

    def at(self, across: Real, up: Real, closed: bool) -> Floats:
        aside = floats(across) - self.centre[0]
        if closed:  # along the chord, which has no seam
            aside = np.sin(np.pi * aside) / np.pi
        squared = (aside / self.spread[0]) ** 2 + ((up - self.centre[1]) / self.spread[1]) ** 2
        return floats(self.weight * np.exp(-squared / 2))


@dataclass(frozen=True)
class FluxShape:
    """A sum of spots. Only their weights' ratios matter: the scenario sets the mean flux."""

    spots: tuple[Spot, ...]

    def at(self, layout: Layout, across: Real, up: Real) -> Floats:
        """Relative to the mean over the cells."""
        return self._sum(across, up, layout.closed) / float(self._sum(*layout.centres, layout.closed).mean())

    def _sum(self, across: Real, up: Real, closed: bool) -> Floats:
        return floats(sum(spot.at(across, up, closed) for spot in self.spots))


CENTRED = FluxShape((Spot((0.56046, 0.54545), (0.76427, 0.45455)),))
OFF_CENTRE = FluxShape((Spot((0.8125, 0.68), (0.4, 0.4)),))
TWIN_PEAK = FluxShape((Spot((0.1875, 0.3), (0.25, 0.25)), Spot((0.8125, 0.72), (0.25, 0.25), 0.8)))


def north_heavy(left_edge_bearing_deg: float = 180.0) -> FluxShape:
    """A surrounding field that is deeper to the north. The peak is a little east of north, so that paths differ."""
    return FluxShape((Spot(((left_edge_bearing_deg - 7.5) / 360, 0.5), (0.25, 0.38)),))


def usual_shape(plant: Plant) -> FluxShape:
    face = plant.receiver
    return north_heavy(face.left_edge_bearing_deg) if isinstance(face, CylinderReceiver) else CENTRED


def hot_spot_on(layout: Layout, hot_spot: HotSpot | None) -> Spot:
    """Its weight is in W/m2."""
    spot = hot_spot or HotSpot(layout.panels // 2 + 1, 0.7 * layout.height_m)
    if not (1 <= spot.panel <= layout.panels and 0 <= spot.height_m <= layout.height_m):
        raise HeliowatchError(
            f"A hot spot needs a panel from 1 to {layout.panels} and a height from 0 to {layout.height_m:g} m."
        )
    if not 0 < spot.flux_w_m2 <= _MOST_HOT_SPOT_W_M2:
        raise HeliowatchError(f"A hot spot adds more than 0 and at most {_MOST_HOT_SPOT_W_M2 / 1e3:g} kW/m2.")
    centre = ((spot.panel - 0.5) / layout.panels, spot.height_m / layout.height_m)
    return Spot(centre, (_HOT_SPOT_SPREAD_PANELS / layout.panels, _HOT_SPOT_SPREAD_UP), spot.flux_w_m2)
