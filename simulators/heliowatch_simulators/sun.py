"""Where the sun is, and what a clear sky lets through."""

import math
from functools import lru_cache

import numpy as np

from heliowatch.arrays import Floats

_DAY_S, _GRID_S = 86_400, 60


def clear_dni_w_m2(height: float) -> float:
    """`height` is the sine of the sun's elevation. The two constants are assumed, for a dry desert."""
    return 1010 * math.exp(-0.115 / height) if height > 0.01 else 0.0


def towards_sun(time: float, latitude_deg: float, longitude_deg: float) -> Floats:
    """A unit vector: east, north and up."""
    day, into_s = divmod(time, _DAY_S)
    step, part = divmod(into_s / _GRID_S, 1)
    before, after = _day(int(day), latitude_deg, longitude_deg)[int(step) : int(step) + 2]
    return before + part * (after - before)  # type: ignore[no-any-return]


@lru_cache(maxsize=8)
def _day(day: int, latitude_deg: float, longitude_deg: float) -> Floats:
    import pandas as pd
    from pvlib.solarposition import get_solarposition

    times = pd.to_datetime(day * _DAY_S + np.arange(0, _DAY_S + 1, _GRID_S), unit="s", utc=True)
    sun = get_solarposition(times, latitude_deg, longitude_deg)
    up, bearing = np.radians(sun["apparent_elevation"].to_numpy()), np.radians(sun["azimuth"].to_numpy())
    return np.column_stack([np.cos(up) * np.sin(bearing), np.cos(up) * np.cos(bearing), np.sin(up)])
