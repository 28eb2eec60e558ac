"""Numbers for the eye: scaled to a handy unit, with digits only as far as the uncertainty supports."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from heliowatch_dashboard.client import Json

MISSING = "—"


@dataclass(frozen=True)
class Scale:
    unit: str
    factor: float


PERCENT = Scale("%", 100)


def power_scale(largest_w: float) -> Scale:
    return Scale("MW", 1e-6) if abs(largest_w) >= 2e6 else Scale("kW", 1e-3)


def fixed(value: float | None, decimals: int) -> str:
    if value is None:
        return MISSING
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace(",", "\N{THIN SPACE}").replace("-", "−")


def with_uncertainty(value: float, uncertainty: float) -> tuple[str, str]:
    """The uncertainty to two significant digits, and the value to the same place (JCGM 100, 7.2.6)."""
    decimals = 1 - math.floor(math.log10(float(f"{uncertainty:.1e}"))) if uncertainty > 0 else 1
    return fixed(value, decimals), fixed(uncertainty, decimals)


def common_scale(quantities: Iterable[Json]) -> Scale:
    """One unit for all the powers among them, so that they can be compared at a glance."""
    powers = [quantity for quantity in quantities if quantity["unit"] == "W" and quantity["value"] is not None]
    return power_scale(max((max(abs(power["value"]), power["U95"]) for power in powers), default=0))


def parts(quantity: Json, scale: Scale | None = None) -> tuple[str, str, str]:
    """Value, U95 and unit of a quantity that has a value. Without a scale, it is an efficiency or a power."""
    scale = scale or (PERCENT if quantity["unit"] == "1" else common_scale([quantity | {"unit": "W"}]))
    return *with_uncertainty(quantity["value"] * scale.factor, quantity["U95"] * scale.factor), scale.unit


def inline(quantity: Json, scale: Scale | None = None) -> str:
    return MISSING if quantity["value"] is None else "{} ± {} {}".format(*parts(quantity, scale))
