"""The semi-analytical method: thermal loss from the wall temperature (Fernandez-Torrijos et al. 2022, equation 4)."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.uncertainty import Errors


def wall_moments(wall_k: Floats) -> Floats:
    """The means of T, T^2, T^3 and T^4 over pixels of equal area.

    They give the loss exactly for any camera offset, emittance or wind, so nothing later needs the pixels.
    """
    t = floats(wall_k).ravel()
    square = t * t
    return np.array([t.sum(), square.sum(), square @ t, square @ square]) / t.size


@dataclass(frozen=True)
class Wall:
    """The wall and its surroundings at each point. `moments` has shape (points, 4); `seen` is a share of the area.

    `from_tags` is the share of the time in which thermocouples stood in for the camera.
    """

    moments: Floats
    ambient_k: Floats
    convection_w_m2k: Real
    seen: Real = 1.0
    from_tags: Real = 0.0


def losses_w(errors: Errors, u: Uncertainties, wall: Wall, area_m2: float, emittance: Real) -> tuple[Floats, Floats]:
    """Radiative and convective loss.

    The camera's error is one offset for all pixels, so it does not shrink with their number. Pixels that were filled
    in are taken to be wrong together, by the spread of the frame. The convection coefficient is an input with one
    error of its own, which stands for the wind's as well.
    """
    t1, t2, t3, t4 = wall.moments.T
    spread_k = np.sqrt(np.maximum(t2 - t1**2, 0))
    d = errors.shared(sources.IR_TEMPERATURE, u.ir_temperature_k) * (1 - wall.from_tags)
    d = d + errors.shared(sources.WALL_TEMPERATURE, u.wall_temperature_k) * wall.from_tags
    d = d + errors.shared(sources.FILLED_PIXELS, (1 - wall.seen) * spread_k)
    mean_t4 = t4 + d * (4 * t3 + d * (6 * t2 + d * (4 * t1 + d)))
    ambient_k = wall.ambient_k + errors.shared(sources.T_AMBIENT, u.t_ambient_k)
    area = area_m2 * (1 + errors.shared(sources.AREA, u.area))
    radiating = area * emittance * (1 + errors.shared(sources.EMITTANCE, u.emittance)) * STEFAN_BOLTZMANN_W_M2K4
    convecting = area * (1 + errors.shared(sources.CONVECTION, u.convection)) * wall.convection_w_m2k
    return radiating * (mean_t4 - np.square(ambient_k * ambient_k)), convecting * (t1 + d - ambient_k)
