"""A map of incident flux between the radiometers."""

import numpy as np

from heliowatch.arrays import Floats, floats

_CELLS_ALONG = 44


def interpolate_flux(positions_m: Floats, flux_w_m2: Floats, width_m: float, height_m: float) -> Floats | None:
    """A thin-plate spline through the readings, top row first; None unless they span an area.

    It shows only what the radiometers see: a peak that lies between them is not in it.
    """
    from scipy.interpolate import RBFInterpolator  # slow to load, and seldom needed

    if len(np.unique(positions_m, axis=0)) < max(3, len(positions_m)):
        return None
    if np.linalg.matrix_rank(positions_m - positions_m[0]) < 2:
        return None
    cell_m = max(width_m, height_m) / _CELLS_ALONG
    rows, columns = (max(2, round(length_m / cell_m)) for length_m in (height_m, width_m))
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows)[::-1] + 0.5) / rows)
    centres_m = np.column_stack([x.ravel() * width_m, y.ravel() * height_m])
    return floats(RBFInterpolator(positions_m, flux_w_m2)(centres_m)).reshape(rows, columns)
