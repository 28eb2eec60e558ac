"""Which inlet and outlet temperatures are allowed, and which would serve where the ones asked for do not."""

import math
from dataclasses import replace

import numpy as np

from heliowatch.analysis.planning.flux_range import STEP_W_M2, FluxRange, allowed, find_range, flux_steps_w_m2
from heliowatch.analysis.planning.operation import Conditions, operate, tubes_and_limits
from heliowatch.arrays import Floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant

SMALLEST_RISE_K = 1.0
_STEP_K = 5
_TRIAL_FLUXES = 40
_TRIALS_AT_ONCE = 16


def fluid_range_c(plant: Plant) -> tuple[float, float]:
    limits, (low_c, high_c) = tubes_and_limits(plant)[1], plant.loop.properties.range_c
    return max(limits.min_fluid_c, low_c), min(limits.max_fluid_c, high_c)


def forbidden(plant: Plant, conditions: Conditions) -> str | None:
    """Why these temperatures cannot be run at any flux."""
    limits, fluid = tubes_and_limits(plant)[1], plant.loop.properties
    t_in_c, t_out_c = _celsius(conditions.t_in_k), _celsius(conditions.t_out_k)
    for end, t_c in (("inlet", t_in_c), ("outlet", t_out_c)):
        if t_c < limits.min_fluid_c:
            return f"the {end} is below the minimum fluid temperature of {limits.min_fluid_c:g} °C"
        if t_c > limits.max_fluid_c:
            return f"the {end} is above the maximum fluid temperature of {limits.max_fluid_c:g} °C"
        if not fluid.range_c[0] <= t_c <= fluid.range_c[1]:
            return f"the properties of {fluid.name} are known only from {fluid.range_c[0]:g} to {fluid.range_c[1]:g} °C"
    if t_out_c < t_in_c + SMALLEST_RISE_K:
        return f"the outlet must be at least {SMALLEST_RISE_K:g} K above the inlet"
    return None


def widest_outlet_k(plant: Plant, conditions: Conditions) -> float:
    """The outlet that leaves the widest range of flux; of equals the highest, whose rise is measured best."""
    trials = _allowed(plant, conditions, [(conditions.t_in_k, t_k) for t_k in _steps_k(plant)[::-1]])
    return trials[int(np.argmax(_ratios(plant, trials)))].t_out_k if trials else conditions.t_in_k + _STEP_K


def what_would_work(plant: Plant, conditions: Conditions) -> str:
    """The nearest temperatures, in steps of 5 K, that leave room for a power-on pair."""
    steps_k = _steps_k(plant)
    one_changed = ([(conditions.t_in_k, t_k) for t_k in steps_k], [(t_k, conditions.t_out_k) for t_k in steps_k])
    found = [text for pairs in one_changed if (text := _nearest(plant, conditions, pairs))]
    if not found:
        both_changed = [(t_in_k, t_out_k) for t_in_k in steps_k[::4] for t_out_k in steps_k[::2]]
        found = list(filter(None, [_nearest(plant, conditions, both_changed)]))
    if not found:
        return "No other temperatures were found that leave room for a power-on pair: check [limits] and [tubes]."
    return f"What would work: {', or '.join(found)}."


def describe(conditions: Conditions) -> str:
    return f"{_celsius(conditions.t_in_k):g} → {_celsius(conditions.t_out_k):g} °C"


def _celsius(t_k: float) -> float:
    """Rounded, so that a temperature given at a limit is not put beyond it by the way through kelvin."""
    return round(t_k - ZERO_CELSIUS_K, 9)


def _steps_k(plant: Plant) -> list[float]:
    low_c, high_c = fluid_range_c(plant)
    return [_STEP_K * n + ZERO_CELSIUS_K for n in range(math.ceil(low_c / _STEP_K), math.floor(high_c / _STEP_K) + 1)]


def _allowed(plant: Plant, conditions: Conditions, pairs_k: list[tuple[float, float]]) -> list[Conditions]:
    trials = (replace(conditions, t_in_k=t_in_k, t_out_k=t_out_k) for t_in_k, t_out_k in pairs_k)
    return [trial for trial in trials if not forbidden(plant, trial)]


def _nearest(plant: Plant, conditions: Conditions, pairs_k: list[tuple[float, float]]) -> str | None:
    asked_k = (conditions.t_in_k, conditions.t_out_k)
    trials = _allowed(plant, conditions, sorted(pairs_k, key=lambda pair_k: math.dist(pair_k, asked_k)))
    least = plant.power_on.min_ratio
    for start in range(0, len(trials), _TRIALS_AT_ONCE):
        some = trials[start : start + _TRIALS_AT_ONCE]
        for index in np.flatnonzero(_ratios(plant, some) >= least):
            found = find_range(plant, some[index])
            if isinstance(found, FluxRange) and found.ratio >= least:
                return f"{describe(some[index])} ({found.lowest_w_m2 / 1e3:g} to {found.highest_w_m2 / 1e3:g} kW/m²)"
    return None


def _ratios(plant: Plant, trials: list[Conditions]) -> Floats:
    """For each trial, the highest allowed flux over the lowest, from a coarse sweep; 0 where none is allowed."""
    steps = flux_steps_w_m2(plant)
    ends = np.array([steps[1], steps[-2]]).clip(plant.averaging.min_flux_kw_m2 * 1e3).clip(STEP_W_M2)
    flux = np.round(np.geomspace(ends[0], ends[1], _TRIAL_FLUXES) / STEP_W_M2) * STEP_W_M2
    temperatures_k = np.array([[trial.t_in_k] for trial in trials]), np.array([[trial.t_out_k] for trial in trials])
    within = allowed(plant, operate(plant, trials[0], flux, temperatures_k))
    ratios: Floats = np.where(within, flux, 0).max(axis=1) / np.where(within, flux, np.inf).min(axis=1)
    return ratios
