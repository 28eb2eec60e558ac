"""The errors that the tube model suffers, and its inputs with those errors applied.

Arrays have the axes (trials, moments, paths, cells).
"""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.moments import Moments, flows_are_measured
from heliowatch.analysis.stated_uncertainty import Stated
from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics import error_sources as sources
from heliowatch.physics.tube_bank import Bank, Streams, Surroundings
from heliowatch.physics.uncertainty import Errors, Source
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of

COUPLING = Source("coupling", "Heat transfer from wall to fluid", "1")
FLOW_SPLIT = Source("flow_split", "Division of the flow between paths", "1")
STORAGE = Source("storage", "Heat stored in the tubes", "W")
LOSS_MODEL = Source("loss_model", "Tube model's loss", "1")
FRICTION = Source("friction", "Friction and headers", "1")
VISCOSITY = Source("viscosity", "Fluid viscosity", "1")
IR_UNEVENNESS = Source("ir_unevenness", "Camera's error from place to place", "K")
RADIOMETER_GAIN = Source("radiometer_gain", "Radiometers' common gain", "1")
RADIOMETER_EACH = Source("radiometer_each", "Each radiometer", "1")
SHAPE_UNSEEN = Source("shape_unseen", "Shape that the radiometers cannot tell", "1")
SHAPE_MISFIT = Source("shape_misfit", "Flux unlike the fitted shape", "1")

# How the inner coefficient follows the flow, by Dittus and Boelter. It serves only for sensitivities.
_FLOW_EXPONENT = 0.8
_ONE_CAMERAS_UNEVENNESS_K = 2.0


@dataclass(frozen=True)
class Setting:
    """Moments that share a coating, and all that their model rests on."""

    plant: Plant
    layout: Layout
    bank: Bank
    moments: Moments
    stated: Stated

    def convection_w_m2k(self, wall_k: Floats) -> Floats:
        weather = (wide(self.moments.ambient_k), wide(self.moments.wind_m_s))
        return self.plant.receiver.convection_w_m2k(wall_k, *weather)


@dataclass(frozen=True)
class Trial:
    """`stored_w_m2` is the error of the incident flux that comes of taking a transient as steady."""

    streams: Streams
    capacity_gain: Floats
    coupling_gain: Floats
    convection_gain: Floats
    absorbing_gain: Floats
    emitting_gain: Floats
    ambient_k: Floats
    stored_w_m2: Floats

    def surroundings(self, convection_w_m2k: Floats) -> Surroundings:
        convection = convection_w_m2k * self.convection_gain
        return Surroundings(self.ambient_k, convection, self.absorbing_gain, self.emitting_gain)

    def delivered_w(self, bank: Bank) -> Floats:
        """For each energy balance."""
        streams, rise_j_kg = self.streams, bank.fluid.rise_j_kg(self.streams.t_in_k, self.streams.t_out_k)
        return self.capacity_gain * streams.total(streams.flow_kg_s * rise_j_kg)


def ir_unevenness_k(plant: Plant) -> float:
    """Unless the plant file says otherwise, several cameras may differ by as much as each may err."""
    assert plant.tubes is not None
    if (stated_k := plant.tubes.uncertainty.ir_unevenness_k) is not None:
        return stated_k
    return (plant.uncertainty.ir_temperature_k or 0.0) if len(sights_of(plant)) > 1 else _ONE_CAMERAS_UNEVENNESS_K


def wide(values: Real) -> Floats:
    """With axes for paths and cells."""
    return floats(values)[..., None, None]


def try_errors(errors: Errors, setting: Setting) -> Trial:
    u, moments, assumed = setting.stated.u, setting.moments, setting.layout.tubes.uncertainty
    streams = moments.streams

    def error(source: Source, size: Real) -> Floats:
        return wide(errors.shared(source, size))

    flow_gain = (1 + error(sources.FLOW, u.flow)) * (1 + error(sources.FLOW_PER_LEVEL, u.flow_per_level))
    if not flows_are_measured(setting.plant):
        split = errors.separate(FLOW_SPLIT, assumed.flow_split_percent / 100, np.arange(streams.flow_kg_s.shape[1]))
        flow_gain = flow_gain * ((1 + split) / (1 + split).mean(axis=1, keepdims=True))[:, None, :, None]
    inlet_k = error(sources.T_IN, u.t_in_k)
    outlet_k = error(sources.T_OUT, u.t_out_k) + wide(u.t_out_follows_t_in) * inlet_k
    # A plant with no wall instrument need not have stated it, and the correlations deserve no more trust there.
    convection_u = 1.0 if setting.plant.uncertainty.convection_percent is None else u.convection
    absorbing_m2 = setting.bank.absorptance * setting.plant.receiver.area_m2
    return Trial(
        streams=Streams(
            streams.flow_kg_s * flow_gain, streams.t_in_k + inlet_k, streams.t_out_k + outlet_k, streams.pooled
        ),
        capacity_gain=1 + error(sources.HEAT_CAPACITY, u.heat_capacity),
        coupling_gain=(1 + error(COUPLING, assumed.coupling_percent / 100)) * flow_gain**_FLOW_EXPONENT,
        convection_gain=1 + error(sources.CONVECTION, convection_u),
        absorbing_gain=1 + error(sources.ABSORPTANCE, u.absorptance),
        emitting_gain=1 + error(sources.EMITTANCE, u.emittance),
        ambient_k=wide(moments.ambient_k) + error(sources.T_AMBIENT, u.t_ambient_k),
        stored_w_m2=error(STORAGE, moments.unsettled_w) / absorbing_m2,
    )
