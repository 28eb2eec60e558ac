"""The power-on method: thermal loss from how delivered power changes between levels of incident power.

Loss grows with load, L(r) = L_full (1 - s + s r), where r is the fraction of full incident power. The method's data
fix only the intercept L_full (1 - s); the slope s has to come from elsewhere.
"""

import math

import numpy as np

from heliowatch.arrays import Bools, Floats, Ints, Real, floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.uncertainty import Errors

# Solar Two, from y = 0.642 at half load (Rodriguez-Sanchez 2015).
STEEPEST_KNOWN_SLOPE = 0.716


def pairs_by_ratio(flux_w_m2: Floats, min_ratio: float) -> Bools:
    """Element [high, low] says whether those two levels form a pair."""
    return flux_w_m2[:, None] >= min_ratio * flux_w_m2[None, :] * (1 - 1e-9)


def radiometer_flux(
    errors: Errors, u: Uncertainties, flux_w_m2: Floats, load: Ints, scatter_w_m2: Real = 0.0
) -> Floats:
    """The mean reading with its errors. A common gain is left out, because it cancels in every ratio."""
    return (
        flux_w_m2 * (1 + errors.separate(sources.RADIOMETER_PER_LEVEL, u.radiometer_per_level, load))
        + errors.shared(sources.RADIOMETER_OFFSET, u.radiometer_offset_w_m2)
        + errors.separate(sources.FLUX_SCATTER, scatter_w_m2, load)
    )


def continuous_loss_w(power_w: Floats, flux_w_m2: Floats, pairs: Bools) -> Floats:
    """L = (sum P_high - sum R P_low) / (sum R - n), Fernandez-Torrijos et al. 2022, equation 3.

    Levels lie along the last axis, which the result keeps with length one.
    """
    ratios_by_low = (flux_w_m2 @ pairs.astype(np.float64)) / flux_w_m2
    excess_w = (power_w * (pairs.sum(axis=1) - ratios_by_low)).sum(axis=-1, keepdims=True)
    return floats(excess_w / (ratios_by_low.sum(axis=-1, keepdims=True) - pairs.sum()))


def load_corrected_loss_w(intercept_w: Floats, power_w: Floats, slope: Real, full_absorbed_w: Real) -> Floats:
    """L(r) at the load r = (P + L) / full absorbed power, solved for L."""
    growth = intercept_w * slope / (1 - slope) / full_absorbed_w
    return (intercept_w + growth * power_w) / (1 - growth)


def constant_loss_u_w(intercept_w: Floats, corrected_w: Floats) -> Floats:
    """The model term of the published estimate: the correction that it leaves out.

    Where no correction is known (NaN), the growth in loss is taken as uniform between none and Solar Two's.
    """
    unknown_w = intercept_w * STEEPEST_KNOWN_SLOPE / (1 - STEEPEST_KNOWN_SLOPE) / math.sqrt(3)
    return floats(np.abs(np.where(np.isnan(corrected_w), unknown_w, corrected_w - intercept_w)))


def classic_full_loss_w(full_w: Floats, half_w: Floats, y: Real, ratio: Real = 2.0) -> Floats:
    """The Solar Two form (Pacheco 2002; y after Rodriguez-Sanchez 2015, equation 4.8).

    `full_w` is the mean power of periods A and C, `half_w` that of B and D, and y the loss at half field over the
    loss at full field. With a ratio of 2 this is (P_A + P_C - 2 P_B - 2 P_D) / (4 y - 2).
    """
    return (full_w - ratio * half_w) / (ratio * y - 1)
