"""The range of flux that the plant's limits leave, and the limit that ends it on each side."""

import math
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.planning.operation import Conditions, Operation, operate, tubes_and_limits
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.tube_wall import LOWEST_REYNOLDS
from heliowatch.plant.schema import Plant

# Suggested levels are whole numbers of kW/m2.
STEP_W_M2 = 1e3


@dataclass(frozen=True)
class Limit:
    """`key` is the plant file's, or "turbulent_flow" for the end of the model's own range."""

    key: str
    label: str


@dataclass(frozen=True)
class FluxRange:
    """`operation` holds every step of flux that is allowed, in rising order."""

    operation: Operation
    below: Limit
    above: Limit

    @property
    def lowest_w_m2(self) -> float:
        return float(self.operation.flux_w_m2[0])

    @property
    def highest_w_m2(self) -> float:
        return float(self.operation.flux_w_m2[-1])

    @property
    def ratio(self) -> float:
        return self.highest_w_m2 / self.lowest_w_m2

    def __str__(self) -> str:
        return (
            f"from {self.lowest_w_m2 / 1e3:g} kW/m², set by {self.below.label}, "
            f"to {self.highest_w_m2 / 1e3:g} kW/m², set by {self.above.label}"
        )


def breaches(plant: Plant, at: Operation) -> dict[Limit, Bools]:
    """Where each limit is passed. Below the `averaging` ones, the analysis would withhold its results."""
    limits, averaging = tubes_and_limits(plant)[1], plant.averaging
    flux, flow = at.flux_w_m2 / 1e3, at.flow_kg_s
    wall_c, film_c = at.max_wall_k - ZERO_CELSIUS_K, at.max_film_k - ZERO_CELSIUS_K
    rows = (
        ("limits.min_mean_flux_kw_m2", "the minimum mean flux", "kW/m²", flux, np.less, limits.min_mean_flux_kw_m2),
        ("limits.max_mean_flux_kw_m2", "the maximum mean flux", "kW/m²", flux, np.greater, limits.max_mean_flux_kw_m2),
        ("limits.min_flow_kg_s", "the minimum flow", "kg/s", flow, np.less, limits.min_flow_kg_s),
        ("limits.max_flow_kg_s", "the maximum flow", "kg/s", flow, np.greater, limits.max_flow_kg_s),
        ("limits.max_film_c", "the film limit", "°C", film_c, np.greater, limits.max_film_c),
        ("limits.max_wall_c", "the wall limit", "°C", wall_c, np.greater, limits.max_wall_c),
        ("averaging.min_flux_kw_m2", "the least flux analysed", "kW/m²", flux, np.less, averaging.min_flux_kw_m2),
        ("averaging.min_flow_kg_s", "the least flow analysed", "kg/s", flow, np.less, averaging.min_flow_kg_s),
    )
    found = {
        Limit(key, f"{name} of {limit:g} {unit}"): passes(values, limit)
        for key, name, unit, values, passes, limit in rows
        if limit is not None
    }
    turbulent = Limit("turbulent_flow", f"the need for turbulent flow (Reynolds number {LOWEST_REYNOLDS})")
    return {**found, turbulent: np.isnan(at.max_wall_k)}


def allowed(plant: Plant, at: Operation) -> Bools:
    return np.asarray(~np.any(list(breaches(plant, at).values()), axis=0))


def flux_steps_w_m2(plant: Plant) -> Floats:
    """The steps within the flux limits and one more on each side, so that some limit always ends the range."""
    limits = tubes_and_limits(plant)[1]
    first, last = math.ceil(limits.min_mean_flux_kw_m2) - 1, math.floor(limits.max_mean_flux_kw_m2) + 1
    return floats(STEP_W_M2 * np.arange(max(first, 0), last + 1))


def find_range(plant: Plant, conditions: Conditions) -> FluxRange | str:
    """The widest unbroken range, or which limits leave none."""
    swept = operate(plant, conditions, flux_steps_w_m2(plant))
    passed = breaches(plant, swept)
    starts, stops = np.flatnonzero(np.diff(allowed(plant, swept))).reshape(-1, 2).T + 1
    if not starts.size:
        return _conflict(swept, passed)
    widest = np.argmax(swept.flux_w_m2[stops - 1] / swept.flux_w_m2[starts])
    start, stop = starts[widest], stops[widest]
    below, above = (next(limit for limit, where in passed.items() if where[step]) for step in (start - 1, stop))
    return FluxRange(swept[start:stop], below, above)


def _conflict(swept: Operation, passed: dict[Limit, Bools]) -> str:
    flux = swept.flux_w_m2[1:-1] / 1e3
    passed = {limit: where[1:-1] for limit, where in passed.items()}
    # A limit cannot be said to be met where the model has no answer.
    known = np.isfinite(swept.max_wall_k[1:-1])
    if not flux.size:
        return "the limits of the mean flux are less than 1 kW/m² apart"
    for limit, where in passed.items():
        if where.any() and (where | ~known).all() and (where[known].any() or limit.key == "turbulent_flow"):
            return f"no flux from {flux[0]:g} to {flux[-1]:g} kW/m² meets {limit.label}"
    met = {limit: flux[known & ~where] for limit, where in passed.items() if where[known].any()}
    floor, ceiling = max(met, key=lambda limit: met[limit][0]), min(met, key=lambda limit: met[limit][-1])
    if met[floor][0] <= met[ceiling][-1]:
        return f"no flux meets {' and '.join(limit.label for limit in met)} together"
    return (
        f"{floor.label} needs at least {met[floor][0]:g} kW/m², "
        f"but {ceiling.label} allows at most {met[ceiling][-1]:g} kW/m²"
    )
