"""Puts a recording on a grid of whole seconds, as the physical quantities that the methods need."""

from dataclasses import dataclass, fields, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.calibrating import fingerprint
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.redundancy import held, stepless_scale, vote
from heliowatch.analysis.screening import latest_index
from heliowatch.analysis.wall import wall_seconds
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role


@dataclass(frozen=True)
class Signals:
    """Element i is the mean over the second that ends at `time[i]`, in SI units, or NaN.

    `no_power`, `no_flux`, `no_wind` and `no_wall` say why a group of inputs is unusable in that second. The
    deviations from their mean and `radiometers_w_m2` have a column per sensor, which is NaN while it is left out.
    """

    time: Ints
    has_data: Bools
    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    flux_w_m2: Floats
    dni_w_m2: Floats
    ambient_k: Floats
    wind_m_s: Floats
    t_in_deviations_k: Floats
    t_out_deviations_k: Floats
    radiometers_w_m2: Floats
    flux_scale: Floats
    calibration: Floats
    frame_time: Floats
    wall_moments: Floats
    wall_seen: Floats
    wall_from_tags: Floats
    no_power: Texts
    no_flux: Texts
    no_wind: Texts
    no_wall: Texts

    @property
    def stepless_flux(self) -> Floats:
        """Proportional to the flux whichever radiometers are working. Only its relative changes mean anything."""
        return self.flux_w_m2 * self.flux_scale

    def between(self, first: int, last: int) -> "Signals":
        """The seconds that end from `first` to `last`."""
        part = slice(*np.searchsorted(self.time, [first, last + 1]))
        return replace(self, **{field.name: getattr(self, field.name)[part] for field in fields(self)})


def to_signals(plant: Plant, recording: Recording, first: int, last: int) -> Signals:
    """Each second uses only samples up to its own end."""
    time = np.arange(first, last + 1)
    ends = floats(time)
    roles = (Role.FLOW, Role.T_IN, Role.T_OUT, Role.FLUX, Role.DNI, Role.T_AMB, Role.WIND)
    meter, inlet, outlet, radiometers, dni, ambient, wind = (vote(plant, recording, role, ends) for role in roles)
    flow, t_in_k, t_out_k = meter.mean, inlet.mean, outlet.mean

    fluid = plant.loop.properties
    if plant.tags[plant.tags_for(Role.FLOW)[0]].volumetric:
        flow = flow * fluid.density_kg_m3(t_in_k if plant.loop.flowmeter_at == "inlet" else t_out_k)
    least_flow = plant.averaging.min_flow_kg_s
    no_power = reasons.first(
        meter.why_not,
        reasons.when(flow < least_flow, f"No flow: at least {least_flow:g} kg/s must pass through the receiver."),
        inlet.why_not,
        outlet.why_not,
        reasons.when(
            ~(fluid.covers(t_in_k) & fluid.covers(t_out_k)),
            f"Inlet or outlet is outside {fluid.range_c[0]:g} to {fluid.range_c[1]:g} °C, "
            f"the range of the {fluid.name} properties.",
        ),
    )

    wall = wall_seconds(plant, recording, ends, np.where(reasons.given(no_power), np.nan, t_in_k), t_out_k)
    no_wind = wind.why_not if wind.names else reasons.none(len(time))
    no_wall = reasons.first(
        wall.why_not,
        ambient.why_not,
        wind.why_not if plant.receiver.fixed_convection_w_m2k is None else reasons.none(len(time)),
    )

    has_data = np.zeros(len(time), dtype=bool)
    for name in plant.measuring_tags:
        series = held(plant, recording, name)
        has_data |= latest_index(series.time, ends, np.maximum(plant.tags[name].max_age_s, series.hold_s)) >= 0
    return Signals(
        time=time,
        has_data=has_data,
        flow_kg_s=flow,
        t_in_k=t_in_k,
        t_out_k=t_out_k,
        flux_w_m2=radiometers.mean,
        dni_w_m2=dni.mean,
        ambient_k=ambient.mean,
        wind_m_s=wind.mean,
        t_in_deviations_k=inlet.readings - t_in_k[:, None],
        t_out_deviations_k=outlet.readings - t_out_k[:, None],
        radiometers_w_m2=radiometers.readings,
        flux_scale=stepless_scale(plant, radiometers.readings),
        calibration=fingerprint(plant, ends),
        frame_time=wall.time,
        wall_moments=wall.moments,
        wall_seen=wall.seen,
        wall_from_tags=wall.from_tags,
        no_power=no_power,
        no_flux=radiometers.why_not,
        no_wind=no_wind,
        no_wall=no_wall,
    )
