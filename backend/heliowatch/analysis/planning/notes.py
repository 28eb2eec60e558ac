"""What the reader of a plan should know: cautions about this one, and the assumptions behind all."""

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.calibrating import in_force
from heliowatch.analysis.load_slope import load_slope, slope_origin
from heliowatch.analysis.planning import temperatures
from heliowatch.analysis.planning.flux_range import FluxRange
from heliowatch.analysis.planning.operation import Conditions, Operation, tubes_and_limits
from heliowatch.analysis.planning.prediction import expected_means
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_TEMPERATURE_LIMITS = ("limits.max_film_c", "limits.max_wall_c")


def cautions(plant: Plant, conditions: Conditions, within: FluxRange, levels: Operation) -> list[str]:
    found = _about_power_on(plant, conditions, within, levels) if plant.tags_for(Role.FLUX) else []
    if within.above.key in _TEMPERATURE_LIMITS and conditions.peak_to_mean == 1:
        found.append(
            f"Uniform flux reaches {within.above.label} at {within.highest_w_m2 / 1e3:g} kW/m². A real spot reaches "
            "it sooner: give its ratio of peak to mean flux."
        )
    limits, fluid = tubes_and_limits(plant)[1], plant.loop.properties
    for name, limit_c in (("wall", limits.max_wall_c), ("film", limits.max_film_c)):
        if limit_c is None:
            found.append(f"The plant file states no limits.max_{name}_c, so the {name} temperature was not checked.")
    reach_k = COVERAGE_FACTOR * np.array([-plant.uncertainty.t_in_k, plant.uncertainty.t_out_k])
    if not fluid.covers(np.array([conditions.t_in_k, conditions.t_out_k]) + reach_k).all():
        found.append(
            f"The thermocouples may read outside {fluid.range_c[0]:g} to {fluid.range_c[1]:g} °C, where the properties "
            f"of {fluid.name} end and results are withheld. Keep a few kelvin inside."
        )
    return found


def no_room_for_a_pair(plant: Plant, conditions: Conditions, within: FluxRange) -> str | None:
    least = plant.power_on.min_ratio
    if within.ratio >= least or not plant.tags_for(Role.FLUX):
        return None
    return (
        f"The limits leave a flux ratio of {np.floor(100 * within.ratio) / 100:g}, and a power-on pair needs "
        f"{least:g}. {temperatures.what_would_work(plant, conditions)}"
    )


def _about_power_on(plant: Plant, conditions: Conditions, within: FluxRange, levels: Operation) -> list[str]:
    if too_narrow := no_room_for_a_pair(plant, conditions, within):
        return [too_narrow]
    least, flux = plant.power_on.min_ratio, levels.flux_w_m2
    ratio = flux.max() / flux.min()
    if ratio < least:
        return []
    found = []
    if ratio < least * (1 + plant.steady.same_load_percent / 100):
        found.append(
            f"The highest level is only {ratio:.2f} times the lowest. If either is missed by a little, the ratio "
            f"falls below {least:g} and there is no power-on result."
        )
    if np.isnan(load_slope(plant, expected_means(plant, conditions, levels))[0]).any():
        growth, intercept_w = np.polyfit(flux / flux.max(), levels.loss_w, 1)
        mean_c = (conditions.t_in_k + conditions.t_out_k) / 2 - ZERO_CELSIUS_K
        found.append(
            f"The plant file states no power_on.load_slopes near {mean_c:.0f} °C, so the power-on U95 holds a wide "
            f"model term. The tube model gives a slope of {growth / (growth + intercept_w):.2f} for a full flux of "
            f"{flux.max() / 1e3:g} kW/m²."
        )
    return found


def assumptions(plant: Plant, conditions: Conditions) -> list[str]:
    peak = "the same flux" if conditions.peak_to_mean == 1 else f"{conditions.peak_to_mean:g} times that flux"
    power_on = plant.power_on
    found = [
        f"Hold each level steady for at least {reasons.duration(plant.steady.duration_s)}. Between levels, inlet and "
        f"outlet may differ by {power_on.temperature_tolerance_k:g} K and wind by {power_on.wind_tolerance_m_s:g} m/s.",
        f"Flow and loss are from a one-dimensional tube model under uniform flux; the hottest wall and film are for "
        f"{peak} at the worst place. Both are means over the tube's front half, whose crown runs hotter.",
        "The levels keep no margin from the limits.",
        "The radiometers are taken to read the mean flux and a camera to see every pixel. Scatter is left out.",
    ]
    if (fixed := plant.receiver.fixed_convection_w_m2k) is not None:
        found.append(f"The plant file fixes convection at {fixed:g} W/m²K, so the wind has no effect.")
    calibrated = [name for name in {r.instrument for r in plant.calibrations} if in_force(plant, name, conditions.time)]
    if calibrated:
        found.append(
            f"These calibration records apply, unless a what-if overrules them: {', '.join(sorted(calibrated))}."
        )
    if origin := slope_origin(plant):
        found.append(f"The load correction's slope is from the {origin}.")
    return [*found, *filter(None, [plant.uncertainty.note])]
