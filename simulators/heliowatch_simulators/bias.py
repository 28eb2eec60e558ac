"""Systematic errors, drawn once from the uncertainties that the plant file states."""

import math
from dataclasses import dataclass, field

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.plant.methods import StatedUncertainty

_KNOTS = 64
_KNOT_SPACING = math.log(1.1)


@dataclass(frozen=True)
class LoadCurve:
    """An error that varies smoothly with the load, and is unrelated between loads more than a fifth apart."""

    knots: Floats = field(default_factory=lambda: np.zeros(_KNOTS))

    def at(self, load: float) -> float:
        knot, part = divmod(math.log(max(load, 1e-3)) / _KNOT_SPACING, 1)
        below, above = self.knots[int(knot) % _KNOTS], self.knots[int(knot + 1) % _KNOTS]
        # Scaled so that the spread between knots is the same as at them.
        return float((1 - part) * below + part * above) / math.hypot(1 - part, part)


@dataclass(frozen=True)
class Bias:
    """Gains and offsets are reading over, or minus, truth. Properties and the area are truth over what is stated."""

    power_gain: float = 1.0
    t_in_k: float = 0.0
    t_out_k: float = 0.0
    ambient_k: float = 0.0
    camera_k: float = 0.0
    radiometer_offset_w_m2: float = 0.0
    flow_curve: LoadCurve = field(default_factory=LoadCurve)
    rise_curve_k: LoadCurve = field(default_factory=LoadCurve)
    radiometer_curve: LoadCurve = field(default_factory=LoadCurve)
    absorptance: float = 1.0
    emittance: float = 1.0
    convection: float = 1.0
    area: float = 1.0
    volume_flow_gain: float = 1.0
    dni_gain: float = 1.0
    incidence_deg: float = 0.0
    parasitic_gain: float = 1.0

    @classmethod
    def draw(cls, stated: StatedUncertainty, rng: np.random.Generator) -> "Bias":
        """Errors in heat capacity and density act on the flow, and an error in a face's area on both losses."""

        def offset(u: float | None) -> float:
            return float(rng.normal(0, u or 0))

        def gain(percent: float | None) -> float:
            return 1 + offset(percent) / 100

        area = gain(stated.area_percent)
        # A normal error of 100 % would often make convection heat the wall; a gamma has that spread and stays positive.
        spread = max((stated.convection_percent or 0) / 100, 1e-6)
        return cls(
            power_gain=gain(stated.flow_percent) * gain(stated.heat_capacity_percent),
            t_in_k=offset(stated.t_in_k),
            t_out_k=offset(stated.t_out_k),
            ambient_k=offset(stated.t_amb_k),
            camera_k=offset(stated.ir_temperature_k),
            radiometer_offset_w_m2=1e3 * offset(stated.radiometer_offset_kw_m2),
            flow_curve=LoadCurve(rng.normal(0, stated.flow_per_level_percent / 100, _KNOTS)),
            rise_curve_k=LoadCurve(rng.normal(0, stated.rise_per_level_k, _KNOTS)),
            radiometer_curve=LoadCurve(rng.normal(0, (stated.flux_ratio_percent or 0) / 100 / math.sqrt(2), _KNOTS)),
            absorptance=gain(stated.absorptance_percent),
            emittance=area * gain(stated.emittance_percent),
            convection=area * float(rng.gamma(spread**-2, spread**2)),
            area=area,
            volume_flow_gain=gain(stated.density_percent),
            dni_gain=gain(stated.dni_percent),
            incidence_deg=offset(stated.incidence_deg),
            parasitic_gain=gain(stated.parasitic_percent),
        )
