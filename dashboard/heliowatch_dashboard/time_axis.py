"""Times in the plant's zone."""

from collections.abc import Iterable
from datetime import UTC, datetime, timezone
from zoneinfo import ZoneInfo

from heliowatch_dashboard.client import Json


def fixed_zone(name: str, at: datetime) -> timezone:
    """One offset for a whole plot: a named zone would fold two hours onto one in autumn."""
    offset = at.astimezone(ZoneInfo(name)).utcoffset()
    return timezone(offset) if offset else UTC


def plot_times(times: Iterable[str], zone: timezone) -> list[str]:
    """Plotly ignores offsets, so it is given wall-clock times."""
    return [f"{datetime.fromisoformat(time).astimezone(zone):%Y-%m-%d %H:%M:%S}" for time in times]


def zone_label(zone: timezone) -> Json:
    """An annotation above the top right corner of a plot."""
    corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "bottom", "yshift": 4}
    return {"text": str(zone), "showarrow": False, "font": {"size": 11}, **corner}


def clock_time(time: str, zone_name: str) -> str:
    moment = datetime.fromisoformat(time)
    return f"{moment.astimezone(fixed_zone(zone_name, moment)):%Y-%m-%d %H:%M:%S %Z}"
