"""How the thermal loss grows with load, which the power-on method cannot see for itself."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from heliowatch.analysis.averages import Averages
from heliowatch.analysis.health.design import run_at
from heliowatch.analysis.health.layout import why_no_model
from heliowatch.analysis.stated_uncertainty import coating_at
from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant

# How far beyond the first or last stated temperature a load slope is still taken to hold.
LOAD_SLOPE_REACH_K = 15.0
NO_SLOPE = (
    "No slope of loss with load is known at this temperature. It comes from power_on.load_slopes or, if the plant file "
    "states none, from [tubes] and [limits]."
)
# The model is solved on a grid of conditions, on which the slope moves by far less than its uncertainty.
_STEP_K, _STEP_M_S, _AMBIENT_K = 10.0, 2.0, 293.15


def slope_origin(plant: Plant) -> str | None:
    if plant.power_on.load_slopes:
        return f"plant file ({plant.power_on.load_slope_origin})"
    return "tube model (Rodriguez-Sanchez 2015), under uniform flux" if _is_modelled(plant) else None


def _is_modelled(plant: Plant) -> bool:
    return plant.limits is not None and why_no_model(plant) is None


def load_slope(plant: Plant, points: Averages) -> tuple[Floats, Floats, Floats]:
    """The slope, its uncertainty and the flux that counts as full load; NaN where none is known."""
    if plant.power_on.load_slopes:
        return _stated(plant, points)
    return _modelled(plant, points) if _is_modelled(plant) else (np.full(len(points), np.nan),) * 3


def _stated(plant: Plant, points: Averages) -> tuple[Floats, Floats, Floats]:
    rows = plant.power_on.load_slopes
    stated_c = [row.mean_fluid_c for row in rows]
    mean_c = (points.t_in_k + points.t_out_k) / 2 - ZERO_CELSIUS_K
    reached = (mean_c >= stated_c[0] - LOAD_SLOPE_REACH_K) & (mean_c <= stated_c[-1] + LOAD_SLOPE_REACH_K)
    slope, slope_u, full_flux_w_m2 = (
        np.where(reached, np.interp(mean_c, stated_c, column), np.nan)
        for column in zip(*((row.slope, row.slope_u, row.full_flux_kw_m2 * 1e3) for row in rows), strict=True)
    )
    return slope, slope_u, full_flux_w_m2


@dataclass(frozen=True)
class _Receiver:
    """A plant, told from another by the tables that the model reads."""

    plant: Plant = field(compare=False)
    tables: str


def _modelled(plant: Plant, points: Averages) -> tuple[Floats, Floats, Floats]:
    assert plant.limits is not None
    assert plant.tubes is not None
    receiver = _Receiver(plant, repr((plant.receiver, plant.tubes, plant.limits, plant.loop)))
    t_in_c, rise_k = points.t_in_k - ZERO_CELSIUS_K, points.t_out_k - points.t_in_k
    steps = [t_in_c / _STEP_K, np.maximum(rise_k / _STEP_K, 1), np.nan_to_num(points.wind_m_s) / _STEP_M_S]
    conditions = np.rint(np.column_stack(steps)) * [_STEP_K, _STEP_K, _STEP_M_S]
    grid = np.column_stack([conditions, *coating_at(plant, points.time)])
    known, slope = rise_k > 0, np.full(len(points), np.nan)
    cases, which = np.unique(grid[known], axis=0, return_inverse=True)
    slope[known] = floats([_slope(receiver, *case) for case in cases.tolist()])[which.ravel()]
    full_flux_w_m2 = np.where(np.isnan(slope), np.nan, 1e3 * plant.limits.max_mean_flux_kw_m2)
    return slope, slope * plant.tubes.uncertainty.load_slope_percent / 100, full_flux_w_m2


@lru_cache(maxsize=4096)
def _slope(
    receiver: _Receiver, t_in_c: float, rise_k: float, wind_m_s: float, absorptance: float, emittance: float
) -> float:
    """From the losses at full and at half load."""
    coated = receiver.plant.receiver.model_copy(update={"absorptance": absorptance, "emittance": emittance})
    plant, t_in_k = receiver.plant.model_copy(update={"receiver": coated}), t_in_c + ZERO_CELSIUS_K
    assert plant.limits is not None
    flux_w_m2 = 1e3 * plant.limits.max_mean_flux_kw_m2 * floats([1, 0.5])[:, None, None]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        full_w, half_w = run_at(plant, flux_w_m2, t_in_k, t_in_k + rise_k, _AMBIENT_K, wind_m_s).loss_w
        slope = float(2 * (1 - half_w / full_w))
    return slope if 0 <= slope < 1 else np.nan
