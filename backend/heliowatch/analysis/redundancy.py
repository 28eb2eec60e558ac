"""Sets the sensors of one role against each other, second by second, and leaves out those that have failed.

Every test compares a sensor with its partners and looks only back. A power step or a cloud moves all of them, and a
noise-free log moves none, so neither is taken for a fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliowatch.analysis import reasons
from heliowatch.analysis.present import count_present, mean_of_present, median_of_present
from heliowatch.analysis.recording import Quality, Recording, Series
from heliowatch.analysis.screening import PARTNER_WINDOW_S, explain, screen, state_at, time_weighted
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

# A sensor is stuck only if it has sent this many equal samples, while its partners ranged over this many of their own
# smallest steps. Flickering between two neighbouring readings of a coarse logger is not movement.
_STUCK_SAMPLES, _LIVELY_STEPS = 5, 3.5
_SETTLING_S = 10
_SPIKE_WINDOW_S = 21
_SPIKE_SHARE, _CALM_SHARE, _DARK_SHARE = 0.2, 0.05, 0.05
_DETACHED_BELOW_K, _DETACHED_BY_K = 200 + ZERO_CELSIUS_K, 100.0


@dataclass(frozen=True)
class Bank:
    """A row per second and a column per sensor, in SI units. `readings` are NaN where a sensor is left out.

    `why_not` says why the role as a whole has no value; that second's readings are then all NaN.
    """

    names: list[str]
    readings: Floats
    quality: Ints
    why_not: Texts

    @property
    def mean(self) -> Floats:
        return mean_of_present(self.readings)


def held(plant: Plant, recording: Recording, name: str) -> Series:
    """However slow the log, one held sample must not pass for a steady period."""
    series = recording.tags.get(name, Series())
    return replace(series, hold_s=np.minimum(series.hold_s, plant.period_s / 2))


def vote(plant: Plant, recording: Recording, role: Role, ends: Floats) -> Bank:
    """The role's sensors over the consecutive seconds with these ends. Each is set only against its own group."""
    return side_by_side(plant, role, vote_in_groups(plant, recording, role, ends))


def vote_in_groups(plant: Plant, recording: Recording, role: Role, ends: Floats) -> list[Bank]:
    return [_vote(plant, recording, role, names, ends) for names in plant.groups(role) or [[]]]


def side_by_side(plant: Plant, role: Role, banks: Sequence[Bank]) -> Bank:
    """With the columns in the order of the plant's tags."""
    if len(banks) == 1:
        return banks[0]
    names = [name for bank in banks for name in bank.names]
    order = [names.index(name) for name in plant.tags_for(role)]
    readings, quality = np.hstack([bank.readings for bank in banks]), np.hstack([bank.quality for bank in banks])
    why_not = reasons.first(*(bank.why_not for bank in banks))
    return Bank(plant.tags_for(role), readings[:, order], quality[:, order], why_not)


def _vote(plant: Plant, recording: Recording, role: Role, names: list[str], ends: Floats) -> Bank:
    """Sensors that measure the same thing. They have a value while half of them are good."""
    count = len(ends)
    if not names:
        why = reasons.always(count, reasons.no_tag(role))
        return Bank(names, np.empty((count, 0)), np.empty((count, 0), dtype=np.int64), why)
    edges = np.concatenate([ends[0] + np.arange(-PARTNER_WINDOW_S - 1, 0), ends])
    columns = [_on_seconds(plant, recording, name, edges) for name in names]
    readings, standing, quality, fresh = (np.column_stack(part) for part in zip(*columns, strict=True))
    undecided = np.zeros(len(readings), dtype=bool)

    if len(names) > 1 and role in (Role.T_IN, Role.T_OUT, Role.T_WALL, Role.FLUX):
        stuck = _stuck(standing, fresh)
        if role is Role.FLUX:
            median = median_of_present(readings)[:, None]
            sunny = median >= plant.averaging.min_flux_kw_m2 * 1e3
            stuck &= sunny
            spike, bridged = _bridge_spikes(readings, median, sunny)
            quality[spike] = Quality.SPIKE
            quality[sunny & (readings < _DARK_SHARE * median)] = Quality.DISAGREES
            readings = np.where(sunny & (bridged < _DARK_SHARE * median), np.nan, bridged)
        quality[stuck], readings[stuck] = Quality.STUCK, np.nan
        if role is not Role.FLUX:
            out, undecided = _detached(readings) if role is Role.T_WALL else _outvoted(plant, readings)
            quality[out], readings[out] = Quality.DISAGREES, np.nan
    elif len(names) > 1 and role is Role.DNI and plant.field:
        out, undecided = _off_the_sun(plant, readings)
        quality[out], readings[out] = Quality.DISAGREES, np.nan

    readings, quality, undecided = readings[-count:], quality[-count:], undecided[-count:]
    too_few = 2 * count_present(readings) < len(names)
    apart = f"{plant.averaging.max_thermocouple_spread_k:g} K. Check the thermocouples."
    if role is Role.DNI:
        apart = f"{plant.averaging.max_dni_spread_percent:g} % under a steady sky. Check their windows and trackers."
    why = reasons.when(undecided, f"{', '.join(names)} differ by more than {apart}")
    for name, codes in zip(names, quality.T, strict=True):
        for code in np.unique(codes[too_few & (codes != Quality.GOOD)]):
            sentence = explain(name, plant.tags[name], Quality(code)) or ""
            why = reasons.first(why, reasons.when(too_few & (codes == code), sentence))
    why = reasons.first(why, reasons.when(too_few, f"Fewer than half of {', '.join(names)} can be believed."))
    readings[reasons.given(why)] = np.nan
    return Bank(names, readings, quality, why)


def _on_seconds(plant: Plant, recording: Recording, name: str, edges: Floats) -> tuple[Floats, Floats, Ints, Ints]:
    """Each second's mean, the value and quality that stand at its end, and the number of recent samples."""
    tag, ends = plant.tags[name], edges[1:]
    series = screen(plant, name, held(plant, recording, name))
    standing, quality = state_at(tag, series, ends)
    mean = time_weighted(tag, series, edges).mean
    before, until = np.searchsorted(series.time, [ends - PARTNER_WINDOW_S + 1, ends], side="right")
    return tag.to_si(np.where(np.isnan(mean) | np.isnan(standing), standing, mean)), standing, quality, until - before


def _trailing_max(values: Floats, window: int) -> Floats:
    """Over each row and those before it, skipping NaN; minus infinity where all are."""
    highest, reach = np.fmax(values, -np.inf), 1
    while reach < window:
        step = min(reach, window - reach)
        highest[step:] = np.maximum(highest[step:], highest[:-step])
        reach += step
    return highest


def _trailing_range(values: Floats, window: int) -> Floats:
    return _trailing_max(values, window) + _trailing_max(-values, window)


def _stuck(standing: Floats, fresh: Ints) -> Bools:
    """Exactly constant for the whole window, while most of its partners keep moving."""
    present = ~np.isnan(standing)
    extent = _trailing_range(standing, PARTNER_WINDOW_S)
    steps = np.abs(np.diff(standing, axis=0, prepend=np.nan))
    smallest = -_trailing_max(-np.where(steps > 0, steps, np.nan), PARTNER_WINDOW_S - 1)
    lively = (present & (extent >= _LIVELY_STEPS * smallest)).sum(axis=1, keepdims=True)
    unbroken = _trailing_max(floats(~present), PARTNER_WINDOW_S) == 0
    partners = present.sum(axis=1, keepdims=True) - 1
    stuck: Bools = unbroken & (extent == 0) & (fresh >= _STUCK_SAMPLES) & (2 * lively > partners)
    return stuck


def _outvoted(plant: Plant, readings_k: Floats) -> tuple[Bools, Bools]:
    """The thermocouples too far from the median, and the seconds in which no majority is left to say who is right."""
    present, median = count_present(readings_k), median_of_present(readings_k)
    # Thermocouples lag unequally, so may differ by more while the fluid changes. It takes three to tell that it does.
    changing_k = np.maximum(_trailing_range(np.where(present >= 3, median, np.nan), _SETTLING_S), 0)
    allowed_k = (plant.averaging.max_thermocouple_spread_k + np.where(present >= 3, changing_k, 0)) / 2
    out = np.abs(readings_k - median[:, None]) > allowed_k[:, None]
    undecided = (present > 0) & (2 * out.sum(axis=1) >= present)
    return out | (undecided[:, None] & ~np.isnan(readings_k)), undecided


def _off_the_sun(plant: Plant, readings: Floats) -> tuple[Bools, Bools]:
    """As `_outvoted`, for pyrheliometers. Under clouds those of a large field rightly differ, so all must be calm."""
    present, median = count_present(readings), median_of_present(readings)[:, None]
    allowed = plant.averaging.max_dni_spread_percent / 200 * median
    calm = (_trailing_range(readings, PARTNER_WINDOW_S) <= allowed).all(axis=1, keepdims=True)
    out = calm & (median >= plant.averaging.min_insolation_w_m2) & (np.abs(readings - median) > allowed)
    undecided = (present > 0) & (2 * out.sum(axis=1) >= present)
    return out | (undecided[:, None] & ~np.isnan(readings)), undecided


def _detached(readings_k: Floats) -> tuple[Bools, Bools]:
    """Wall thermocouples differ by nature, but one that is far colder than any liquid salt has come off its tube."""
    warmest_k = np.fmax.reduce(readings_k, axis=1, keepdims=True)
    out = (readings_k < _DETACHED_BELOW_K) & (readings_k < warmest_k - _DETACHED_BY_K)
    return out, np.zeros(len(readings_k), dtype=bool)


def _bridge_spikes(readings: Floats, median: Floats, sunny: Bools) -> tuple[Bools, Floats]:
    """Finds radiometers that leap while the others are calm, and gives each its recent share of the flux instead.

    Leaving it out would hide a leap that lasts. This way that shows as a step, half a window later.
    """
    leaping = _trailing_range(readings, _SPIKE_WINDOW_S) > _SPIKE_SHARE / 2 * median
    suspect = leaping.any(axis=1) & sunny[:, 0] & (count_present(readings) >= 3)
    rows = np.flatnonzero(suspect[_SPIKE_WINDOW_S - 1 :]) + _SPIKE_WINDOW_S - 1
    usual = median_of_present(sliding_window_view(readings, _SPIKE_WINDOW_S, axis=0)[rows - _SPIKE_WINDOW_S + 1])
    common = median_of_present(readings[rows] / np.where(usual > 0, usual, np.nan))[:, None]
    expected = usual * common
    leapt = np.abs(readings[rows] - expected) > _SPIKE_SHARE * np.maximum(expected, median[rows] / 2)
    leapt &= (np.abs(common - 1) < _CALM_SHARE) & (leapt.sum(axis=1, keepdims=True) <= max(1, readings.shape[1] // 4))
    spike, bridged = np.zeros(readings.shape, dtype=bool), readings.copy()
    spike[rows], bridged[rows] = leapt, np.where(leapt, expected, readings[rows])
    return spike, bridged


def stepless_scale(plant: Plant, radiometers_w_m2: Floats) -> Floats:
    """The factor that keeps the radiometers' mean from stepping when one drops out or comes back.

    It starts from 1 wherever the array does, so only ratios between its elements mean anything.
    """
    present, mean = ~np.isnan(radiometers_w_m2), mean_of_present(radiometers_w_m2)
    valid = np.flatnonzero(~np.isnan(mean))
    differs = (present[valid[1:]] != present[valid[:-1]]).any(axis=1)
    before, after = valid[:-1][differs], valid[1:][differs]
    common = present[before] & present[after]
    means = floats(
        [mean[before], mean[after]]
        + [mean_of_present(np.where(common, radiometers_w_m2[rows], np.nan)) for rows in (before, after)]
    )
    # Without sun the readings are noise about zero, and their ratios mean nothing.
    lit = (means >= plant.averaging.min_flux_kw_m2 * 1e3 / 2).all(axis=0)
    all_before, all_after, common_before, common_after = means[:, lit]
    factors = np.ones(len(mean))
    factors[after[lit]] = all_before / common_before * common_after / all_after
    return floats(np.cumprod(factors))
