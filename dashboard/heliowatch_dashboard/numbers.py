"""Numbers for the eye: scaled to a handy unit, with digits only as far as the uncertainty supports."""

import math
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


def parts(quantity: Json) -> tuple[str, str, str]:
    """Value, U95 and unit of a quantity that has a value."""
    scale = PERCENT if quantity["unit"] == "1" else power_scale(max(abs(quantity["value"]), quantity["U95"]))
    return *with_uncertainty(quantity["value"] * scale.factor, quantity["U95"] * scale.factor), scale.unit


def inline(quantity: Json) -> str:
    return MISSING if quantity["value"] is None else "{} ± {} {}".format(*parts(quantity))
