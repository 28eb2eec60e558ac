"""Fluid that passes through cells in series."""

import numpy as np

from heliowatch.arrays import Floats, Real, floats

_LEAST_PRODUCT = 1e-250


def carried_along(inlet: Real, passed: Floats, added: Floats) -> Floats:
    """Solves leaving[i] = passed[i] x leaving[i - 1] + added[i] along each row.

    That is a running sum divided by a running product. Where the product would underflow, as in a long path with
    little flow, the path is taken in halves.
    """
    remaining = np.cumprod(passed, axis=1)
    if passed.shape[1] == 1:
        return passed * inlet + added
    if np.abs(remaining[:, -1]).min() > _LEAST_PRODUCT:
        return floats(remaining * (inlet + np.cumsum(added / remaining, axis=1)))
    half = passed.shape[1] // 2
    first = carried_along(inlet, passed[:, :half], added[:, :half])
    return np.hstack([first, carried_along(first[:, -1:], passed[:, half:], added[:, half:])])
