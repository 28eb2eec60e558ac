"""Numbers and times as a report prints them."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

Json: TypeAlias = dict[str, Any]

DASH = "—"


def number(value: float | None, decimals: int, factor: float = 1) -> str:
    return DASH if value is None else f"{round(value * factor, decimals) + 0.0:.{max(decimals, 0)}f}".replace("-", "−")


def places(uncertainty: float) -> int:
    """The decimals that give it two significant digits (JCGM 100, 7.2.6)."""
    return 1 - math.floor(math.log10(float(f"{uncertainty:.1e}"))) if uncertainty > 0 else 1


def significant(value: float | None, factor: float = 1, digits: int = 2) -> str:
    return number(value, places(abs(value * factor)) + digits - 2 if value else 0, factor)


def plus_minus(quantity: Json, factor: float) -> str:
    if quantity["value"] is None:
        return DASH
    if not quantity["U95"]:
        return significant(quantity["value"], factor, 4)
    decimals = places(quantity["U95"] * factor)
    return f"{number(quantity['value'], decimals, factor)} ± {number(quantity['U95'], decimals, factor)}"


def clock(time: str, zone: str, form: str = "%Y-%m-%d %H:%M:%S %Z") -> str:
    return datetime.fromisoformat(time).astimezone(ZoneInfo(zone)).strftime(form)


def some(items: Iterable[object], most: int = 12) -> str:
    every = [str(item) for item in items]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")


def share(fraction: float | None) -> str:
    """In percent, rounded down: what is not complete never reads 100."""
    return number(None if fraction is None else math.floor(1000 * fraction + 1e-9) / 10, 1)
