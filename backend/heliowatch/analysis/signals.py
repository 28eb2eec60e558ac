"""Puts a recording on a grid of whole seconds, as the physical quantities that the methods need."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.calibrating import fingerprint
from heliowatch.analysis.circuits import mix
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.redundancy import Bank, held, side_by_side, stepless_scale, vote, vote_in_groups
from heliowatch.analysis.screening import latest_index
from heliowatch.analysis.sunlight import sunlight
from heliowatch.analysis.wall import wall_seconds
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import FLUID_ROLES, Role


@dataclass(frozen=True)
class Signals:
    """Element i is the mean over the second that ends at `time[i]`, in SI units, or NaN.

    Those named `no_*` say why a group of inputs is unusable in that second. The deviations from their partners' mean
    and `radiometers_w_m2` have a column per sensor, which is NaN while it is left out. Those named `circuit_*` have
    a column for each of `Plant.circuits`; flow and temperatures are then those of the circuits mixed. Only a trough
    has `incident_w`, which is its efficiency's denominator, and the parts that it is made of.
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
    oldest_frame_time: Floats
    wall_moments: Floats
    wall_seen: Floats
    wall_from_tags: Floats
    circuit_flows_kg_s: Floats
    circuit_t_in_k: Floats
    circuit_t_out_k: Floats
    incidence_rad: Floats
    ani_w_m2: Floats
    aperture_m2: Floats
    incident_w: Floats
    parasitic_w: Floats
    no_incident: Texts
    no_parasitic: Texts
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
    meters, inlets, outlets = (vote_in_groups(plant, recording, role, ends) for role in FLUID_ROLES)
    roles = (Role.FLUX, Role.DNI, Role.T_AMB, Role.WIND, Role.PARASITIC)
    radiometers, dni, ambient, wind, parasitic = (vote(plant, recording, role, ends) for role in roles)
    stream, sun = mix(plant, meters, inlets, outlets), sunlight(plant, recording, ends, dni)
    t_in_k, t_out_k, no_power = stream.t_in_k, stream.t_out_k, stream.why_not

    wall = wall_seconds(plant, recording, ends, np.where(reasons.given(no_power), np.nan, t_in_k), t_out_k)
    no_wind = wind.why_not if wind.names else reasons.none(len(time))
    no_wall = reasons.first(
        wall.why_not,
        ambient.why_not,
        wind.why_not if plant.field or plant.receiver.fixed_convection_w_m2k is None else reasons.none(len(time)),
    )

    has_data = np.zeros(len(time), dtype=bool)
    for name in plant.measuring_tags:
        series = held(plant, recording, name)
        has_data |= latest_index(series.time, ends, np.maximum(plant.tags[name].max_age_s, series.hold_s)) >= 0
    return Signals(
        time=time,
        has_data=has_data,
        flow_kg_s=stream.flow_kg_s,
        t_in_k=t_in_k,
        t_out_k=t_out_k,
        flux_w_m2=radiometers.mean,
        dni_w_m2=dni.mean,
        ambient_k=ambient.mean,
        wind_m_s=wind.mean,
        t_in_deviations_k=_deviations_k(plant, Role.T_IN, inlets),
        t_out_deviations_k=_deviations_k(plant, Role.T_OUT, outlets),
        radiometers_w_m2=radiometers.readings,
        flux_scale=stepless_scale(plant, radiometers.readings),
        calibration=fingerprint(plant, ends),
        frame_time=wall.time,
        oldest_frame_time=wall.oldest_time,
        wall_moments=wall.moments,
        wall_seen=wall.seen,
        wall_from_tags=wall.from_tags,
        circuit_flows_kg_s=stream.flows_kg_s,
        circuit_t_in_k=stream.inlets_k,
        circuit_t_out_k=stream.outlets_k,
        incidence_rad=sun.incidence_rad,
        ani_w_m2=sun.ani_w_m2,
        aperture_m2=sun.aperture_m2,
        incident_w=sun.incident_w,
        parasitic_w=np.where(reasons.given(parasitic.why_not), np.nan, parasitic.readings.sum(axis=1)),
        no_incident=sun.why_not,
        no_parasitic=parasitic.why_not,
        no_power=no_power,
        no_flux=radiometers.why_not,
        no_wind=no_wind,
        no_wall=no_wall,
    )


def _deviations_k(plant: Plant, role: Role, banks: Sequence[Bank]) -> Floats:
    apart = [replace(bank, readings=bank.readings - bank.mean[:, None]) for bank in banks]
    return side_by_side(plant, role, apart).readings
