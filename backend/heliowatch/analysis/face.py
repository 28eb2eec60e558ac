"""The whole face of the receiver as the cameras see it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from heliowatch.analysis.calibrating import in_force
from heliowatch.analysis.frames import believed_pixels_c, beyond_range, clipped
from heliowatch.analysis.stated_uncertainty import camera_u_k
from heliowatch.arrays import Bools, Floats, Ints, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.calibration import camera_instrument
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import Sight

_MOST_PIXELS_PER_SIDE = 2048


@dataclass(frozen=True)
class Face:
    """`pixels_c` are of equal size, cover the unrolled face with the top row first, and are calibrated. They are NaN
    where no camera is believed, except that a saturated pixel keeps its value. `u_k` is shared by all of them.

    `frame_times` has the cameras that it rests on, and `time` is the newest. `missing` says why each other is left out.
    """

    time: float
    pixels_c: Floats
    u_k: float
    seen: float
    frame_times: Mapping[str, float] = field(default_factory=dict)
    missing: Mapping[str, str] = field(default_factory=dict)
    saturated: bool = False


@dataclass(frozen=True)
class Picture:
    """One camera's region, calibrated, with NaN for pixels that are not believed. `u_k` is that of its hottest."""

    sight: Sight
    time: float
    pixels_c: Floats
    seen: Bools
    u_k: float
    saturated_c: float | None = None


def calibrated_c(plant: Plant, camera: str, time: float, values_c: Floats) -> Floats:
    record = in_force(plant, camera_instrument(camera), time)
    return record.gain * values_c + record.offset if record else values_c


def picture(plant: Plant, sight: Sight, time: float, pixels_c: Floats) -> Picture:
    """With today's camera settings, and the calibration of the frame's own time."""
    believed_c = believed_pixels_c(sight, pixels_c)
    beyond = beyond_range(sight, pixels_c, believed_c)
    saturated = beyond | clipped(believed_c)
    values_c = calibrated_c(plant, sight.name, time, np.where(beyond, sight.settings.range_c[1], believed_c))
    u_k = camera_u_k(plant, sight.name, floats([time]), floats([np.nanmax(values_c) + ZERO_CELSIUS_K]))
    saturated_c = float(values_c[saturated].max()) if saturated.any() else None
    return Picture(sight, time, values_c, ~np.isnan(believed_c) & ~saturated, float(u_k[0]), saturated_c)


def stitch(pictures: Sequence[Picture], missing: Mapping[str, str]) -> Face:
    """Each point comes from the camera that has it nearest its middle, of those whose pixel there is believed.

    The face is as fine as the finest camera and nothing is averaged, so a hot spot keeps its temperature.
    """
    if pictures[0].sight.name:
        pixels_c, seen = _joined(pictures)
    else:
        pixels_c, seen = pictures[0].pixels_c, pictures[0].seen
    times, u_k = {each.sight.name: each.time for each in pictures}, max(each.u_k for each in pictures)
    saturated = any((pixels_c[~seen] == each.saturated_c).any() for each in pictures if each.saturated_c is not None)
    return Face(max(times.values()), pixels_c, u_k, float(seen.mean()), times, missing, saturated)


def _joined(pictures: Sequence[Picture]) -> tuple[Floats, Bools]:
    narrowest = min(np.diff(each.sight.edges(each.pixels_c.shape[1])).min() for each in pictures)
    columns = min(math.ceil(1 / narrowest - 1e-6), _MOST_PIXELS_PER_SIDE)
    rows = min(max(len(each.pixels_c) for each in pictures), _MOST_PIXELS_PER_SIDE)
    # Held column by column, which is how they are picked.
    face_c, seen = np.full((columns, rows), np.nan), np.zeros((columns, rows), dtype=bool)
    best = np.full((columns, rows), np.inf, dtype=np.float32)
    for each in pictures:
        offsets = each.sight.offsets((np.arange(columns) + 0.5) / columns)
        within = np.flatnonzero(np.abs(offsets) <= each.sight.reach + 1e-9)
        within = within[np.argsort(offsets[within])]
        if not within.size:
            continue
        height, width = each.pixels_c.shape
        across = np.searchsorted(each.sight.edges(width)[1:-1], offsets[within])
        down = (2 * np.arange(rows) + 1) * height // (2 * rows)
        values_c, clear = _hottest(_hottest(each.pixels_c, down).T, across), each.seen[down].T[across]
        # A saturated pixel gives way to another camera's true reading.
        rank = np.where(np.isnan(values_c), np.inf, np.abs(offsets[within, None]) + ~clear).astype(np.float32)
        better = rank < best[within]
        for whole, part in ((face_c, values_c), (seen, clear), (best, rank)):
            whole[within] = np.where(better, part, whole[within])
    return np.ascontiguousarray(face_c.T), seen.T


def _hottest(values: Floats, rows: Ints) -> Floats:
    """The given rows. Where they skip some, each is the hottest of those that it stands for."""
    if (np.diff(rows) <= 1).all():
        return values[rows]
    return floats(np.fmax.reduceat(values, np.concatenate([[max(0, 2 * rows[0] - rows[1])], rows[1:]])))
