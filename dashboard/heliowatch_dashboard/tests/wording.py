"""A test's result in words and digits."""

import math
from collections.abc import Iterable

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.time_axis import clock_time

METHODS = {"power_on": "Power-on", "power_on_corrected": "Load-corrected", "semi_analytical": "Semi-analytical"}
TITLES = {"efficiency": "Efficiency", "thermal_power": "Thermal power"} | {
    f"{quantity}_{method}": f"{title} {quantity}"
    for quantity in ("efficiency", "loss")
    for method, title in METHODS.items()
}


def is_trough(result: Json) -> bool:
    """A result that was saved before there were kinds of plant is a tower's."""
    return bool(result["configuration"].get("kind") == "trough")


def noun(result: Json) -> str:
    return "run" if is_trough(result) else "level"


def when(result: Json, time: str) -> str:
    return clock_time(time, result["configuration"]["site"]["timezone"])


def warnings(result: Json) -> list[str]:
    return [each for each in (result["provisional"], *result["warnings"]) if each]


def scaled(value: float | None, factor: float, decimals: int) -> str:
    return numbers.fixed(None if value is None else value * factor, decimals)


def share(fraction: float | None) -> str:
    """In percent, rounded down: what is not complete never reads 100."""
    return numbers.fixed(None if fraction is None else math.floor(1000 * fraction + 1e-9) / 10, 1)


def significant(value: float | None, factor: float, digits: int = 2) -> str:
    if not value:
        return numbers.fixed(value, 0)
    return numbers.with_uncertainty(value * factor, abs(value * factor) / 10 ** (digits - 2))[0]


def plus_minus(quantity: Json, scale: numbers.Scale) -> str:
    if quantity["value"] is None:
        return numbers.MISSING
    if not quantity["U95"]:
        return significant(quantity["value"], scale.factor, 4)
    return " ± ".join(numbers.with_uncertainty(quantity["value"] * scale.factor, quantity["U95"] * scale.factor))


def with_unit(quantity: Json, scale: numbers.Scale) -> str:
    return f"{plus_minus(quantity, scale)} {scale.unit}"


def power_scale(levels: Iterable[Json]) -> numbers.Scale:
    return numbers.power_scale(max((level["kpis"]["thermal_power"]["value"] or 0 for level in levels), default=0))


def incident_kw_m2(level: Json) -> str:
    flux = level["incident_flux"]
    return scaled(flux["semi_analytical"]["value"] or flux["power_on"]["value"], 1e-3, 0)
