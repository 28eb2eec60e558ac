"""Reduces an IR frame to the few numbers that the loss needs."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from heliowatch.arrays import Bools, Floats, Ints
from heliowatch.errors import HeliowatchError
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.receiver import SOLE_CAMERA, Camera
from heliowatch.plant.sights import Sight

_HIDDEN_BY_K = 100.0
# A clipped frame piles far more pixels on its highest value than on any other, and has many values just below it.
_CLIPPED_PILE, _CLIPPED_GAP_K, _CLIPPED_VALUES = 5, 2.0, 10
# A wall that runs out of the range is near its top all around the place, or else rises towards it from not far below.
_AT_TOP_K, _NEAR_TOP_K, _RISING_K = 10.0, 100.0, 5.0
# In a picture with no noise, at least this share of the pixels equal their neighbour.
_FLAT_SHARE = 0.9
_PIXELS_AT_ONCE = 32_768
_Grid = TypeVar("_Grid", Floats, Ints)


@dataclass(frozen=True)
class Frame:
    """`pixels_c` is as the camera gave it, top row first. The numbers come from the region's believed pixels, within
    the part of the face that the camera answers for. Only a live frame has a `digest`.
    """

    time: float
    pixels_c: Floats
    moments: Floats
    seen: float
    max_k: float
    camera: str = SOLE_CAMERA
    digest: int | None = None


def region_c(sight: Sight, pixels_c: Floats) -> Floats:
    """The pixels that cover the camera's span of the face."""
    (rows, columns), camera = pixels_c.shape, sight.settings
    if camera.shape and camera.shape != (rows, columns):
        raise HeliowatchError(
            f"The frame has {rows} rows and {columns} columns, but {sight.key}.shape is {list(camera.shape)}. "
            "Check the camera's export."
        )
    if (region := camera.region) is None:
        return pixels_c
    if not region.fits(rows, columns):
        raise HeliowatchError(
            f"The frame has {rows} rows and {columns} columns, and {sight.key}.region lies beyond them."
        )
    return pixels_c[region.top : region.top + region.rows, region.left : region.left + region.columns]


def believed_pixels_c(sight: Sight, pixels_c: Floats) -> Floats:
    """The region, with NaN for pixels that are dead, at or beyond the ends of the range, hidden by something cold, or
    seen too obliquely.

    A drained receiver is cold all over, so a cold pixel counts as hidden only beside a wall that is much warmer.
    """
    low_c, high_c = sight.settings.range_c
    pixels_c = region_c(sight, pixels_c)
    believed, used = (pixels_c > low_c) & (pixels_c < high_c), sight.used(pixels_c.shape[1])
    believed[:, : used.start] = believed[:, used.stop :] = False
    if not believed.any():
        raise HeliowatchError(
            f"No pixel is within {low_c:g} to {high_c:g} °C. Export the frames in degrees Celsius, and check that the "
            "camera is not saturated."
        )
    cold = believed & (pixels_c < sight.settings.min_wall_c)
    if cold.any():
        believed &= ~(cold & (pixels_c < np.quantile(pixels_c[believed], 0.95) - _HIDDEN_BY_K))
    return np.where(believed, pixels_c, np.nan)


def clipped(believed_c: Floats) -> Bools:
    """The pixels at which the camera saturated below the stated range. A frame of a few flat zones has none."""
    found = _clipped_at(believed_c, np.fmax.reduce(believed_c, axis=None))
    return np.zeros(believed_c.shape, dtype=bool) if found is None else found


def _clipped_at(believed_c: Floats, top_c: float) -> Bools | None:
    at_top: Bools = believed_c == top_c
    if np.count_nonzero(at_top) >= _CLIPPED_PILE:
        values, counts = np.unique(believed_c[~np.isnan(believed_c)], return_counts=True)
        if (
            len(values) > _CLIPPED_VALUES
            and values[-1] - values[-2] <= _CLIPPED_GAP_K
            and counts[-1] >= _CLIPPED_PILE * counts[-_CLIPPED_VALUES:-1].max()
        ):
            return at_top
    return None


def beyond_range(sight: Sight, pixels_c: Floats, believed_c: Floats) -> Bools:
    """The region's pixels where the wall is too hot for the stated range. The wall around tells them from dead ones."""
    top_c, used = sight.settings.range_c[1], sight.used(believed_c.shape[1])
    over = region_c(sight, pixels_c) >= top_c
    over[:, : used.start] = over[:, used.stop :] = False
    if not over.any():
        return np.asarray(over)
    from scipy.ndimage import label, maximum_filter  # slow to load, and seldom needed

    patches, count = label(over)
    grown, rings_c = patches, []
    for _ in range(2):
        inner, grown = grown, maximum_filter(grown, size=3)
        ring = (inner == 0) & (grown > 0) & ~np.isnan(believed_c)
        pixels = np.bincount(grown[ring], minlength=count + 1)
        rings_c.append(np.bincount(grown[ring], believed_c[ring], count + 1) / np.where(pixels > 0, pixels, np.nan))
    near_c, far_c = rings_c
    hot = (near_c > top_c - _AT_TOP_K) | ((near_c > top_c - _NEAR_TOP_K) & (near_c > far_c + _RISING_K))
    return np.asarray(hot[patches])


def reduce_frame(camera: Camera, time: float, pixels_c: Floats) -> Frame:
    """For a plant's only camera."""
    if camera.views:
        raise HeliowatchError(f"The plant has several cameras. Name one of {', '.join(camera.views)}.")
    return reduce_view(Sight(SOLE_CAMERA, camera), time, pixels_c)


def reduce_view(sight: Sight, time: float, pixels_c: Floats) -> Frame:
    """Each pixel counts by the area that it stands for. Hidden and dead ones take their nearest neighbour's value, as
    does a part of the face that no camera sees, so that the areas add up to the aperture.

    Clipped pixels keep theirs, which is nearer the truth than any neighbour's, but do not count as seen.
    """
    region = region_c(sight, pixels_c)
    used, shown, filled = _columns(sight, region.shape[1])
    used_c = region[:, used]
    (low_c, high_c), top_c = sight.settings.range_c, used_c.max()
    # Most frames have every pixel believed, which their extremes show. A dead pixel makes both NaN.
    if top_c < high_c and used_c.min() > max(low_c, sight.settings.min_wall_c):
        wall_c, doubted = used_c, _clipped_at(used_c, top_c)
    else:
        wall_c = believed_pixels_c(sight, pixels_c)[:, used]
        unseen, top_c = np.isnan(wall_c), np.fmax.reduce(wall_c, axis=None)
        doubted = unseen | clipped(wall_c)
        wall_c = filled_from_nearest(wall_c, unseen)
    seen = 1.0 if doubted is None else round(1 - float(np.average(doubted.mean(axis=0), weights=shown)), 9)
    hottest_c = top_c if filled.all() else wall_c[:, filled > 0].max()
    moments = (_column_sums(wall_c) * filled).sum(axis=1) / (len(wall_c) * filled.sum())
    return Frame(time, pixels_c, moments, seen, float(hottest_c) + ZERO_CELSIUS_K, sight.name)


def filled_from_nearest(values: _Grid, unseen: Bools) -> _Grid:
    if not unseen.any():
        return values
    from scipy.ndimage import distance_transform_edt  # slow to load, and a clear view never needs it

    filled: _Grid = values[tuple(distance_transform_edt(unseen, return_distances=False, return_indices=True))]
    return filled


@lru_cache(maxsize=64)
def _columns(sight: Sight, count: int) -> tuple[slice, Floats, Floats]:
    return sight.used(count), *sight.widths(count)


def _column_sums(wall_c: Floats) -> Floats:
    """Of T to T^4 in kelvin, a few rows at a time, so that the powers stay in the processor's cache."""
    sums, step = np.zeros((4, wall_c.shape[1])), max(1, _PIXELS_AT_ONCE // wall_c.shape[1])
    for start in range(0, len(wall_c), step):
        wall_k = wall_c[start : start + step] + ZERO_CELSIUS_K
        square = wall_k * wall_k
        sums[0] += wall_k.sum(axis=0)
        sums[1] += square.sum(axis=0)
        sums[2] += np.einsum("ij,ij->j", square, wall_k)
        sums[3] += np.einsum("ij,ij->j", square, square)
    return sums


def digest(sight: Sight, pixels_c: Floats) -> int | None:
    """A number that is the same for two frames only if their regions are. A sensor's noise never repeats.

    None for a picture without noise, which may rightly repeat: that of a wall too cold for the camera, or a drawn one.
    """
    region = region_c(sight, pixels_c)
    region = np.where(np.abs(region) < 1e6, region, 0).astype("<f4")
    steps = [step for step in (np.diff(region, axis=0), np.diff(region, axis=1)) if step.size]
    if not steps or any((step == 0).mean() >= _FLAT_SHARE for step in steps):
        return None
    return int.from_bytes(hashlib.blake2b(region.tobytes(), digest_size=8).digest(), signed=True)
