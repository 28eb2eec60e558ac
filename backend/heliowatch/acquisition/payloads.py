"""Reads a value, its time and its quality from an MQTT payload."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from heliowatch.analysis.recording import Quality
from heliowatch.plant.sources import Topic

_ABSENT = object()
_EARLIEST_S, _LATEST_S = 1e8, 1e10


class Unreadable(Exception):
    """Its text continues "The payload ...", and never quotes it."""


@dataclass(frozen=True)
class Reading:
    """`value` is NaN unless the quality is good."""

    value: float
    quality: Quality
    time: float | None = None
    time_unreadable: bool = False


def parse(payload: bytes) -> Any:
    """A plain payload is the simplest JSON, except for forms such as +1.5 and 007."""
    try:
        text = payload.decode("utf-8-sig").strip().rstrip("\0")
    except UnicodeDecodeError:
        raise Unreadable("is not UTF-8 text") from None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def reading(document: Any, fields: Topic, good_quality: Collection[Any], timezone: str) -> Reading | None:
    """None if the document says nothing about this tag."""
    if not fields.value_field:
        if isinstance(document, dict | list):
            raise Unreadable("is JSON, so it needs a value_field")
        value = document
    elif not isinstance(document, dict | list):
        raise Unreadable("is not a JSON object")
    elif (value := _field(document, fields.value_field)) is _ABSENT:
        return None
    stamp = _field(document, fields.time_field) if fields.time_field else None
    time = _time(stamp, timezone)
    unreadable = time is None and stamp not in (_ABSENT, None, "", 0)
    if fields.quality_field:
        if (quality := _field(document, fields.quality_field)) is _ABSENT:
            raise Unreadable(f"has no field {fields.quality_field}")
        if _code(quality) not in map(_code, good_quality):
            return Reading(math.nan, Quality.BAD, time, unreadable)
    if math.isfinite(number := _number(value)):
        return Reading(number, Quality.GOOD, time, unreadable)
    return Reading(math.nan, Quality.NOT_A_NUMBER, time, unreadable)


def _field(document: Any, path: str) -> Any:
    """Dots lead into objects and lists, unless the name itself has them."""
    if isinstance(document, list):
        document = {str(index): item for index, item in enumerate(document)}
    if not isinstance(document, dict):
        return _ABSENT
    if path in document:
        return document[path]
    for cut in (position for position, letter in enumerate(path) if letter == "."):
        if path[:cut] in document:
            return _field(document[path[:cut]], path[cut + 1 :])
    return _ABSENT


def _code(quality: Any) -> str:
    """As text, because Python holds true equal to 1, which to many gateways means bad."""
    return str(quality).casefold()


def _number(value: Any) -> float:
    if value is None:
        return math.nan
    try:
        # Python alone would read 1_0 as ten.
        return float(value.replace("_", "?") if isinstance(value, str) else value)
    except (ValueError, TypeError, OverflowError):
        raise Unreadable("holds no number") from None


def _time(stamp: Any, timezone: str) -> float | None:
    """ISO 8601, or a count since 1970 whose size tells its unit, from seconds to nanoseconds."""
    try:
        count = _number(stamp)
        candidates = [count / per_second for per_second in (1, 1e3, 1e6, 1e9)]
    except Unreadable:
        try:
            moment = datetime.fromisoformat(stamp)
            candidates = [moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone)).timestamp()]
        except (ValueError, TypeError, OverflowError):
            return None
    return next((seconds for seconds in candidates if _EARLIEST_S <= seconds < _LATEST_S), None)
