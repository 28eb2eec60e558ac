"""The margins, and the form in which the receiver's health leaves the analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from heliowatch.analysis.kpis import Column, Reading
from heliowatch.arrays import Bools, Floats, Ints, Texts, optional
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.limits import Limits
from heliowatch.plant.schema import Plant

# Health is kept for the seconds that are multiples of this.
PERIOD_S = 5
SATURATED = "A camera is saturated, so the wall is hotter than it reads. Set the camera to a higher range."

Caveats: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class Limited:
    """A quantity that must stay below its limit if `upper`, and otherwise above it."""

    label: str
    unit: str
    upper: bool
    limit: Callable[[Limits], float | None]


def _times(factor: float, value: float | None) -> float | None:
    return None if value is None else factor * value


def _whole_allowance(limits: Limits) -> float | None:
    return 1.0 if limits.max_wall_c or limits.max_film_c or limits.max_stress_mpa else None


MARGINS = {
    "peak_flux": Limited("Peak flux", "W/m2", True, lambda limits: _times(1e3, limits.max_flux_kw_m2)),
    "wall_temperature": Limited("Wall temperature", "degC", True, lambda limits: limits.max_wall_c),
    "film_temperature": Limited("Film temperature", "degC", True, lambda limits: limits.max_film_c),
    "allowable_flux": Limited("Flux over allowable flux", "1", True, _whole_allowance),
    "reynolds": Limited("Reynolds number", "1", False, lambda limits: limits.min_reynolds),
    "freezing": Limited("Coldest fluid", "degC", False, lambda limits: limits.min_salt_c),
    "thermal_stress": Limited("Thermal stress", "Pa", True, lambda limits: _times(1e6, limits.max_stress_mpa)),
    "pressure_drop": Limited("Pressure drop", "Pa", True, lambda limits: 1e5 * limits.max_pressure_drop_bar),
}


def limits_of(plant: Plant) -> dict[str, float]:
    """Of the margins that this plant has, in their units."""
    found = {name: kind.limit(plant.limits) for name, kind in MARGINS.items()} if plant.limits and plant.tubes else {}
    return {name: limit for name, limit in found.items() if limit is not None}


class Standing(StrEnum):
    CLEAR = "clear"
    NEAR = "near"  # the value keeps the limit, by less than its U95
    PASSED = "passed"  # the value is past the limit, by less than its U95
    SURELY_PASSED = "surely_passed"


def standing(name: str, reading: Reading, limit: float) -> Standing | None:
    if reading.value is None or reading.u is None:
        return None
    room, band = (limit - reading.value) * (1 if MARGINS[name].upper else -1), COVERAGE_FACTOR * reading.u
    if room >= 0:
        return Standing.CLEAR if room > band else Standing.NEAR
    return Standing.SURELY_PASSED if -room > band else Standing.PASSED


@dataclass(frozen=True)
class Worst:
    """A quantity where it is nearest to its limit. `y_m` is from the bottom of the panel.

    `caveats` say why the truth may be worse than a value and its uncertainty.
    """

    reading: Reading
    panel: int | None = None
    y_m: float | None = None
    caveats: Caveats = ()


@dataclass(frozen=True)
class Health:
    """`idle` says that the instruments work, and show neither flow nor sun: margins then do not apply, whereas
    otherwise one without a value is unknown. `shortfall` is expected minus measured efficiency, when steady.
    """

    time: float
    idle: bool
    margins: dict[str, Worst]
    expected_efficiency: Reading
    shortfall: Reading


@dataclass(frozen=True)
class Places:
    """NaN where a margin has no value, or no one place."""

    panel: Floats
    y_m: Floats


@dataclass(frozen=True)
class HealthSeries:
    """`Health` at many moments, with where the power goes, and how much too hot the camera reads, in kelvin.

    `lit` says that the energy balance shows sun on the receiver.
    """

    time: Ints
    idle: Bools
    margins: dict[str, Column]
    places: dict[str, Places]
    caveats: dict[str, list[Caveats]]
    expected_efficiency: Column
    shortfall: Column
    powers: dict[str, Column]
    camera_offset: Column
    no_model: Texts
    lit: Bools

    def __getitem__(self, index: int) -> Health:
        margins = {}
        for name, column in self.margins.items():
            panel, y_m = optional(self.places[name].panel[index]), optional(self.places[name].y_m[index])
            reading = column[index]
            caveats = self.caveats[name][index] if name in self.caveats and reading.value is not None else ()
            margins[name] = Worst(reading, None if panel is None else int(panel), y_m, caveats)
        time, idle = float(self.time[index]), bool(self.idle[index])
        return Health(time, idle, margins, self.expected_efficiency[index], self.shortfall[index])
