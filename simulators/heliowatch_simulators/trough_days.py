"""The weather at a trough field and what its operators do, as functions of time and place alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from heliowatch.arrays import Floats
from heliowatch_simulators.scenarios import gusty_wind_m_s, haze
from heliowatch_simulators.sun import clear_dni_w_m2, towards_sun

# In hours of mean solar time.
CLOUD_H, DEFOCUS_H, BROKEN_CLOUD_H = (13.2, 13.5), (14.6, 14.9), (15.5, 17.0)


@dataclass(frozen=True, eq=False)
class FieldConditions:
    """`sun` points to it: east, north and up. `focused` is the share of the last subfield that is not turned away.

    `t_in_c` is what the power block gives back, once the field is warm enough to supply it.
    """

    sun: Floats
    dni_w_m2: float
    ambient_c: float
    wind_m_s: float
    t_in_c: float
    t_out_c: float
    focused: float = 1.0


FieldScenario: TypeAlias = Callable[[float], FieldConditions]


def solar_day(time: float, longitude_deg: float) -> tuple[int, float]:
    """The day's number, and the hour of mean solar time."""
    day, hour = divmod(time / 3600 + longitude_deg / 15, 24)
    return int(day), hour


def desert_days(latitude_deg: float, longitude_deg: float) -> FieldScenario:
    """Clear mornings. Each afternoon has a cloud and a defocus, and every other one ends with broken cloud."""

    def scenario(time: float) -> FieldConditions:
        sun, (day, hour) = towards_sun(time, latitude_deg, longitude_deg), solar_day(time, longitude_deg)
        shade = 0.6 * _hump(hour, CLOUD_H) + day % 2 * 0.8 * _hump(hour, BROKEN_CLOUD_H) * math.sin(time / 190) ** 2
        return FieldConditions(
            sun=sun,
            dni_w_m2=clear_dni_w_m2(float(sun[2])) * haze(time) * (1 - shade),
            ambient_c=22 + 8 * math.cos(math.tau * (hour - 15) / 24),
            wind_m_s=gusty_wind_m_s(time),
            t_in_c=293 + 0.3 * math.sin(time / 1300),
            t_out_c=390,
            focused=0.75 if DEFOCUS_H[0] <= hour < DEFOCUS_H[1] else 1.0,
        )

    return scenario


def _hump(hour: float, between: tuple[float, float]) -> float:
    passed = (hour - between[0]) / (between[1] - between[0])
    return math.sin(math.pi * passed) ** 2 if 0 < passed < 1 else 0.0
