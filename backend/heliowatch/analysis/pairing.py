"""Which steady levels the power-on method may set against each other."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.alignment import aligned, comparable_flux_w_m2
from heliowatch.analysis.averages import Averages
from heliowatch.arrays import Bools, Floats, Ints
from heliowatch.physics.power_on import pairs_by_ratio
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


@dataclass(frozen=True)
class Pairing:
    """Levels that each belong to at least one pair; `pairs[high, low]` marks the pairs."""

    levels: Averages
    pairs: Bools


def matches(plant: Plant, these: Averages, those: Averages) -> Bools:
    """Element [i, j] says whether these[i] and those[j] have the same inlet, outlet, wind and calibration.

    The method rests on instrument errors that are the same at both levels, and a recalibration renews them.
    """
    limits = plant.power_on

    def near(a: Floats, b: Floats, tolerance: float) -> Bools:
        return np.abs(a[:, None] - b[None, :]) <= tolerance

    same = near(these.t_in_k, those.t_in_k, limits.temperature_tolerance_k)
    same &= near(these.t_out_k, those.t_out_k, limits.temperature_tolerance_k)
    same &= near(these.calibration, those.calibration, 0)
    if plant.tags_for(Role.WIND):
        same &= near(these.wind_m_s, those.wind_m_s, limits.wind_tolerance_m_s)
    return same


def group(plant: Plant, levels: Averages) -> Ints:
    """Each level joins the first group whose every member it matches."""
    same = matches(plant, levels, levels)
    groups: list[list[int]] = []
    number = np.zeros(len(levels), dtype=np.int64)
    for level in range(len(levels)):
        number[level] = next((i for i, members in enumerate(groups) if same[level, members].all()), len(groups))
        if number[level] == len(groups):
            groups.append([])
        groups[number[level]].append(level)
    return number


def find_pairs(plant: Plant, levels: Averages) -> Bools:
    flux_w_m2 = comparable_flux_w_m2(levels, levels)
    return pairs_by_ratio(flux_w_m2, plant.power_on.min_ratio) & matches(plant, levels, levels)


def pair(plant: Plant, levels: Averages, barred: Bools | None = None) -> Pairing | str:
    """The pairs among levels in time order, less the `barred` ones, or what it would take to get one."""
    pairs = find_pairs(plant, levels)
    if barred is not None and pairs.any():
        pairs &= ~barred
        if not pairs.any():
            return "Every pair at this inlet, outlet and wind is excluded."
    paired = np.flatnonzero((pairs | pairs.T).sum(axis=0))
    if paired.size:
        return Pairing(aligned(levels)[paired], pairs[np.ix_(paired, paired)])
    ratio, flux = plant.power_on.min_ratio, levels.flux_w_m2[np.isfinite(levels.flux_w_m2)] / 1e3
    if not flux.size:
        return no_level(plant)
    if flux.max() >= ratio * flux.min():
        flux = flux[-1:]  # the others differ too much in wind or temperature to pair with the latest
    return (
        "Needs a second steady level at the same inlet, outlet and wind, with the radiometers "
        f"at or below {math.floor(flux.max() / ratio)} kW/m² or at or above {math.ceil(flux.min() * ratio)} kW/m²."
    )


def no_level(plant: Plant) -> str:
    limits = plant.power_on
    return (
        f"No steady level in the last {reasons.duration(limits.max_level_age_h * 3600)} had this inlet, outlet "
        f"(±{limits.temperature_tolerance_k:g} K) and wind (±{limits.wind_tolerance_m_s:g} m/s). Hold two flux levels, "
        f"one at least {limits.min_ratio:g} times the other, for {reasons.duration(plant.steady.duration_s)} each."
    )


def loads(plant: Plant, level_flux: Floats, point_flux: Floats) -> tuple[Ints, Ints]:
    """Numbers the distinct loads of the levels, and of the points evaluated with them.

    A flowmeter's non-linearity is the same each time the same load is run, so repeating a level must not shrink it.
    Points at no level's load get a number of their own.
    """
    width = math.log1p(plant.steady.same_load_percent / 100)
    level_log = np.log(level_flux)
    floors = [level_log.min()]
    for value in np.sort(level_log):
        if value > floors[-1] + width:
            floors.append(value)
    level_load = np.searchsorted(floors, level_log, side="right") - 1
    distance = np.abs(np.log(np.fmax(point_flux, 1.0))[:, None] - level_log[None, :])
    return level_load, np.where(distance.min(axis=1) <= width, level_load[distance.argmin(axis=1)], len(floors))
