"""The margins, and the form in which the receiver's health leaves the analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from heliowatch.analysis.kpis import Reading
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.limits import Limits
from heliowatch.plant.schema import Plant

# Health is kept for the seconds that are multiples of this.
PERIOD_S = 5


@dataclass(frozen=True)
class Limited:
    """A quantity that must stay below its limit if `upper`, and otherwise above it."""

    label: str
    unit: str
    upper: bool
    limit: Callable[[Limits], float | None]


def _times(factor: float, value: float | None) -> float | None:
    return None if value is None else factor * value


MARGINS = {
    "peak_flux": Limited("Peak flux", "W/m2", True, lambda limits: _times(1e3, limits.max_flux_kw_m2)),
    "wall_temperature": Limited("Wall temperature", "degC", True, lambda limits: limits.max_wall_c),
    "film_temperature": Limited("Film temperature", "degC", True, lambda limits: limits.max_film_c),
    "allowable_flux": Limited("Flux over allowable flux", "1", True, lambda limits: 1.0),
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
    """A quantity where it is nearest to its limit. `y_m` is from the bottom of the panel."""

    reading: Reading
    panel: int | None = None
    y_m: float | None = None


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
