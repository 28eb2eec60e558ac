"""The coating and the uncertainties at each time: the plant file's, or those of the calibration records in force."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from heliowatch.analysis.calibrating import inlet_correction_k, spans
from heliowatch.arrays import Bools, Floats, Real, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.plant.calibration import ABSORPTANCE, EMITTANCE, Calibration, camera_instrument
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.plant.tags import Role

_SAME_CORRECTION_K = 0.005


@dataclass(frozen=True)
class Readings:
    """Where the instruments stand, for uncertainties that are a share of the reading. `time` may be NaN.

    `working` has a column for each sensor of a role, which is true where it is among those averaged.
    `circuit_flows_kg_s` has one for each circuit; without it they are taken to be equal.
    """

    time: Floats
    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    ambient_k: Floats
    wall_k: Floats
    working: Mapping[Role, Bools] = field(default_factory=dict)
    circuit_flows_kg_s: Floats | None = None
    dni_w_m2: Real = np.nan


@dataclass(frozen=True)
class Stated:
    """The coating and the uncertainties at each point. A trough has NaN for its coating."""

    absorptance: Real
    emittance: Real
    u: Uncertainties


def stated_at(plant: Plant, at: Readings) -> Stated:
    """A record's uncertainty takes the place of the plant file's shared one. The per-level parts stay."""
    u = plant.uncertainty.in_si()
    coating = (math.nan, math.nan) if plant.field else (plant.receiver.absorptance, plant.receiver.emittance)
    if not plant.calibrations:
        return Stated(*coating, u)
    absorptance, absorptance_u = _coating(plant, ABSORPTANCE, at.time, coating[0], u.absorptance)
    emittance, emittance_u = _coating(plant, EMITTANCE, at.time, coating[1], u.emittance)
    t_out_u, follows_inlet = _outlet(plant, at, u)
    zeros = np.zeros(len(at.time))
    changed = {
        "absorptance": absorptance_u,
        "emittance": emittance_u,
        "flow": _flow_u(plant, at, u.flow),
        "dni": _dni_u(plant, at, u.dni),
        "t_in_k": _role_u(plant, Role.T_IN, at, at.t_in_k, u.t_in_k),
        "t_out_k": t_out_u,
        "t_out_follows_t_in": follows_inlet,
        "t_ambient_k": _role_u(plant, Role.T_AMB, at, at.ambient_k, u.t_ambient_k),
        "ir_temperature_k": _cameras_u(plant, at) if plant.camera else zeros + u.ir_temperature_k,
        # A certificate says nothing of how well a few thermocouples stand for the wall, so it cannot lower this.
        "wall_temperature_k": np.maximum(
            u.wall_temperature_k, _role_u(plant, Role.T_WALL, at, at.wall_k, u.wall_temperature_k)
        ),
        # A radiometer's gain cancels in every ratio, so only its uncertainty at zero counts.
        "radiometer_offset_w_m2": _role_u(plant, Role.FLUX, at, zeros, u.radiometer_offset_w_m2, needs_u=True),
    }
    return Stated(absorptance, emittance, replace(u, **{name: _plain(values) for name, values in changed.items()}))


def coating_at(plant: Plant, time: Floats) -> tuple[Floats, Floats]:
    """A receiver's absorptance and emittance."""
    absorptance, _ = _coating(plant, ABSORPTANCE, time, plant.receiver.absorptance, 0.0)
    emittance, _ = _coating(plant, EMITTANCE, time, plant.receiver.emittance, 0.0)
    return absorptance, emittance


def camera_u_k(plant: Plant, camera: str, time: Floats, wall_k: Floats) -> Floats:
    u_k = np.zeros(len(time)) + plant.uncertainty.in_si().ir_temperature_k
    for record, holds in spans(plant, camera_instrument(camera), time):
        if record.states_u:
            u_k = np.where(holds, _record_u(record, wall_k - ZERO_CELSIUS_K), u_k)
    return u_k


def _cameras_u(plant: Plant, at: Readings) -> Floats:
    """The mean by area, as for errors that are fully shared: all cameras rest on the one emittance."""
    sights = sights_of(plant)
    each = [camera_u_k(plant, name, at.time, at.wall_k) for name in sights]
    return floats(np.average(each, axis=0, weights=[sight.share for sight in sights.values()]))


def _plain(values: Floats) -> Real:
    """A budget can quote an uncertainty that is the same at every point."""
    return float(values[0]) if values.size and (values == values[0]).all() else values


def _record_u(record: Calibration, reading: Real) -> Floats:
    return floats(np.hypot(record.u or 0.0, reading * record.u_percent / 100 if record.u_percent else 0.0))


def _coating(plant: Plant, name: str, time: Floats, value: float, relative_u: Real) -> tuple[Floats, Floats]:
    values, u = np.full(len(time), value), np.zeros(len(time)) + relative_u
    for record, holds in spans(plant, name, time):
        values[holds] = record.value
        if record.states_u:
            u[holds] = _record_u(record, values[holds]) / values[holds]
    return values, u


def _tag_u(plant: Plant, name: str, time: Floats, value_si: Floats, otherwise: Real, needs_u: bool = False) -> Floats:
    to_si, u = plant.tags[name].to_si, np.zeros(len(time)) + otherwise
    for record, holds in spans(plant, name, time):
        if record.u is not None if needs_u else record.states_u:
            u = np.where(holds, to_si.scale * _record_u(record, to_si.inverse(value_si)), u)
    return u


def _role_u(
    plant: Plant, role: Role, at: Readings, value_si: Floats, otherwise: Real, *, needs_u: bool = False
) -> Floats:
    """The mean, as for errors that are fully shared: several sensors at one place count as one."""
    each = [_tag_u(plant, name, at.time, value_si, otherwise, needs_u) for name in plant.tags_for(role)]
    return _mean_of_working(each, at.working.get(role)) if each else np.zeros(len(at.time)) + otherwise


def _mean_of_working(each: Sequence[Floats | Bools], working: Bools | None) -> Floats:
    """Of all the sensors, wherever it is not known which of them worked."""
    table = floats(np.column_stack(each))
    if working is None or working.shape != table.shape:
        return floats(table.mean(axis=1))
    return floats(table.mean(axis=1, where=working | ~working.any(axis=1, keepdims=True)))


def _relative_u(plant: Plant, name: str, time: Floats, value_si: Floats, otherwise: Real) -> Floats:
    to_si, u = plant.tags[name].to_si, np.zeros(len(time)) + otherwise
    for record, holds in spans(plant, name, time):
        if record.states_u:
            relative = np.hypot((record.u_percent or 0) / 100, record.u / to_si.inverse(value_si) if record.u else 0.0)
            u = np.where(holds, relative, u)
    return u


def _dni_u(plant: Plant, at: Readings, otherwise: Real) -> Floats:
    dni_w_m2 = floats(np.fmax(at.dni_w_m2, plant.averaging.min_insolation_w_m2))
    each = [_relative_u(plant, name, at.time, dni_w_m2, otherwise) for name in plant.tags_for(Role.DNI)]
    return _mean_of_working(each, None) if each else np.zeros(len(at.time)) + otherwise


def _flow_u(plant: Plant, at: Readings, otherwise: Real) -> Floats:
    """The meters of several circuits are taken to err together, each by its share of the flow."""
    circuits, flows, total = plant.circuits, at.circuit_flows_kg_s, np.zeros(len(at.time))
    for name in plant.tags_for(Role.FLOW):
        tag, share = plant.tags[name], floats(1 / max(len(circuits), 1))
        if tag.circuit and flows is not None and flows.shape[1] == len(circuits):
            share = np.maximum(flows[:, circuits.index(tag.circuit)], 0) / np.maximum(flows, 0).sum(axis=1)
        flow = np.where(share > 0, share, np.nan) * at.flow_kg_s
        if tag.volumetric:
            meter_k = at.t_in_k if plant.loop.flowmeter_at == "inlet" else at.t_out_k
            flow = flow / plant.loop.properties.density_kg_m3(meter_k)
        total += np.where(share == 0, 0, share * _relative_u(plant, name, at.time, flow, otherwise))
    return total


def _outlet(plant: Plant, at: Readings, u: Uncertainties) -> tuple[Floats, Floats]:
    """The outlet's own uncertainty, and the share of it that was set against the inlet and so has the inlet's error.

    An in-situ check holds at its own temperature. Away from it, the plant file's errors are taken to grow back as if
    they were errors of gain. Once the inlet's records change, the outlet no longer shares the inlet's error.
    """
    each, follows = [], []
    for name in plant.tags_for(Role.T_OUT):
        own, linked = _tag_u(plant, name, at.time, at.t_out_k, u.t_out_k), np.zeros(len(at.time), dtype=bool)
        for record, holds in spans(plant, name, at.time):
            if check := record.in_situ:
                at_k = check.at_c + ZERO_CELSIUS_K
                away_k = np.hypot(u.t_in_k * (at.t_in_k - at_k), u.t_out_k * (at.t_out_k - at_k)) / max(check.at_c, 100)
                moved_k = inlet_correction_k(plant, at.time, check.at_c) - check.inlet_correction_k
                same = np.abs(moved_k) <= _SAME_CORRECTION_K
                own = np.where(holds, np.sqrt(own**2 + away_k**2 + np.where(same, 0, u.t_in_k**2)), own)
                linked |= holds & same
        each.append(own)
        follows.append(linked)
    working = at.working.get(Role.T_OUT)
    return _mean_of_working(each, working), _mean_of_working(follows, working)
