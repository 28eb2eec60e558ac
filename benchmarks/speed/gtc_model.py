"""The receiver's measurement model in GTC, value by value. What all seconds share is computed once."""

import math
from typing import Any

import numpy as np
from GTC import ureal

from heliowatch.analysis.alignment import comparable_flux_w_m2, discord_w_m2
from heliowatch.analysis.averages import Averages
from heliowatch.analysis.load_slope import load_slope
from heliowatch.analysis.pairing import Pairing, loads
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4, ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant


def _gain(percent: float) -> Any:
    return ureal(1, percent / 100)


class GtcModel:
    """For solar salt, a wall that is seen whole, and no calibration records."""

    def __init__(self, plant: Plant, points: Averages, pairing: Pairing) -> None:
        u: Any = plant.uncertainty  # a tower states all that is read here
        receiver, levels = plant.receiver, pairing.levels
        level_load, self._load = loads(plant, levels.flux_w_m2, comparable_flux_w_m2(points, levels))
        self._points, self._slopes, self._area_m2 = points, np.column_stack(load_slope(plant, points)), receiver.area_m2
        each_load = range(level_load.max() + 2)
        gain = _gain(u.flow_percent) * _gain(u.heat_capacity_percent)
        inlet, outlet = ureal(-ZERO_CELSIUS_K, u.t_in_k), ureal(-ZERO_CELSIUS_K, u.t_out_k)
        self._meters = [
            (gain * _gain(u.flow_per_level_percent), inlet - half, outlet + half, ureal(0, 1))
            for half in (ureal(0, u.rise_per_level_k / 2) for _ in each_load)
        ]
        offset = ureal(0, 1e3 * u.radiometer_offset_kw_m2)
        radiometers = [(_gain(u.flux_ratio_percent / math.sqrt(2)), ureal(0, 1), ureal(0, 1)) for _ in each_load]
        powers, fluxes = [], []
        for level, (load, discord) in enumerate(zip(level_load, discord_w_m2(levels).tolist(), strict=True)):
            ratio, scatter, step = radiometers[load]
            flux, flux_scatter = float(levels.flux_w_m2[level]), float(levels.flux_scatter_w_m2[level])
            fluxes.append(flux * ratio + offset + scatter * flux_scatter + step * discord)
            powers.append(self._power(levels, level, load))
        pairs = [(high, low, fluxes[high] / fluxes[low]) for high, low in np.argwhere(pairing.pairs)]
        excess = sum(powers[high] - ratio * powers[low] for high, low, ratio in pairs)
        self._intercept: Any = excess / (sum(ratio for _, _, ratio in pairs) - len(pairs))
        self._absorptance = receiver.absorptance * _gain(u.absorptance_percent)
        self._slope_error, self._model_error = ureal(0, 1), ureal(0, 1)
        self._camera, self._air = ureal(0, u.ir_temperature_k), ureal(0, u.t_amb_k)
        area = receiver.area_m2 * _gain(u.area_percent)
        self._radiating = area * receiver.emittance * _gain(u.emittance_percent) * STEFAN_BOLTZMANN_W_M2K4
        self._convecting = area * _gain(u.convection_percent)

    def _power(self, at: Averages, index: int, load: int) -> Any:
        gain, inlet, outlet, scatter = self._meters[load]
        t_in, t_out = inlet + float(at.t_in_k[index]), outlet + float(at.t_out_k[index])
        rise = (1443 + 0.086 * (t_in + t_out)) * (t_out - t_in)
        return gain * float(at.flow_kg_s[index]) * rise + scatter * float(at.power_scatter_w[index])

    def kpis(self, index: int) -> dict[str, tuple[float, float]]:
        """Each value with its standard uncertainty."""
        at, intercept, absorptance = self._points, self._intercept, self._absorptance
        power, (slope, slope_u, full_flux) = self._power(at, index, self._load[index]), self._slopes[index].tolist()
        true_slope = slope + self._slope_error * slope_u
        growth = intercept * true_slope / (1 - true_slope) / (absorptance * (self._area_m2 * full_flux))
        corrected = (intercept + growth * power) / (1 - growth)
        published = intercept + self._model_error * abs(corrected.x - intercept.x)
        (t1, t2, t3, t4), d, air = at.wall_moments[index].tolist(), self._camera, self._air + float(at.ambient_k[index])
        radiative = self._radiating * (t4 + d * (4 * t3 + d * (6 * t2 + d * (4 * t1 + d))) - air**4)
        convective = self._convecting * float(at.convection_w_m2k[index]) * (t1 + d - air)
        losses = {"power_on": published, "power_on_corrected": corrected, "semi_analytical": radiative + convective}
        absorbed = absorptance * power
        found = {
            "thermal_power": power,
            "loss_radiative": radiative,
            "loss_convective": convective,
            "loss_difference": losses["semi_analytical"] - published,
            **{f"loss_{method}": loss for method, loss in losses.items()},
            **{f"efficiency_{method}": absorbed / (power + loss) for method, loss in losses.items()},
        }
        return {name: (number.x, number.u) for name, number in found.items()}
