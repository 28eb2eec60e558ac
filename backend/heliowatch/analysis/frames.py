"""Reduces an IR frame to the few numbers that the loss needs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from heliowatch.arrays import Bools, Floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.semi_analytical import wall_moments
from heliowatch.plant.receiver import Camera

_HIDDEN_BY_K = 100.0
# A clipped frame piles far more pixels on its highest value than on any other, and has many values just below it.
_CLIPPED_PILE, _CLIPPED_GAP_K, _CLIPPED_VALUES = 5, 2.0, 10


@dataclass(frozen=True)
class Frame:
    """`pixels_c` is as the camera gave it, top row first. The rest comes from the region's believed pixels."""

    time: float
    pixels_c: Floats
    moments: Floats
    seen: float
    max_k: float


def region_c(camera: Camera, pixels_c: Floats) -> Floats:
    """The pixels that cover the aperture."""
    rows, columns = pixels_c.shape
    if camera.shape and camera.shape != (rows, columns):
        raise HeliowatchError(
            f"The frame has {rows} rows and {columns} columns, but camera.shape is {list(camera.shape)}. "
            "Check the camera's export."
        )
    if (region := camera.region) is None:
        return pixels_c
    if not region.fits(rows, columns):
        raise HeliowatchError(f"The frame has {rows} rows and {columns} columns, and camera.region lies beyond them.")
    return pixels_c[region.top : region.top + region.rows, region.left : region.left + region.columns]


def believed_pixels_c(camera: Camera, pixels_c: Floats) -> Floats:
    """The region, with NaN for pixels that are dead, at or beyond the ends of the range, or hidden by something cold.

    A drained receiver is cold all over, so a cold pixel counts as hidden only beside a wall that is much warmer.
    """
    low_c, high_c = camera.range_c
    pixels_c = region_c(camera, pixels_c)
    believed = (pixels_c > low_c) & (pixels_c < high_c)
    cold = believed & (pixels_c < camera.min_wall_c)
    if cold.any():
        believed &= ~(cold & (pixels_c < np.quantile(pixels_c[believed], 0.95) - _HIDDEN_BY_K))
    return np.where(believed, pixels_c, np.nan)


def clipped(believed_c: Floats) -> Bools:
    """The pixels at which the camera saturated below the stated range. A frame of a few flat zones has none."""
    at_top = believed_c == np.fmax.reduce(believed_c, axis=None)
    if at_top.sum() >= _CLIPPED_PILE:
        values, counts = np.unique(believed_c[~np.isnan(believed_c)], return_counts=True)
        if (
            len(values) > _CLIPPED_VALUES
            and values[-1] - values[-2] <= _CLIPPED_GAP_K
            and counts[-1] >= _CLIPPED_PILE * counts[-_CLIPPED_VALUES:-1].max()
        ):
            return np.asarray(at_top)
    return np.zeros(believed_c.shape, dtype=bool)


def reduce_frame(camera: Camera, time: float, pixels_c: Floats) -> Frame:
    """Hidden and dead pixels take their nearest neighbour's value, so that the areas add up to the aperture.

    Clipped pixels keep theirs, which is nearer the truth than any neighbour's, but do not count as seen.
    """
    believed_c = believed_pixels_c(camera, pixels_c)
    wall_k, unseen = believed_c + ZERO_CELSIUS_K, np.isnan(believed_c)
    if unseen.all():
        low_c, high_c = camera.range_c
        raise HeliowatchError(
            f"No pixel is within {low_c:g} to {high_c:g} °C. Export the frames in degrees Celsius, and check that the "
            "camera is not saturated."
        )
    if unseen.any():
        wall_k = wall_k[tuple(distance_transform_edt(unseen, return_distances=False, return_indices=True))]
    seen = 1 - float((unseen | clipped(believed_c)).mean())
    return Frame(time, pixels_c, wall_moments(wall_k), seen, float(wall_k.max()))
