"""The things that an engineer could improve, the errors that each causes, and what improving it would gain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.evaluation import Budget
from heliowatch.physics import error_sources as sources
from heliowatch.physics.uncertainty import Source


@dataclass(frozen=True)
class Stated:
    """A key of the plant file's [uncertainty] table."""

    key: str
    label: str
    unit: str
    source: Source


@dataclass(frozen=True)
class Instrument:
    """Or, where `is_instrument` is false, a property or a model that the results rest on."""

    name: str
    label: str
    stated: tuple[Stated, ...]
    is_instrument: bool = True
    unstated: tuple[Source, ...] = ()

    @property
    def sources(self) -> set[Source]:
        return {entry.source for entry in self.stated} | set(self.unstated)


# No better knowledge halves this one: it is the size of the correction that the published method leaves out.
MODEL_TERM = Instrument(
    "load_ignored", "Loss taken as constant", (), is_instrument=False, unstated=(sources.LOAD_IGNORED,)
)
INSTRUMENTS = (
    Instrument(
        "flowmeter",
        "Flowmeter",
        (
            Stated("flow_percent", "Gain", "%", sources.FLOW),
            Stated("flow_per_level_percent", "Non-linearity and drift", "%", sources.FLOW_PER_LEVEL),
        ),
    ),
    Instrument(
        "thermocouples",
        "Fluid thermocouples",
        (
            Stated("t_in_k", "Inlet", "K", sources.T_IN),
            Stated("t_out_k", "Outlet", "K", sources.T_OUT),
            Stated("rise_per_level_k", "Drift of the rise", "K", sources.RISE_PER_LEVEL),
        ),
    ),
    Instrument(
        "radiometers",
        "Radiometers",
        (
            Stated("flux_ratio_percent", "Ratio between levels", "%", sources.RADIOMETER_PER_LEVEL),
            Stated("radiometer_offset_kw_m2", "Offset", "kW/m2", sources.RADIOMETER_OFFSET),
        ),
    ),
    Instrument(
        "reflectometer",
        "Reflectometer",
        (
            Stated("absorptance_percent", "Absorptance", "%", sources.ABSORPTANCE),
            Stated("emittance_percent", "Emittance", "%", sources.EMITTANCE),
        ),
    ),
    Instrument(
        "camera",
        "IR camera",
        (Stated("ir_temperature_k", "Temperature", "K", sources.IR_TEMPERATURE),),
    ),
    Instrument(
        "wall_thermocouples",
        "Wall thermocouples",
        (Stated("wall_temperature_k", "Temperature", "K", sources.WALL_TEMPERATURE),),
    ),
    Instrument("air_thermometer", "Air thermometer", (Stated("t_amb_k", "Temperature", "K", sources.T_AMBIENT),)),
    Instrument(
        "heat_capacity",
        "Fluid heat capacity",
        (Stated("heat_capacity_percent", "Correlation", "%", sources.HEAT_CAPACITY),),
        is_instrument=False,
    ),
    Instrument(
        "convection",
        "Convection coefficient",
        (Stated("convection_percent", "Correlation and wind", "%", sources.CONVECTION),),
        is_instrument=False,
    ),
    Instrument("area", "Aperture area", (Stated("area_percent", "Area", "%", sources.AREA),), is_instrument=False),
    Instrument("unseen_wall", "Wall between the sensors", (), is_instrument=False, unstated=(sources.FILLED_PIXELS,)),
    Instrument("load_slope", "Slope of loss with load", (), is_instrument=False, unstated=(sources.LOAD_SLOPE,)),
    MODEL_TERM,
)


@dataclass(frozen=True)
class Gain:
    """Means over the levels: the standard uncertainty with this one's errors halved or gone, and its variance share."""

    instrument: Instrument
    u_halved: float
    u_perfect: float
    share: float


@dataclass(frozen=True)
class Ranking:
    """`u` is the mean over the levels. The gains are largest first."""

    u: float
    gains: list[Gain]

    @property
    def best_instrument(self) -> Gain | None:
        return next((gain for gain in self.gains if gain.instrument.is_instrument), None)


def rank(budgets: Sequence[Budget]) -> Ranking | None:
    """From one KPI's budgets at the levels; None if it has no value at any.

    Propagation is linear and the sources are independent, so halving an error takes away three quarters of its
    variance.
    """
    budgets = [budget for budget in budgets if budget.reading.u is not None]
    if not budgets:
        return None
    u = np.array([budget.reading.u for budget in budgets])
    gains = []
    for instrument in INSTRUMENTS:
        own = instrument.sources
        shares = np.array(
            [sum(line.share for line in budget.contributions if line.source in own) for budget in budgets]
        )
        if shares.any():
            halved, perfect = (float(np.mean(u * np.sqrt((1 - part * shares).clip(0)))) for part in (0.75, 1))
            gains.append(Gain(instrument, halved, perfect, float(shares.mean())))
    return Ranking(float(u.mean()), sorted(gains, key=lambda gain: gain.u_halved))
