"""Thermal power and incident sunlight of a solar field, with their errors (Kearney 2011, sections 3.2.4 and 6)."""

from dataclasses import dataclass, replace

import numpy as np

from heliowatch.arrays import Floats, Ints
from heliowatch.physics import error_sources as sources
from heliowatch.physics.energy_balance import Stream, thermal_power_w
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.fluids import Fluid
from heliowatch.physics.uncertainty import Errors


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of each mean. Points with the same `index` share these errors."""

    index: Ints
    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    incident_w: Floats


def delivered_w(errors: Errors, u: Uncertainties, fluid: Fluid, stream: Stream, scatter: Scatter) -> Floats:
    scattered = replace(
        stream,
        flow_kg_s=stream.flow_kg_s + errors.separate(sources.FLOW_SCATTER, scatter.flow_kg_s, scatter.index),
        t_in_k=stream.t_in_k + errors.separate(sources.T_IN_SCATTER, scatter.t_in_k, scatter.index),
        t_out_k=stream.t_out_k + errors.separate(sources.T_OUT_SCATTER, scatter.t_out_k, scatter.index),
    )
    # One laboratory result serves every point, so this random error is shared like a systematic one.
    sampling = errors.shared(sources.HEAT_CAPACITY_SCATTER, u.heat_capacity_random)
    return thermal_power_w(errors, u, fluid, scattered) * (1 + sampling)


def density_gain(errors: Errors, u: Uncertainties, fluid: Fluid, meter_k: Floats, *, at_inlet: bool) -> Floats:
    """True over assumed density at a volumetric meter. The thermometer that it rests on also measures the rise."""
    error_k = errors.shared(sources.T_IN, u.t_in_k)
    if not at_inlet:
        error_k = errors.shared(sources.T_OUT, u.t_out_k) + u.t_out_follows_t_in * error_k
    by_temperature = fluid.density_kg_m3(meter_k + error_k) / fluid.density_kg_m3(meter_k)
    return by_temperature * (1 + errors.shared(sources.DENSITY, u.density))


def incident_w(errors: Errors, u: Uncertainties, measured_w: Floats, incidence_rad: Floats, scatter: Scatter) -> Floats:
    """`incidence_rad` is NaN where the angle does not enter: on the basis of DNI, and at night."""
    error_rad = np.radians(errors.shared(sources.INCIDENCE, u.incidence_deg))
    cosine = np.where(np.isnan(incidence_rad), 1.0, np.cos(incidence_rad + error_rad) / np.cos(incidence_rad))
    gain = (1 + errors.shared(sources.DNI, u.dni)) * (1 + errors.shared(sources.AREA, u.area)) * cosine
    return gain * (measured_w + errors.separate(sources.INCIDENT_SCATTER, scatter.incident_w, scatter.index))
