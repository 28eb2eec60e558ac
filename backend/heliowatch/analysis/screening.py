"""Decides which samples are believed, and for how long."""

from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis.calibrating import corrected
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import Quality, Series
from heliowatch.arrays import Bools, Floats, Ints, Real, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Tag

# How far back a sensor is compared with its redundant partners.
PARTNER_WINDOW_S = 60


def screen(plant: Plant, name: str, series: Series) -> Series:
    """A tag's raw samples as everything else uses them: screened, then calibrated.

    Read from `lookback_s` before the first one that matters.
    """
    tag = plant.tags[name]
    low, high = tag.plausible
    calibrated = corrected(plant, name, series.time, np.clip(series.value, low, high))
    outside = (series.value < low) | (series.value > high) | (calibrated < low) | (calibrated > high)
    quality = np.where(outside, Quality.OUT_OF_RANGE, series.quality)
    good = np.flatnonzero(~outside & ~np.isnan(series.value))
    time, value = series.time[good], series.value[good]
    if tag.max_step is not None:
        quality[good[_spikes(time, value, tag.max_step, 2 * tag.max_age_s)]] = Quality.SPIKE
    if tag.stuck_after_s is not None:
        held_s = np.broadcast_to(counts_for_s(plant, tag.max_age_s, series.hold_s), series.time.shape)[good]
        quality[good[_unchanged_s(time, value, held_s) >= tag.stuck_after_s]] = Quality.STUCK
    return replace(series, value=np.where(quality == Quality.GOOD, calibrated, np.nan), quality=quality)


def counts_for_s(plant: Plant, max_age_s: float, hold_s: Real) -> Floats:
    """How long a sample or frame counts in the results. One of a slow log must not pass for a steady period."""
    return floats(np.maximum(max_age_s, np.minimum(hold_s, plant.period_s / 2)))


def _spikes(time: Floats, value: Floats, max_step: float, reach_s: float) -> Bools:
    """Too far from both samples before it. So the return from a spike is good, as is all but the first of a step."""
    spike = np.zeros(len(time), dtype=bool)
    spike[2:] = (
        (np.abs(value[2:] - value[1:-1]) > max_step)
        & (np.abs(value[2:] - value[:-2]) > max_step)
        & (time[2:] - time[:-2] <= reach_s)
    )
    return spike


def _unchanged_s(time: Floats, value: Floats, held_s: Floats) -> Floats:
    """Exactly zero does not count: many instruments sit there when nothing flows or shines."""
    after_gap = np.diff(time, prepend=-np.inf) > np.roll(held_s, 1)
    starts = (np.diff(value, prepend=np.nan) != 0) | after_gap | (value == 0)
    return floats(time - np.maximum.accumulate(np.where(starts, time, -np.inf)))


def lookback_s(plant: Plant) -> float:
    """How far back screening looks from a sample: along the tag itself, and then at its partners."""
    own_s = [2 * tag.max_age_s for tag in plant.tags.values() if tag.max_step is not None]
    own_s += [
        tag.stuck_after_s + max(tag.max_age_s, plant.period_s / 2)
        for tag in plant.tags.values()
        if tag.stuck_after_s is not None
    ]
    return max(own_s, default=0.0) + PARTNER_WINDOW_S + 1


def latest_index(times: Floats, at: Floats, max_age_s: Real) -> Ints:
    """The last sample at or before each moment, or -1 where there is none recent enough."""
    index = np.searchsorted(times, at, side="right") - 1
    return np.where(at <= np.append(times + max_age_s, -np.inf)[index], index, -1)


def state_at(tag: Tag, screened: Series, at: Floats) -> tuple[Floats, Ints]:
    """The value and quality that stand at each moment."""
    index = latest_index(screened.time, at, np.maximum(tag.max_age_s, screened.hold_s))
    return np.append(screened.value, np.nan)[index], np.append(screened.quality, Quality.STALE)[index]


@dataclass(frozen=True)
class Buckets:
    """NaN where a bucket holds no good time."""

    mean: Floats
    low: Floats
    high: Floats
    covered_s: Floats


def time_weighted(tag: Tag, screened: Series, edges: Floats, now: float = np.inf) -> Buckets:
    """Statistics between consecutive edges. A sample counts until the next one, until it is too old, or until now."""
    time = screened.time
    hold_s = np.maximum(tag.max_age_s, screened.hold_s)
    expiries = (time + hold_s)[np.diff(time, append=np.inf) > hold_s]
    cuts = np.unique(np.concatenate([edges, time, expiries, [now]]))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    value, _ = state_at(tag, screened, (cuts[:-1] + cuts[1:]) / 2)
    value[cuts[:-1] >= now] = np.nan
    weight = np.where(np.isnan(value), 0.0, np.diff(cuts))
    starts = np.searchsorted(cuts, edges[:-1])
    covered = np.add.reduceat(weight, starts)
    mean = np.add.reduceat(np.where(weight > 0, value, 0) * weight, starts) / np.where(covered > 0, covered, np.nan)
    return Buckets(floats(mean), np.fmin.reduceat(value, starts), np.fmax.reduceat(value, starts), covered)


def explain(name: str, tag: Tag, quality: Quality) -> str | None:
    low, high = tag.plausible
    return {
        Quality.GOOD: None,
        Quality.BAD: f"The source reports {name} as bad. Check the instrument.",
        Quality.UNKNOWN_ADDRESS: f"The source does not know the address of {name}. Check it in the plant file.",
        Quality.NOT_A_NUMBER: f"{name} holds no number. Check the instrument and its address.",
        Quality.FROZEN: f"{name} has stopped updating at its source. Check the instrument and its link.",
        Quality.LINK_DOWN: f"The link to the source of {name} is down.",
        Quality.STALE: f"{name} has sent nothing for more than {duration(tag.max_age_s)}. Check its source.",
        Quality.OUT_OF_RANGE: f"{name} reads outside {low:g} to {high:g} {tag.unit}. Check the sensor and its unit.",
        Quality.STUCK: f"{name} is stuck at one value. Check the sensor and its input.",
        Quality.SPIKE: f"{name} has jumped in a way that the process cannot. Check its wiring.",
        Quality.DISAGREES: f"{name} disagrees with the other sensors of its kind. Check the sensor.",
    }[quality]
