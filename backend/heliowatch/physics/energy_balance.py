"""Thermal power and efficiency, as both methods use them."""

from dataclasses import dataclass

import numpy as np

from heliowatch.arrays import Floats, Ints, Real
from heliowatch.physics import error_sources as sources
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.fluids import Fluid
from heliowatch.physics.uncertainty import Errors


@dataclass(frozen=True)
class Stream:
    """The fluid's mean state at each point. Points with the same `load` share their per-level errors."""

    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    load: Ints
    power_scatter_w: Real = 0.0


def thermal_power_w(
    errors: Errors, u: Uncertainties, fluid: Fluid, stream: Stream, *, independent: bool = False
) -> Floats:
    """Mass flow times enthalpy rise.

    With `independent`, the flowmeter, the heat capacity and the thermocouples err anew at each load, as in the
    budget of Fernandez-Torrijos et al. 2022.
    """
    instrument = stream.load if independent else np.zeros(1, dtype=np.int64)
    half_rise_k = errors.separate(sources.RISE_PER_LEVEL, u.rise_per_level_k, stream.load) / 2
    inlet_error_k = errors.separate(sources.T_IN, u.t_in_k, instrument)
    outlet_error_k = errors.separate(sources.T_OUT, u.t_out_k, instrument) + u.t_out_follows_t_in * inlet_error_k
    t_in_k, t_out_k = stream.t_in_k + inlet_error_k - half_rise_k, stream.t_out_k + outlet_error_k + half_rise_k
    gain = (
        (1 + errors.separate(sources.FLOW, u.flow, instrument))
        * (1 + errors.separate(sources.HEAT_CAPACITY, u.heat_capacity, instrument))
        * (1 + errors.separate(sources.FLOW_PER_LEVEL, u.flow_per_level, stream.load))
    )
    power_w = gain * stream.flow_kg_s * fluid.rise_j_kg(t_in_k, t_out_k)
    return power_w + errors.separate(sources.POWER_SCATTER, stream.power_scatter_w, stream.load)


def true_absorptance(errors: Errors, u: Uncertainties, absorptance: Real) -> Floats:
    return absorptance * (1 + errors.shared(sources.ABSORPTANCE, u.absorptance))


def efficiency(absorptance: Real, power_w: Floats, loss_w: Floats) -> Floats:
    """Delivered over incident power, where incident = (delivered + lost) / absorptance."""
    return absorptance * power_w / (power_w + loss_w)
