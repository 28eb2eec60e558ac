"""Reduces an IR frame to the few numbers that the loss needs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.semi_analytical import wall_moments
from heliowatch.plant.receiver import Camera


@dataclass(frozen=True)
class Frame:
    """`pixels_c` is as the camera gave it, top row first. The rest comes from the pixels that were believed."""

    time: float
    pixels_c: Floats
    moments: Floats
    seen: float
    max_k: float


def believed_pixels_c(camera: Camera, pixels_c: Floats) -> Floats:
    low_c, high_c = camera.range_c
    return np.where((pixels_c >= low_c) & (pixels_c <= high_c), pixels_c, np.nan)


def reduce_frame(camera: Camera, time: float, pixels_c: Floats) -> Frame:
    """Hidden and dead pixels take their nearest neighbour's value, so that the areas add up to the aperture."""
    wall_k = believed_pixels_c(camera, pixels_c) + ZERO_CELSIUS_K
    unseen = np.isnan(wall_k)
    if unseen.all():
        low_c, high_c = camera.range_c
        raise HeliowatchError(f"No pixel is within {low_c:g} to {high_c:g} °C. Export the frames in degrees Celsius.")
    if unseen.any():
        wall_k = wall_k[tuple(distance_transform_edt(unseen, return_distances=False, return_indices=True))]
    return Frame(time, pixels_c, wall_moments(wall_k), 1 - float(unseen.mean()), float(wall_k.max()))
