"""Hands the readings that the tube model expects to the analysis, as if the test had been run."""

from dataclasses import replace

import numpy as np

from heliowatch.analysis import averages, reasons
from heliowatch.analysis.evaluation import Budget, Points, budgets
from heliowatch.analysis.measurement import receiver_model
from heliowatch.analysis.pairing import Pairing, pair
from heliowatch.analysis.planning.operation import Conditions, Operation
from heliowatch.analysis.wall import NO_WALL_INSTRUMENT
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.error_sources import LOAD_IGNORED
from heliowatch.physics.semi_analytical import wall_moments
from heliowatch.physics.uncertainty import propagate
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


def expected_means(plant: Plant, conditions: Conditions, levels: Operation) -> averages.Averages:
    same = np.ones(len(levels.flux_w_m2))
    means = averages.stated(
        plant,
        flow_kg_s=levels.flow_kg_s,
        t_in_k=same * conditions.t_in_k,
        t_out_k=same * conditions.t_out_k,
        flux_w_m2=levels.flux_w_m2,
        ambient_k=same * conditions.ambient_k,
        wind_m_s=same * conditions.wind_m_s,
        wall_moments=np.array([wall_moments(wall_k) for wall_k in levels.wall_k]),
        time=conditions.time,
    )
    return means if plant.camera else replace(means, wall_from_tags=same, wall_seen=0 * same)


def predict(plant: Plant, conditions: Conditions, levels: Operation) -> list[dict[str, Budget]]:
    """Each level's budgets, by KPI."""
    means = expected_means(plant, conditions, levels)
    count = len(means)
    if plant.camera is None:
        no_wall = reasons.always(count, None if plant.measures_wall else NO_WALL_INSTRUMENT)
    else:
        top_c = min(plant.camera.settings_of(name).range_c[1] for name in plant.camera.names)
        too_hot = f"The wall would be hotter than the {top_c:g} °C at which camera.range_c ends."
        no_wall = reasons.when(levels.max_wall_k - ZERO_CELSIUS_K > top_c, too_hot)
    no_flux = reasons.always(count, None if plant.tags_for(Role.FLUX) else reasons.no_tag(Role.FLUX))
    points = Points(means, no_power=reasons.none(count), no_flux=no_flux, no_wind=reasons.none(count), no_wall=no_wall)
    pairing = pair(plant, means)
    return [budgets(plant, points[np.array([index])], pairing) for index in range(count)]


def power_on_u_w(plant: Plant, means: averages.Averages) -> float | None:
    """The standard uncertainty that the instruments give the power-on loss; None without a pair.

    This is what the choice of levels decides. The model term is left out: no choice of levels can reveal the slope.
    """
    pairing = pair(plant, means)
    if not isinstance(pairing, Pairing) or not plant.tags_for(Role.FLUX):
        return None
    return float(propagate(receiver_model(plant, means[:1], pairing))["loss_power_on"].u_without(LOAD_IGNORED)[0])
