"""Statistics over a sliding window, skipping NaN. Result i covers elements i to i + window - 1.

Each window is summed on its own rather than from a running total, so a result does not depend on where its array
happens to start.
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Bools, Floats, floats


def _weighted_sums(values: Floats, weights: Floats) -> Floats:
    return floats(np.correlate(values, weights, "valid"))


def _counts(present: Bools, window: int) -> Floats:
    if present.all():
        return np.full(len(present) - window + 1, float(window))
    return _weighted_sums(floats(present), np.ones(window))


def coverage(values: Floats, window: int) -> Floats:
    return _counts(~np.isnan(values), window) / window


def mean(values: Floats, window: int) -> Floats:
    present = ~np.isnan(values)
    count = _counts(present, window)
    return _weighted_sums(np.where(present, values, 0), np.ones(window)) / np.where(count > 0, count, np.nan)


@dataclass(frozen=True)
class Trend:
    """`scatter` is the standard deviation, and `drift` the change of the fitted line from one end to the other."""

    mean: Floats
    scatter: Floats
    drift: Floats
    residual_variance: Floats
    newest: Floats


def trend(values: Floats, window: int) -> Trend:
    known = ~np.isnan(values)
    present, x = floats(known), np.where(known, values, 0)
    ones, t = np.ones(window), floats(np.linspace(-0.5, 0.5, window))
    count = _counts(known, window)
    count[count < 3] = np.nan
    mean_x, mean_t = _weighted_sums(x, ones) / count, _weighted_sums(present, t) / count
    variance = _weighted_sums(x * x, ones) / count - mean_x**2
    variance[variance < 1e-13 * mean_x**2] = 0  # rounding, not scatter
    covariance = _weighted_sums(x, t) / count - mean_x * mean_t
    drift = covariance / (_weighted_sums(present, t * t) / count - mean_t**2)
    return Trend(mean_x, np.sqrt(variance), drift, np.maximum(variance - drift * covariance, 0), values[window - 1 :])


def u_of_drift(values: Floats, window: int) -> Floats:
    """How much drift the samples' noise alone would show.

    The noise comes from successive differences, which a slow swing hardly enters. A sample that is held for several
    seconds counts once.
    """
    steps = np.diff(values)
    changing = np.fmax(mean(np.where(np.isnan(steps), np.nan, np.abs(steps) > 1e-9), window - 1), 1 / window)
    return floats(np.sqrt(6 * mean(steps**2, window - 1) / window) / changing)


def u_of_mean(values: Floats, window: int) -> Floats:
    """The type A uncertainty of the window's mean, from the scatter about its trend.

    Neighbouring samples are not independent, so their number is scaled by (1 - rho)/(1 + rho), with the lag-one
    autocorrelation rho taken from the mean square of successive differences.
    """
    fitted = trend(values, window)
    variance = fitted.residual_variance
    steps = mean(np.diff(values) ** 2, window - 1) - (fitted.drift / (window - 1)) ** 2
    rho = np.clip(1 - steps / (2 * np.where(variance > 0, variance, np.inf)), 0, 1)
    effective = np.fmax(coverage(values, window) * window * (1 - rho) / (1 + rho), 1)
    return floats(np.sqrt(variance / effective))
