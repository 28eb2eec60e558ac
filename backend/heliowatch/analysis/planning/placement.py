"""Where to put the levels within the allowed range.

The power-on loss is the intercept of a line, which is fixed best by levels at the ends of the range. The efficiency
curve needs levels in between. So some levels gather at each end and the rest bridge the middle, and every way of
sharing them out is tried in the measurement model.
"""

from collections.abc import Iterator

import numpy as np

from heliowatch.analysis.planning.flux_range import FluxRange
from heliowatch.analysis.planning.operation import Conditions
from heliowatch.analysis.planning.prediction import expected_means, power_on_u_w
from heliowatch.arrays import Floats, Ints
from heliowatch.plant.schema import Plant

# The widest gap allowed between neighbours, in gaps of evenly spaced levels.
WIDEST_GAP = 1.5
# Levels within steady.same_load_percent share their errors. This leaves room for missing a level by a little.
_APART = 1.5


def evenly(within: FluxRange, count: int) -> Ints:
    """Like `place`, positions in the range's operation."""
    return _whole(np.linspace(len(within.operation.flux_w_m2) - 1, 0, count)[::-1])


def apart_percent(plant: Plant) -> float:
    return _APART * plant.steady.same_load_percent


def most_levels(plant: Plant, within: FluxRange) -> int:
    return len(_ladder(within.operation.flux_w_m2, 1 + apart_percent(plant) / 100))


def place(plant: Plant, conditions: Conditions, within: FluxRange, count: int) -> Ints:
    """For up to `most_levels`."""
    flux, factor = within.operation.flux_w_m2, 1 + apart_percent(plant) / 100
    rising, falling = _ladder(flux, factor), len(flux) - 1 - _ladder(1 / flux[::-1], factor)
    even = evenly(within, count)
    if count <= 2:
        return even
    widest = int(WIDEST_GAP * (len(flux) - 1) / (count - 1))
    layouts = np.unique([even, *_layouts(rising, falling, count, widest)], axis=0)
    layouts = layouts[(flux[layouts[:, 1:]] >= factor * flux[layouts[:, :-1]] * (1 - 1e-9)).all(axis=1)]
    gaps = np.diff(layouts).max(axis=1)
    # A range that is full of levels may leave no layout with gaps that small.
    covering = gaps <= max(widest, gaps.min())
    layouts = layouts[covering][np.argsort(gaps[covering], kind="stable")]
    means = expected_means(plant, conditions, within.operation)
    # Where power-on has no result, all are equal and the most even comes first.
    best: Ints = min(layouts, key=lambda layout: power_on_u_w(plant, means[layout]) or 0.0)
    return best


def _ladder(rising: Floats, factor: float) -> Ints:
    """From the first element on, the nearest ones that are each over `factor` times the one before."""
    rungs = [0]
    while (rung := int(np.searchsorted(rising, rising[rungs[-1]] * factor, side="right"))) < len(rising):
        rungs.append(rung)
    return np.array(rungs)


def _layouts(rising: Ints, falling: Ints, count: int, widest: int) -> Iterator[Ints]:
    for low in range(1, count):
        for high in range(1, min(count - low, len(falling)) + 1):
            bottom, top, between = rising[:low], falling[:high][::-1], count - low - high
            strides = widest * np.arange(1, between + 1)
            spread = _whole(np.linspace(bottom[-1], top[0], between + 2)[1:-1])
            for bridge in (spread, top[0] - strides[::-1], bottom[-1] + strides):
                layout = np.concatenate([bottom, bridge, top])
                if (np.diff(layout) > 0).all():
                    yield layout


def _whole(positions: Floats) -> Ints:
    return np.round(positions).astype(np.int64)
