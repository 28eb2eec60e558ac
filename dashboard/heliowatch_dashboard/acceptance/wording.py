"""An acceptance test's scales and lengths of time."""

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json


def scales(result: Json) -> tuple[numbers.Scale, numbers.Scale]:
    """For power and for energy."""
    powers_w = [*(result["energy_test"]["series"]["measured"] if result["energy_test"] else ())]
    powers_w += (
        [run["power"]["measured"]["value"] for run in result["short_test"]["runs"]] if result["short_test"] else []
    )
    power = numbers.power_scale(max(filter(None, powers_w), default=0))
    return power, numbers.Scale(f"{power.unit}h", power.factor / 3600)


def length(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 120 else f"{seconds:.0f} s"
