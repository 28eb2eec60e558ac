"""What the weather and the operators do, as functions of time alone, so that a restart continues the same story."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from heliowatch.arrays import Floats
from heliowatch_simulators.sun import clear_dni_w_m2

_HOUR_S, _DAY_S = 3600, 86_400
RATED_DNI_W_M2 = 900.0


@dataclass(frozen=True)
class Conditions:
    """`flux_w_m2` is the mean over the aperture."""

    dni_w_m2: float
    ambient_c: float
    wind_m_s: float
    flux_w_m2: float
    t_in_c: float
    t_out_c: float


Scenario: TypeAlias = Callable[[float], Conditions]


@dataclass(frozen=True)
class Programme:
    """A test that steps through mean fluxes, which are reached at the rated DNI, round and round."""

    t_in_c: float
    t_out_c: float
    fluxes_kw_m2: tuple[float, ...]
    level_s: int = 480
    ramp_s: int = 30

    @property
    def round_s(self) -> int:
        return self.level_s * len(self.fluxes_kw_m2)

    def conditions(self, time: float, dni_w_m2: float, ambient_c: float, wind_m_s: float) -> Conditions:
        step, into_s = divmod(time, self.level_s)
        before, after = (self.fluxes_kw_m2[int(n) % len(self.fluxes_kw_m2)] for n in (step - 1, step))
        rated_w_m2 = 1e3 * (before + (after - before) * min(into_s / self.ramp_s, 1))
        flux_w_m2 = rated_w_m2 * max(dni_w_m2, 0) / RATED_DNI_W_M2
        return Conditions(dni_w_m2, ambient_c, wind_m_s, flux_w_m2, self.t_in_c, self.t_out_c)


COLD = Programme(290, 340, (560, 290, 450, 245, 600, 360))
# Five kelvin below the paper's hot case, at which a flux that is not uniform would pass the film limit.
HOT = Programme(545, 585, (370, 220, 320, 215, 380, 270))
# Full and half field, at the temperatures and near the flows of 29 September 1997 (Pacheco 2002).
SOLAR_TWO = Programme(295, 551, (360, 190, 380, 190), level_s=900, ramp_s=90)
# For each example, today's programme and yesterday's.
PROGRAMMES = {"hpms2": (COLD, HOT), "solar_two": (SOLAR_TWO, SOLAR_TWO)}


def demo(started: float, example: str = "hpms2") -> Scenario:
    """Earlier test days, then a day whose sun rose eight hours before `started` and never sets."""
    usual, yesterday = PROGRAMMES[example]
    sunrise = started - 8 * _HOUR_S

    def scenario(time: float) -> Conditions:
        since_sunrise_s = (time - sunrise) % _DAY_S
        height = max(0.0, math.sin(math.pi * since_sunrise_s / (12 * _HOUR_S)))
        if time > sunrise + 6 * _HOUR_S:
            height = 1.0
        dni_w_m2 = clear_dni_w_m2(height) * haze(time) * _cloud(time, usual.round_s)
        ambient_c = 12 + 11 * height + 0.4 * math.sin(time / 700)
        # The salt is heated and cooled in the night, over the four hours before a sunrise.
        hours = (time - sunrise) / _HOUR_S
        heat = max(0.0, min((hours + 28) / 4, 1.0, -hours / 4))
        conditions = (yesterday if heat == 1 else usual).conditions(time, dni_w_m2, ambient_c, gusty_wind_m_s(time))
        t_in_c = usual.t_in_c + heat * (yesterday.t_in_c - usual.t_in_c)
        return replace(conditions, t_in_c=t_in_c, t_out_c=t_in_c + conditions.t_out_c - conditions.t_in_c)

    return scenario


def haze(time: float) -> float:
    return 1 + 0.012 * math.sin(time / 1900) + 0.001 * math.sin(time / 41)


def _cloud(time: float, round_s: int) -> float:
    """A thin cloud in each round of the programme, while the flux is high enough for the flow to follow it."""
    round_number, into_s = divmod(time, round_s)
    depth = 0.3 + 0.15 * math.sin(2.4 * round_number)
    passed = (into_s - 60) / 150
    return 1 - depth * math.sin(math.pi * passed) ** 2 if 0 < passed < 1 else 1.0


def gusty_wind_m_s(time: float) -> float:
    gusts = sum(0.2 * math.sin(time / scale_s) for scale_s in (2.9, 7.3, 13.7, 31.1, 53, 127))
    return 3.2 + 0.9 * math.sin(time / 9100) + 0.3 * math.sin(time / 610) + gusts


@dataclass(frozen=True)
class Weather:
    """A measured record. Times are in order, and the values hold no gaps."""

    time: Floats
    dni_w_m2: Floats
    ambient_c: Floats
    wind_m_s: Floats

    def sunniest_time(self) -> float:
        """The end of the two hours with the most direct sun."""
        energy = np.append(0, np.cumsum(self.dni_w_m2[:-1] * np.diff(self.time)))
        return float(self.time[np.argmax(energy - np.interp(self.time - 2 * _HOUR_S, self.time, energy))])


def measured(weather: Weather, shift_s: float = 0.0, programme: Programme = COLD) -> Scenario:
    """The programme under measured weather, moved later by `shift_s` and repeated after whole days."""
    first = float(weather.time[0])
    cycle_s = _DAY_S * math.ceil((float(weather.time[-1]) - first + 1) / _DAY_S)

    def scenario(time: float) -> Conditions:
        at = first + (time - shift_s - first) % cycle_s
        dni_w_m2 = float(np.interp(at, weather.time, weather.dni_w_m2, right=0))
        ambient_c, wind_m_s = (float(np.interp(at, weather.time, v)) for v in (weather.ambient_c, weather.wind_m_s))
        return programme.conditions(time, dni_w_m2, ambient_c, wind_m_s)

    return scenario


def starting(now: float, weather: Weather | None, example: str = "hpms2") -> Scenario:
    """The scenario for a simulator that should be in full sun now."""
    return measured(weather, now - weather.sunniest_time(), PROGRAMMES[example][0]) if weather else demo(now, example)
