"""What the lines above a matrix say about its size and its unit."""

import re
from collections.abc import Sequence

from heliowatch.importing.units import known_unit

TEMPERATURE_UNITS = ("degC", "K", "degF")
_UNIT_SETTING = re.compile(r"(?i)(?:^|\W)(?:temp(?:erature)?[ _]?)?(?:units?|einheit)\b[\s:=]*(.+)")
_DEGREES = re.compile(
    r"(?i:kelvin|fahrenheit|celsius|deg ?[CFK]\b)|[°º] ?[CFK]\b|(?<=[\[(])[CFK](?=[\])])|(?<=[\d ])K$"
)


def stated_size(settings: Sequence[str]) -> tuple[int, int] | None:
    """Width and height."""
    text = "\n".join(settings)
    width, height = (
        re.search(rf"(?im)^\W*(?:image|frame)?[ _]?(?:{names})[\s:=]+(\d+)\s*(?:px|pixels)?$", text)
        for names in ("width|columns|cols", "height|rows")
    )
    both = re.search(r"(?im)^\W*(?:(?:image|frame)?[ _]?(?:size|resolution)[\s:=]+)?(\d+) ?[x× ] ?(\d+)$", text)
    return (int(width[1]), int(height[1])) if width and height else (int(both[1]), int(both[2])) if both else None


def stated_pixel_unit(settings: Sequence[str]) -> str | None:
    """One of TEMPERATURE_UNITS, `counts`, or the line that leaves the unit in doubt."""
    for line in settings:
        if (match := _UNIT_SETTING.search(line)) and not re.search("(?i)dist|length|time", line[: match.start() + 1]):
            # The degree sign may have been garbled, so only the letters count.
            units = [
                unit for word in re.findall("[A-Za-z]+", match[1]) if (unit := known_unit(word)) in TEMPERATURE_UNITS
            ]
            return (
                "counts"
                if re.search("(?i)count|raw", match[1])
                else units[0]
                if units and "/" not in match[1]
                else line
            )
    mentions = [(line, known_unit(match[0])) for line in settings if (match := _DEGREES.search(line))]
    for line, unit in mentions:
        if not re.search(r"\d", line):
            return unit
    # A reflected temperature of 68 °F suggests the unit of the pixels, but does not state it.
    return next((line for line, unit in mentions if unit != "degC" and re.search("(?i)temp|range|min|max", line)), None)
