"""The controls for what a file does not say about itself. Each is labelled with the flag that messages name."""

from dataclasses import dataclass, field
from typing import Any
from zoneinfo import available_timezones

import dash_mantine_components as dmc
from dash.development.base_component import Component

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.widgets import select


@dataclass(frozen=True)
class _Option:
    label: str
    example: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    several: bool = False


OPTIONS = {
    "timezone": _Option("Time zone of the file"),
    "date_order": _Option(
        "Order of day and month", choices={"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
    ),
    "repeated_hour": _Option(
        "Pass of the repeated autumn hour", choices={"first": "First (summer time)", "second": "Second (winter time)"}
    ),
    "repeated_times": _Option("If many values share a time", choices={"first": "Use the first"}),
    "time_column": _Option("Time column", "Name or number"),
    "time_unit": _Option(
        "A time of plain numbers counts",
        choices={"epoch": "From 1970", "excel": "Excel days", "ms": "Milliseconds", "s": "Seconds"}
        | {"min": "Minutes", "h": "Hours"},
    ),
    "start": _Option("Start of elapsed times", "Such as 2026-06-21 10:15:00"),
    "decimal": _Option("Decimal mark", choices={"point": "Point", "comma": "Comma"}),
    "delimiter": _Option("Separator", "A character, tab or space"),
    "encoding": _Option("Text encoding", "Such as cp1251"),
    "sheet": _Option("Sheet, or TDMS group", "Name"),
    "header_line": _Option("Line of the column names", "0 for none"),
    "tag_column": _Option("Column that names each row's tag", "Name or number"),
    "good_quality": _Option("Quality codes that mean good", "Enter after each", several=True),
    "missing": _Option("Further marks of no value", "Enter after each", several=True),
    "uneven_rows": _Option("Uneven rows differ at", choices={"last": "Their end", "first": "Their start"}),
    "skip_bad_rows": _Option("Rows without a valid time", choices={"true": "Leave them out"}),
    "frame_scale": _Option("Degrees per count of a frame", "Such as 0.04"),
    "frame_offset": _Option("Temperature at zero counts", "Such as -273.15"),
    "frame_unit": _Option("Unit of the frames", choices={"degC": "°C", "K": "K", "degF": "°F"}),
}
# A logger that ignores summer time keeps a fixed offset.
_OFFSETS = [f"{hours:+03}:00" for hours in range(-12, 15)]
_ZONES = ["UTC", *_OFFSETS, *sorted(name for name in available_timezones() if "/" in name and name[:4] != "Etc/")]


def control(name: str, value: Any) -> Component:
    option = OPTIONS[name]
    shared: Json = {
        "id": {"type": "import-option", "name": name},
        "label": option.label,
        "description": f"--{name.replace('_', '-')}",
        "size": "xs",
        "miw": 230,
    }
    found: Component
    if name == "timezone":
        found = select(
            {"": "Type to search"} | {zone: zone for zone in _ZONES}, value, searchable=True, limit=50, **shared
        )
    elif option.choices:
        found = select({"": "Not set", **option.choices}, value, **shared)
    elif option.several:
        found = dmc.TagsInput(value=value or [], placeholder=option.example, splitChars=[], **shared)
    else:
        found = dmc.TextInput(value=value or "", placeholder=option.example, debounce=True, **shared)
    return found
