"""Decides which samples are believed, and for how long."""

from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import Quality, Series
from heliowatch.arrays import Floats, Ints, Real, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Tag


def screen(plant: Plant, name: str, series: Series) -> Series:
    """A tag's raw samples as everything else uses them. Read from `lookback_s` before the first one that matters."""
    low, high = plant.tags[name].plausible
    outside = (series.value < low) | (series.value > high)
    quality = np.where(outside, Quality.OUT_OF_RANGE, series.quality)
    return replace(series, value=np.where(outside, np.nan, series.value), quality=quality)


def lookback_s(plant: Plant) -> float:
    """How far back `screen` looks from a sample."""
    return 0.0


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
