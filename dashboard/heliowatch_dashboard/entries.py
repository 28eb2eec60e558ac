"""Reads what is typed into a form. Numbers are typed as text: a number field would turn "0,5" into 5 without a word."""

import math
import re
from datetime import date, datetime
from zoneinfo import ZoneInfo

from heliowatch_dashboard.client import ApiError

# A form, since an example would look like an entry.
TIME_HINT = "YYYY-MM-DD hh:mm"


class EntryError(ApiError):
    """A refusal that needs no request. Its message names the field."""


def _unreadable(label: str, expected: str, text: str | None) -> EntryError:
    if not (given := (text or "").strip()):
        return EntryError(f"{label}: enter {expected}.")
    return EntryError(f"{label}: expected {expected}, got {given[:40]!r}.")


def read_number(label: str, text: str, factor: float = 1.0) -> float:
    try:
        value = float(text.replace("−", "-")) * factor
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _unreadable(label, "a number such as 2.5", text)
    return value


def read_date(label: str, text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise _unreadable(label, "a date such as 2026-06-21", text) from None


def read_time(label: str, text: str | None, zone_name: str) -> str:
    """In ISO 8601. A time is in the zone, unless it has an offset of its own."""
    try:
        time = datetime.fromisoformat((text or "").strip())
    except ValueError:
        raise _unreadable(label, "a time such as 2026-06-21 10:15", text) from None
    if time.tzinfo is None and _clocks_change(time := time.replace(tzinfo=ZoneInfo(zone_name))):
        raise EntryError(f"{label}: the clocks change at that time. Add its offset, such as +01:00.")
    return time.isoformat()


def time_text(time: str, zone_name: str) -> str:
    """What `read_time` reads back: the zone's wall clock, with the offset only where the clocks change."""
    local = datetime.fromisoformat(time).astimezone(ZoneInfo(zone_name))
    return (local if _clocks_change(local) else local.replace(tzinfo=None)).isoformat(" ")


def zone_label(zone_name: str) -> str:
    """For a field's label. The sign in a name such as Etc/GMT-4 is the opposite of the one on every clock."""
    fixed = re.fullmatch(r"Etc/GMT([+-][0-9]+)", zone_name)
    return f"UTC{-int(fixed[1]):+03}:00" if fixed else zone_name


def _clocks_change(time: datetime) -> bool:
    return time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
