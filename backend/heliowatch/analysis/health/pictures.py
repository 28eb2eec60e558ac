"""Brings what the cameras see onto the grid of the maps."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heliowatch.analysis.face import Face
from heliowatch.analysis.frames import filled_from_nearest
from heliowatch.analysis.health.layout import Layout
from heliowatch.arrays import Bools, Floats, Ints, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K


@dataclass(frozen=True)
class Picture:
    """`wall_k` holds means of pixels, and the nearest such mean where it is `unseen`. The hottest is a single pixel.

    `time` is that of the oldest frame in it. `nearest` has the flattened place that each mean is from.
    """

    time: float
    wall_k: Floats
    unseen: Bools
    nearest: Ints
    saturated: bool
    seen: float
    u_k: float
    hottest_k: float
    hottest_panel: int
    hottest_y_m: float


def picture_of(layout: Layout, face: Face) -> Picture | None:
    known = ~np.isnan(face.pixels_c)
    down, across = (_overlaps(pixels, cells) for pixels, cells in zip(known.shape, layout.map_shape, strict=True))
    share = down @ known @ across.T
    unseen = share < 0.5
    if unseen.all():
        return None
    wall_c = down @ np.where(known, face.pixels_c, 0) @ across.T / np.where(unseen, 1, share)
    nearest = filled_from_nearest(np.arange(unseen.size).reshape(unseen.shape), unseen)
    rows, columns = known.shape
    row, column = divmod(int(np.nanargmax(face.pixels_c)), columns)
    return Picture(
        time=min(face.frame_times.values(), default=face.time),
        wall_k=_without_straddling(layout, wall_c.ravel()[nearest]) + ZERO_CELSIUS_K,
        unseen=unseen,
        nearest=nearest,
        saturated=face.saturated,
        seen=face.seen,
        u_k=face.u_k,
        hottest_k=float(face.pixels_c[row, column]) + ZERO_CELSIUS_K,
        hottest_panel=int((column + 0.5) / columns * layout.tubes.panels) + 1,
        hottest_y_m=(1 - (row + 0.5) / rows) * layout.height_m,
    )


def _without_straddling(layout: Layout, wall_c: Floats) -> Floats:
    """Neighbouring panels can differ by tens of kelvin, and a pixel across their border would look like flux.

    So an edge column that lies between its two panels' temperatures takes its own panel's. A hot spot there does not.
    """
    panels = wall_c.reshape(len(wall_c), layout.tubes.panels, -1).copy()
    if panels.shape[-1] < 3:
        return wall_c
    for edge, inner, towards in ((0, 1, 1), (-1, -2, -1)):
        own, other = panels[..., inner], np.roll(panels[..., -1 - inner], towards, axis=1)
        between = (panels[..., edge] - own) * (panels[..., edge] - other) < 0
        panels[..., edge] = np.where(between, own, panels[..., edge])
    return panels.reshape(wall_c.shape)


@lru_cache(maxsize=16)
def _overlaps(pixels: int, cells: int) -> Floats:
    """The share of each cell that each pixel covers, along one axis."""
    edges = np.arange(pixels + 1) * cells / pixels
    return floats(np.diff(np.clip(edges[None, :] - np.arange(cells)[:, None], 0, 1), axis=1))
