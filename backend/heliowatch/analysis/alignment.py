"""Makes levels comparable although different sensors were working during them.

Radiometers see different parts of the spot, and thermocouples have offsets of their own. So each level is set against
one reference level on the sensors that both have, and is restated as the reference's sensors would have read it.
"""

from dataclasses import replace

import numpy as np

from heliowatch.analysis.averages import Averages
from heliowatch.analysis.present import mean_of_present, median_of_present
from heliowatch.arrays import Bools, Floats, floats

# A radiometer whose own ratio is this far from the others', and far beyond their scatter, has stuck or drifted.
_ODD_RATIO, _ODD_DEVIATIONS = 0.1, 6


def fullest(sensors: Floats) -> int:
    """The latest of the levels with the most sensors."""
    return len(sensors) - 1 - int(np.argmax((~np.isnan(sensors)).sum(axis=1)[::-1]))


def _keeping_step(own: Floats, theirs: Floats) -> tuple[Bools, Bools]:
    """Of the radiometers that both have, those that keep step with the others and those that do not."""
    ratios = own / np.where(theirs > 0, theirs, np.nan)
    typical = median_of_present(ratios)[:, None]
    deviations = np.abs(ratios - typical)
    allowed = np.maximum(_ODD_RATIO * np.abs(typical), _ODD_DEVIATIONS * median_of_present(deviations)[:, None])
    return deviations <= allowed, deviations > allowed


def out_of_step(levels: Averages) -> Bools:
    """For each level, the radiometers that worked but are left out of its flux ratio."""
    own = levels.radiometers_w_m2
    return _keeping_step(own, own[fullest(own)])[1] if own.size else np.zeros(own.shape, dtype=bool)


def comparable_flux_w_m2(these: Averages, levels: Averages) -> Floats:
    """The flux of `these` on the scale of the levels; NaN where they have no radiometer in common."""
    own = these.radiometers_w_m2
    if np.isnan(levels.radiometers_w_m2).all() or own.shape[1] != levels.radiometers_w_m2.shape[1]:
        return these.flux_w_m2
    reference = fullest(levels.radiometers_w_m2)
    theirs = levels.radiometers_w_m2[reference]
    common, _ = _keeping_step(own, theirs)
    ratio = mean_of_present(np.where(common, own, np.nan)) / mean_of_present(np.where(common, theirs, np.nan))
    return np.where(ratio > 0, ratio * levels.flux_w_m2[reference], np.nan)


def discord_w_m2(levels: Averages) -> Floats:
    """The standard error of each level's flux, from how far its radiometers depart from their usual pattern.

    The method needs them all to change by one factor between levels. A sensor that drifts, or an aim point that
    moves, makes them differ, and which of them is right is not known.
    """
    readings = np.where(out_of_step(levels) | ~(levels.radiometers_w_m2 > 0), np.nan, levels.radiometers_w_m2)
    if not readings.size:
        return np.zeros(len(levels))
    shares = np.log(readings / levels.flux_w_m2[:, None])
    departures = shares - mean_of_present(shares.T)
    departures -= mean_of_present(departures)[:, None]
    count = (~np.isnan(departures)).sum(axis=1)
    # The usual pattern is made of these same levels, which hides one level's worth of the departures.
    variance = np.nansum(departures**2, axis=1) / np.maximum(count * (count - 1), 1) * len(levels) / (len(levels) - 1)
    return floats(np.sqrt(variance) * levels.flux_w_m2)


def _shift_k(deviations_k: Floats) -> Floats | float:
    if np.isnan(deviations_k).all():
        return 0.0
    return np.nan_to_num(mean_of_present(deviations_k - deviations_k[fullest(deviations_k)]))


def aligned(levels: Averages) -> Averages:
    in_k, out_k = _shift_k(levels.t_in_deviations_k), _shift_k(levels.t_out_deviations_k)
    return replace(
        levels,
        flux_w_m2=comparable_flux_w_m2(levels, levels),
        t_in_k=levels.t_in_k + in_k,
        t_out_k=levels.t_out_k + out_k,
        t_in_deviations_k=(levels.t_in_deviations_k.T - in_k).T,
        t_out_deviations_k=(levels.t_out_deviations_k.T - out_k).T,
    )
