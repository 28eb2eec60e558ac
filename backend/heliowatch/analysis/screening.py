"""Decides which samples are believed, and for how long."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import Quality, Series
from heliowatch.arrays import Floats, Ints, floats
from heliowatch.plant.tags import Tag


def screen(tag: Tag, series: Series) -> Series:
    low, high = tag.plausible
    outside = (series.value < low) | (series.value > high)
    return Series(
        series.time, np.where(outside, np.nan, series.value), np.where(outside, Quality.OUT_OF_RANGE, series.quality)
    )


def latest_index(times: Floats, at: Floats, max_age_s: float) -> Ints:
    """The last sample at or before each moment, or -1 where there is none recent enough."""
    index = np.searchsorted(times, at, side="right") - 1
    return np.where(at - np.append(times, -np.inf)[index] <= max_age_s, index, -1)


def state_at(tag: Tag, screened: Series, at: Floats) -> tuple[Floats, Ints]:
    """The value and quality that stand at each moment."""
    index = latest_index(screened.time, at, tag.max_age_s)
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
    expiries = (time + tag.max_age_s)[np.diff(time, append=np.inf) > tag.max_age_s]
    cuts = np.unique(np.concatenate([edges, time, expiries, [now]]))
    cuts = cuts[(cuts >= edges[0]) & (cuts <= edges[-1])]
    value, _ = state_at(tag, screened, (cuts[:-1] + cuts[1:]) / 2)
    value[cuts[:-1] >= now] = np.nan
    weight = np.where(np.isnan(value), 0.0, np.diff(cuts))
    starts = np.searchsorted(cuts, edges[:-1])
    covered = np.add.reduceat(weight, starts)
    mean = np.add.reduceat(np.nan_to_num(value) * weight, starts) / np.where(covered > 0, covered, np.nan)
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
    }[quality]
