"""Finds which KPIs a plant's instruments can give, by putting a flawless two-level test through the real analysis.

So no list of each method's needs is kept here, and the reasons are those that a user would later be shown.
"""

from collections.abc import Collection, Mapping

import numpy as np

from heliowatch.analysis.recording import FrameSeries, Quality, Recording, Series
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.semi_analytical import wall_moments
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.plant.tags import Role, Tag

_HALF_RISE_K, _WALL_EXCESS_K = 10.0, 30.0
_LOSS_SHARE = 0.05
_DNI_W_M2 = 900.0
_PERIODS_PER_LEVEL = 3


def rehearse(
    plant: Plant, now: float, failed: Mapping[str, Quality] | None = None, *, blind: Collection[str] = ()
) -> dict[str, str | None]:
    """For each KPI, why it cannot be had, or None. `failed` tags give only that quality; `blind` cameras, nothing."""
    failed = failed or {}
    # Limits that suit the real readings need not suit these, which are also perfectly constant.
    unlimited = {"range": (-1e30, 1e30), "stuck_after_s": None, "max_step": None}
    tags = {name: tag if name in failed else tag.model_copy(update=unlimited) for name, tag in plant.tags.items()}
    averaging = plant.averaging.model_copy(update={"min_flow_kg_s": 1e-9})
    plant = plant.model_copy(update={"tags": tags, "averaging": averaging, "calibrations": ()})

    level_s, last = _PERIODS_PER_LEVEL * plant.period_s, _in_daylight(plant, now)
    time = floats(np.arange(last - 2 * level_s, last + 1))
    load = np.where(time <= last - level_s, 1.0, 1 / (1.2 * plant.power_on.min_ratio))
    readings = _readings(plant, load)
    series = {}
    for name in plant.measuring_tags:
        tag = plant.tags[name]
        value = np.nan if name in failed else tag.to_si.inverse(_reading(plant, tag, readings))
        series[name] = Series(time, value + np.zeros(len(time)), np.full(len(time), failed.get(name, Quality.GOOD)))
    moments = np.tile(wall_moments(np.full((1, 1), readings[Role.T_WALL])), (len(time), 1))
    cameras = [name for name in sights_of(plant) if name not in blind]
    frames = FrameSeries.join([FrameSeries(time, moments, np.ones(len(time)), camera=name) for name in cameras])
    recording = Recording(series, frames)
    rolling, _ = analyse_span(plant, recording, Span(last, last, last if plant.field else int(time[0]), last, ()))
    return {name: column.reason[-1] for name, column in rolling.kpis.items()}


def _in_daylight(plant: Plant, now: float) -> int:
    """A computed incidence angle needs the sun to be up, so a trough is rehearsed at about noon."""
    return int(now // 86_400 * 86_400 + 43_200 - 240 * (plant.site.longitude_deg or 0)) if plant.field else int(now)


def _reading(plant: Plant, tag: Tag, readings: Mapping[Role, Floats | float]) -> Floats | float:
    """One tag's share of the whole."""
    if tag.role is Role.TRACKING:
        field = plant.solar_field
        whole = {"area": field.aperture_m2, "share": 1.0, "collectors": field.collectors or 1}
        return whole[tag.tracks] / len(plant.tags_for(Role.TRACKING))
    if tag.role is not Role.FLOW:
        return readings[tag.role]
    density = plant.loop.properties.density_kg_m3(readings[Role.T_IN]) if tag.volumetric else 1.0
    return readings[Role.FLOW] / density / len(plant.tags_for(Role.FLOW))


def _readings(plant: Plant, load: Floats) -> dict[Role, Floats | float]:
    """In SI, at a temperature for which the load slope is stated, and with an energy balance that closes."""
    fluid, slopes = plant.loop.properties, plant.power_on.load_slopes
    low_c, high_c = max(fluid.range_c[0], fluid.density_range_c[0]), min(fluid.range_c[1], fluid.density_range_c[1])
    mean_c = slopes[0].mean_fluid_c if slopes else (low_c + high_c) / 2
    mean_k = min(max(mean_c, low_c + _HALF_RISE_K + 1), high_c - _HALF_RISE_K - 1) + ZERO_CELSIUS_K
    t_in_k, t_out_k = mean_k - _HALF_RISE_K, mean_k + _HALF_RISE_K
    full_w_m2 = max(400e3, 2e3 * plant.averaging.min_flux_kw_m2 / load.min())
    if plant.field:
        absorbed_w = _DNI_W_M2 / 2 * plant.field.aperture_m2
    else:
        absorbed_w = plant.receiver.absorptance * plant.receiver.area_m2 * full_w_m2
    power_w = absorbed_w * (load - _LOSS_SHARE * load.min())
    flow = power_w / fluid.rise_j_kg(t_in_k, t_out_k)
    return {
        Role.FLOW: flow,
        Role.T_IN: t_in_k,
        Role.T_OUT: t_out_k,
        Role.T_WALL: mean_k + _WALL_EXCESS_K,
        Role.FLUX: full_w_m2 * load,
        Role.DNI: _DNI_W_M2,
        Role.INCIDENCE: 0.0,
        Role.PARASITIC: 1e3,
        Role.T_AMB: 293.15,
        Role.WIND: 2.0,
    }
