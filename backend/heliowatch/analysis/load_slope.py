"""How the thermal loss grows with load, which the power-on method cannot see for itself."""

import numpy as np

from heliowatch.analysis.averages import Averages
from heliowatch.arrays import Floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant

# How far beyond the first or last stated temperature a load slope is still taken to hold.
LOAD_SLOPE_REACH_K = 15.0
NO_SLOPE = "The plant file states no power_on.load_slopes for this temperature."


def slope_origin(plant: Plant) -> str | None:
    return f"plant file ({plant.power_on.load_slope_origin})" if plant.power_on.load_slopes else None


def load_slope(plant: Plant, points: Averages) -> tuple[Floats, Floats, Floats]:
    """The slope, its uncertainty and the flux that counts as full load; NaN where the plant file states none."""
    rows = plant.power_on.load_slopes
    if not rows:
        return (np.full(len(points), np.nan),) * 3
    stated_c = [row.mean_fluid_c for row in rows]
    mean_c = (points.t_in_k + points.t_out_k) / 2 - ZERO_CELSIUS_K
    reached = (mean_c >= stated_c[0] - LOAD_SLOPE_REACH_K) & (mean_c <= stated_c[-1] + LOAD_SLOPE_REACH_K)
    slope, slope_u, full_flux_w_m2 = (
        np.where(reached, np.interp(mean_c, stated_c, column), np.nan)
        for column in zip(*((row.slope, row.slope_u, row.full_flux_kw_m2 * 1e3) for row in rows), strict=True)
    )
    return slope, slope_u, full_flux_w_m2
