"""Says in sentences how two results of one test differ. Both are in the form that the API gives."""

import math
from collections.abc import Iterator
from typing import Any

from heliowatch.analysis.kpis import KPIS
from heliowatch.reports.calibrations import correction, records_in_force
from heliowatch.reports.wording import Json, clock, places, some

# Far below any digit that is shown, and far above the rounding of the sensitivities.
_SAME = {"value": 1e-9, "U95": 1e-6}
_MOST_SETTINGS = 20


def causes(then: Json, now: Json) -> list[str]:
    found = []
    before, after = (dict(_settings(result["configuration"] | {"calibrations": []})) for result in (then, now))
    # Within one revision, a key can only have been added or dropped by a later version of the program.
    if then["revision"] != now["revision"]:
        found.append(f"The configuration went from revision {then['revision']} to {now['revision']}.")
        had, has = (_records(result) for result in (then, now))
        found += [f"New calibration record: {record}." for record in has if record not in had]
        found += [f"Withdrawn calibration record: {record}." for record in had if record not in has]
        keys = [key for key in before | after if before.get(key) != after.get(key)]
        found += [_setting(key, before.get(key), after.get(key)) for key in keys[:_MOST_SETTINGS]]
        if keys[_MOST_SETTINGS:]:
            found.append(f"{len(keys) - _MOST_SETTINGS} more settings differ.")
    old = {each["name"]: each for each in then["coverage"]}
    by_counts: dict[tuple[int, int], list[str]] = {}
    for new in now["coverage"]:
        if (was := old.get(new["name"])) and was["digest"] != new["digest"]:
            by_counts.setdefault((was["samples"], new["samples"]), []).append(new["name"])
    for (was_count, count), names in by_counts.items():
        change = f"{count} samples in the range, where there were {was_count}"
        if count == was_count:
            change = "other values than were saved"
        found.append(f"{some(names)}: {change}.")
    if then["version"] != now["version"]:
        found.append(f"Heliowatch went from version {then['version']} to {now['version']}.")
    return found


def _records(result: Json) -> list[str]:
    """Only those that bear on the test: a later record changes nothing."""
    zone = result["configuration"]["site"]["timezone"]
    return [
        f"{record['instrument']} from {clock(record['valid_from'], zone)}, {correction(record)}"
        for record in records_in_force(result)
    ]


def _settings(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _settings(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list) and all(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from _settings(inner, f"{path}[{number}]")
    elif value != "":
        yield path, value


def _setting(key: str, before: Any, after: Any) -> str:
    if before is None or after is None:
        return f"{key} is new: {after}." if before is None else f"{key} is gone; it was {before}."
    return f"{key} went from {before} to {after}."


def differences(then: Json, now: Json) -> list[str]:
    """Levels are matched by their times, and named by their numbers in the earlier result."""
    zone, found, matched = then["configuration"]["site"]["timezone"], [], []
    new_levels = list(now["levels"])
    for old in then["levels"]:
        if new := next((level for level in new_levels if _same_level(old, level)), None):
            new_levels.remove(new)
            matched.append((old, new))
        else:
            found.append(f"Level {old['number']} would no longer be found.")
    found += [f"There would be a new level from {clock(level['start'], zone)}." for level in new_levels]
    if moved := [old["number"] for old, new in matched if (old["start"], old["end"]) != (new["start"], new["end"])]:
        found.append(f"Level {some(moved)} would start or end at another time.")
    had, has = (sum(not pair["excluded"] for pair in result["pairs"]) for result in (then, now))
    if had != has:
        found.append(f"There would be {has} pairs, where there were {had}.")
    for name in KPIS:
        found += _kpi(
            name,
            [
                (a["number"], a["kpis"][name], b["kpis"][name])
                for a, b in matched
                if name in a["kpis"].keys() & b["kpis"]
            ],
        )
    if then["configuration"].get("kind") == "trough":
        return [sentence.replace("Level ", "Run ").replace("level ", "run ") for sentence in found]
    return found


def _same_level(old: Json, new: Json) -> bool:
    if old["start"] is None:
        return bool(old["number"] == new["number"])
    return bool(old["start"] < new["end"] and new["start"] < old["end"])  # all are in UTC, so they sort as text


def _kpi(name: str, levels: list[tuple[int, Json, Json]]) -> Iterator[str]:
    label = KPIS[name].description
    if gained := [number for number, old, new in levels if old["value"] is None and new["value"] is not None]:
        yield f"{label}: level {some(gained)} would gain a value."
    if lost := [number for number, old, new in levels if old["value"] is not None and new["value"] is None]:
        yield f"{label}: level {some(lost)} would lose its value."
    factor, unit = (100, "%") if KPIS[name].unit == "1" else (1e-3, "kW")
    both = [(number, old, new) for number, old, new in levels if None not in (old["value"], new["value"])]
    for part, rounding in _SAME.items():
        if changed := [each for each in both if not math.isclose(each[1][part], each[2][part], rel_tol=rounding)]:
            number, old, new = max(changed, key=lambda each: abs(each[2][part] - each[1][part]))
            decimals = max(1, places(abs(new[part] - old[part]) * factor))
            was, would_be = (" ± ".join(f"{it[key] * factor:.{decimals}f}" for key in _SAME) for it in (old, new))
            yield f"{label}: the largest change is at level {number}, from {was} to {would_be} {unit}."
            return
