"""The causes of error in a test, and the sizes that a plant states for them."""

from dataclasses import dataclass

from heliowatch.arrays import Real
from heliowatch.physics.uncertainty import Source

FLOW = Source("flow", "Flowmeter gain", "1")
FLOW_PER_LEVEL = Source("flow_per_level", "Flowmeter non-linearity and drift", "1")
HEAT_CAPACITY = Source("heat_capacity", "Fluid heat capacity", "1")
T_IN = Source("t_in", "Inlet temperature", "K")
T_OUT = Source("t_out", "Outlet temperature", "K")
RISE_PER_LEVEL = Source("rise_per_level", "Thermocouple drift", "K")
POWER_SCATTER = Source("power_scatter", "Scatter of thermal power", "W", random=True)
ABSORPTANCE = Source("absorptance", "Solar absorptance", "1")

RADIOMETER_PER_LEVEL = Source("radiometer_per_level", "Flux ratio between levels", "1")
RADIOMETER_DISCORD = Source("radiometer_discord", "Radiometers out of step", "W/m2")
RADIOMETER_OFFSET = Source("radiometer_offset", "Radiometer offset", "W/m2")
FLUX_SCATTER = Source("flux_scatter", "Scatter of flux", "W/m2", random=True)
LOAD_IGNORED = Source("load_ignored", "Loss taken as constant with load", "W")
LOAD_SLOPE = Source("load_slope", "Slope of loss with load", "1")

EMITTANCE = Source("emittance", "Emittance", "1")
AREA = Source("area", "Aperture area", "1")
T_AMBIENT = Source("t_ambient", "Ambient temperature", "K")
CONVECTION = Source("convection", "Convection coefficient", "1")
IR_TEMPERATURE = Source("ir_temperature", "IR camera temperature", "K")
FILLED_PIXELS = Source("filled_pixels", "Parts of the wall not seen", "K")
WALL_TEMPERATURE = Source("wall_temperature", "Wall thermocouples", "K")

DENSITY = Source("density", "Fluid density", "1")
DNI = Source("dni", "Pyrheliometer", "1")
INCIDENCE = Source("incidence", "Incidence angle", "deg")
PARASITIC = Source("parasitic", "Parasitic power meters", "1")
HEAT_CAPACITY_SCATTER = Source("heat_capacity_scatter", "Scatter of heat capacity samples", "1", random=True)
FLOW_SCATTER = Source("flow_scatter", "Scatter of flow", "kg/s", random=True)
T_IN_SCATTER = Source("t_in_scatter", "Scatter of inlet temperature", "K", random=True)
T_OUT_SCATTER = Source("t_out_scatter", "Scatter of outlet temperature", "K", random=True)
INCIDENT_SCATTER = Source("incident_scatter", "Scatter of insolation", "W", random=True)
PARASITIC_SCATTER = Source("parasitic_scatter", "Scatter of parasitic power", "W", random=True)


@dataclass(frozen=True)
class Uncertainties:
    """Standard uncertainties; relative unless the name ends in a unit. All but `*_per_level*` are shared.

    `t_out_follows_t_in` is 1 for an outlet that was set against the inlet: it has the inlet's error besides its own.
    """

    flow: Real
    heat_capacity: Real
    t_in_k: Real
    t_out_k: Real
    absorptance: Real
    flow_per_level: Real = 0.0
    rise_per_level_k: Real = 0.0
    radiometer_per_level: Real = 0.0
    radiometer_offset_w_m2: Real = 0.0
    emittance: Real = 0.0
    area: Real = 0.0
    t_ambient_k: Real = 0.0
    convection: Real = 0.0
    ir_temperature_k: Real = 0.0
    wall_temperature_k: Real = 0.0
    t_out_follows_t_in: Real = 0.0
    dni: Real = 0.0
    incidence_deg: Real = 0.0
    density: Real = 0.0
    heat_capacity_random: Real = 0.0
    parasitic: Real = 0.0
