"""The in-situ check: with no sun on the receiver, outlet and inlet differ only by its heat loss and their offset."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.averages import Averages, average, usable
from heliowatch.analysis.calibrating import in_force, inlet_correction_k
from heliowatch.analysis.levels import trim_s
from heliowatch.analysis.measurement import stated_for
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.clock import to_datetime
from heliowatch.physics import error_sources as sources
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.semi_analytical import Wall, losses_w, wall_moments
from heliowatch.physics.uncertainty import Errors, Estimate, Source, propagate
from heliowatch.plant.calibration import Calibration, InSitu
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_SCATTER = Source("difference_scatter", "Scatter of outlet minus inlet", "K")
_STORED = Source("stored_heat", "Heat stored while the fluid drifts", "K")
_OTHER_LOSS = Source("other_loss", "Loss beyond the model: back, piping, wall", "1")
_STRAY_LIGHT = Source("stray_light", "Light on the receiver", "W/m2")

# All assumed. Daylight alone brings up to 1 kW/m2, and the air's values serve only where it is not measured.
_MOST_FLUX_W_M2, _LEAST_LIGHT_U_W_M2 = 2e3, 300.0
_OTHER_LOSS_U = 0.2
_AMBIENT_K, _AMBIENT_U_K, _WIND_M_S = 293.15, 15.0, 3.0
_EMITTANCE_U, _CONVECTION_U = 0.1, 1.0
_MOST_DROP_K = 10.0


@dataclass(frozen=True)
class Check:
    """One period of isothermal circulation. `offset` is what the outlet reads too high against the inlet, in K.

    The offsets of single thermocouples are against the inlet's mean too.
    """

    start: int
    end: int
    flow_kg_s: float
    fluid_c: float
    difference_k: float
    loss_w: float
    expected_drop_k: float
    offset: Estimate
    offsets_k: dict[str, float]
    notes: list[str]


def find_checks(plant: Plant, recording: Recording, first: int, last: int) -> list[Check]:
    period = plant.steady.duration_s
    if last - first + 1 < period:
        return []
    signals = to_signals(plant, recording, first, last)
    ends = signals.time[period - 1 :][_isothermal(plant, signals)]
    checks = []
    while ends.size:
        run = ends[ends <= ends[0] + plant.steady.max_level_s - period]
        run = np.split(run, np.flatnonzero(np.diff(run) > 1) + 1)[0]
        if check := _check(plant, signals.between(int(run[0]) - period + 1, int(run[-1]))):
            checks.append(check)
        ends = ends[ends >= run[-1] + period]
    return checks


def _isothermal(plant: Plant, signals: Signals) -> Bools:
    """Whether the period that ends with each second had no sun and was steady, by the limits that levels have."""
    limits, period = plant.steady, plant.steady.duration_s
    dark = np.abs(signals.t_out_k - signals.t_in_k) <= plant.averaging.max_thermocouple_spread_k + _MOST_DROP_K
    if plant.tags_for(Role.FLUX):
        zero_u_w_m2 = plant.uncertainty.in_si().radiometer_offset_w_m2
        dark &= ~(np.abs(signals.flux_w_m2) > _MOST_FLUX_W_M2 + 2 * zero_u_w_m2)
    known = ~reasons.given(signals.no_power) & ~(reasons.given(signals.no_flux) & bool(plant.tags_for(Role.FLUX)))
    good = windows.mean(floats(known), period) >= plant.averaging.min_coverage_percent / 100
    good &= windows.mean(floats(known & ~dark), period) == 0
    good &= windows.mean(floats(np.diff(signals.calibration) != 0), period - 1) == 0
    flow = windows.trend(usable(signals.flow_kg_s, signals.no_power), period)
    good &= np.abs(flow.drift) <= flow.mean * limits.flow_drift_percent / 100
    good &= flow.scatter <= flow.mean * limits.flow_scatter_percent / 100
    for values in (signals.t_in_k, signals.t_out_k):
        found = windows.trend(usable(values, signals.no_power), period)
        good &= (np.abs(found.drift) <= limits.temperature_drift_k) & (found.scatter <= limits.temperature_scatter_k)
    return good


def _check(plant: Plant, signals: Signals) -> Check | None:
    """None where the fluid cools so much that the check would measure the loss rather than the offset."""
    start, end, trim = int(signals.time[0]), int(signals.time[-1]), trim_s(plant.steady.duration_s)
    inner = signals.between(start + trim, end - trim)
    means = average(plant, inner, len(inner.time))
    found = _estimates(plant, inner, means)
    drop_k, offset_k = float(found["drop"].value[0]), float(found["offset"].value[0])
    if not drop_k <= _MOST_DROP_K:
        return None
    names = plant.tags_for(Role.T_IN) + plant.tags_for(Role.T_OUT)
    each_k = [*means.t_in_deviations_k[0].tolist(), *(means.t_out_deviations_k[0] + offset_k).tolist()]
    each_k = [k + _circuit_k(plant, inner, means, name, drop_k) for name, k in zip(names, each_k, strict=True)]
    offsets_k = {name: value for name, value in zip(names, each_k, strict=True) if math.isfinite(value)}
    doubts = {
        "No radiometer shows that the heliostats were off the receiver: confirm it.": np.isnan(means.flux_w_m2[0]),
        "The air's temperature was not measured, and is taken as 20 °C.": np.isnan(means.ambient_k[0]),
        "The wind was not measured, and is taken as 3 m/s.": np.isnan(means.wind_m_s[0])
        and plant.receiver.fixed_convection_w_m2k is None,
        **{f"{name} was not working, and gets no record.": name not in offsets_k for name in names},
    }
    return Check(
        start=start,
        end=end,
        flow_kg_s=float(means.flow_kg_s[0]),
        fluid_c=float(means.t_in_k[0]) - ZERO_CELSIUS_K,
        difference_k=float(means.t_out_k[0] - means.t_in_k[0]),
        loss_w=float(found["loss"].value[0]),
        expected_drop_k=drop_k,
        offset=found["offset"],
        offsets_k=offsets_k,
        notes=[sentence for sentence, applies in doubts.items() if applies],
    )


def _circuit_k(plant: Plant, signals: Signals, means: Averages, name: str, drop_k: float) -> float:
    """What the thermocouples of one flow path read too high against those of all paths mixed.

    The paths have equal areas and so equal losses, and one with less flow rightly cools more.
    """
    tag = plant.tags[name]
    if tag.circuit is None:
        return 0.0
    column, known = plant.circuits.index(tag.circuit), ~reasons.given(signals.no_power)
    if tag.role is Role.T_IN:
        return float(np.mean((signals.circuit_t_in_k[:, column] - signals.t_in_k)[known]))
    flow_kg_s = float(np.mean(signals.circuit_flows_kg_s[known, column]))
    own_drop_k = drop_k * float(means.flow_kg_s[0]) / len(plant.circuits) / flow_kg_s if flow_kg_s > 0 else math.nan
    return float(np.mean((signals.circuit_t_out_k[:, column] - signals.t_out_k)[known])) + own_drop_k - drop_k


def _estimates(plant: Plant, signals: Signals, means: Averages) -> dict[str, Estimate]:
    """With no sun the wall is within a few kelvin of the fluid, which is closer than a camera can tell."""
    count, receiver, fluid_k = len(signals.time), plant.receiver, (means.t_in_k + means.t_out_k) / 2
    stated, given = stated_for(plant, means), plant.uncertainty
    u = replace(
        stated.u,
        ir_temperature_k=0.0,
        emittance=_EMITTANCE_U if given.emittance_percent is None else stated.u.emittance,
        convection=_CONVECTION_U if given.convection_percent is None else stated.u.convection,
        t_ambient_k=_AMBIENT_U_K if given.t_amb_k is None or np.isnan(means.ambient_k[0]) else stated.u.t_ambient_k,
    )
    ambient_k, wind_m_s = np.nan_to_num(means.ambient_k, nan=_AMBIENT_K), np.nan_to_num(means.wind_m_s, nan=_WIND_M_S)
    convection = receiver.convection_w_m2k(fluid_k, ambient_k, wind_m_s)
    wall = Wall(wall_moments(fluid_k)[None, :], ambient_k, convection)
    carried_w_k = means.flow_kg_s * plant.loop.properties.heat_capacity_j_kgk(fluid_k)
    # The radiometers cannot tell so little light from their own offset, so their reading is a doubt, not a correction.
    light_u_w_m2 = np.hypot(np.nan_to_num(means.flux_w_m2), _LEAST_LIGHT_U_W_M2)
    scatter_k = windows.u_of_mean(usable(signals.t_out_k - signals.t_in_k, signals.no_power), count)
    # The outlet lags the inlet by the transit time, of which a steadiness period holds several.
    rate_k_s = windows.trend(usable(signals.t_in_k, signals.no_power), count).drift / count
    stored_k = np.abs(rate_k_s) * plant.steady.duration_s / 3

    def model(errors: Errors) -> dict[str, Floats]:
        radiative, convective = losses_w(errors, u, wall, receiver.area_m2, stated.emittance)
        loss_w = (radiative + convective) * (1 + errors.shared(_OTHER_LOSS, _OTHER_LOSS_U))
        loss_w = loss_w - stated.absorptance * receiver.area_m2 * errors.shared(_STRAY_LIGHT, light_u_w_m2)
        gain = (1 + errors.shared(sources.FLOW, u.flow)) * (1 + errors.shared(sources.HEAT_CAPACITY, u.heat_capacity))
        drop_k = loss_w / (gain * carried_w_k) + errors.shared(_STORED, stored_k)
        difference_k = means.t_out_k - means.t_in_k + errors.shared(_SCATTER, scatter_k)
        return {"loss": loss_w, "drop": drop_k, "offset": difference_k + drop_k}

    return propagate(model)


def proposed_records(plant: Plant, check: Check, valid_from: float) -> list[Calibration]:
    """Each thermocouple's record of the time of the check, with its offset moved so that it agrees with the inlet.

    The inlet's mean does not move, so its uncertainty stays. Aligning its thermocouples makes losing one harmless.
    """
    records = []
    inlets = [name for name in plant.tags_for(Role.T_IN) if name in check.offsets_k]
    moved_k = -sum(check.offsets_k[name] for name in inlets) / len(plant.tags_for(Role.T_IN))
    correction_k = float(inlet_correction_k(plant, floats([check.end]), check.fluid_c)[0]) + moved_k
    for name, offset_k in check.offsets_k.items():
        tag, earlier = plant.tags[name], in_force(plant, name, check.end)
        fields: dict[str, Any] = dict(earlier or Calibration(instrument=name, valid_from=to_datetime(valid_from)))
        fields |= {
            "valid_from": to_datetime(valid_from),
            "offset": round(fields["offset"] - offset_k / tag.to_si.scale, 3) + 0.0,
            "note": f"In-situ check of {to_datetime(check.start):%Y-%m-%d %H:%M} UTC at {check.fluid_c:.0f} °C",
        }
        if fields["due"] and fields["due"] < fields["valid_from"].date():
            fields["due"] = None
        if tag.role is Role.T_OUT:
            in_situ = InSitu(at_c=round(check.fluid_c, 1), inlet_correction_k=round(correction_k, 3) + 0.0)
            fields |= {"u": round(float(check.offset.u[0]) / tag.to_si.scale, 3), "u_percent": None, "in_situ": in_situ}
        records.append(Calibration.model_validate(fields))
    return records
