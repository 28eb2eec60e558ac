"""Says in sentences how two results of one acceptance test differ. Both are in the form that the API gives."""

import math
from collections.abc import Iterator

from heliowatch.reports import comparison
from heliowatch.reports.wording import Json, plus_minus

_MWH_PER_J = 1 / 3.6e9


def causes(then: Json, now: Json) -> list[str]:
    return comparison.causes(*(result | {"coverage": result["raw_data"]} for result in (then, now)))


def edits(then: Json, now: Json) -> list[str]:
    def exclusions(result: Json) -> list[int]:
        return [each["id"] for each in _analysis(result).get("exclusions", ())]

    changed = {
        "range has": any(then["test"][edge] != now["test"][edge] for edge in ("start", "end")),
        "terms have": then["stated"] != now["stated"] or then["terms"] != now["terms"],
        "suspensions have": then["suspensions"] != now["suspensions"],
        "projection has": then["projection"] != now["projection"],
        "exclusions have": exclusions(then) != exclusions(now),
    }
    return [f"The test's {what} been changed since." for what, differs in changed.items() if differs]


def differences(then: Json, now: Json) -> list[str]:
    was, would_be = _verdicts(then), _verdicts(now)
    found = [
        f"The {name} test would go from {was.get(name, 'not being run')} to {would_be.get(name, 'not being run')}."
        for name in was | would_be
        if was.get(name) != would_be.get(name)
    ]
    if then["energy_test"] and now["energy_test"]:
        found += _energies(then["energy_test"]["total"], now["energy_test"]["total"])
    if _analysis(then) and _analysis(now):
        found += comparison.differences(_analysis(then), _analysis(now))
        if _judged(then) != _judged(now):
            found.append("Some runs would have another projection, or another verdict.")
    return found


def _analysis(result: Json) -> Json:
    return (result["short_test"] and result["short_test"]["analysis"]) or {}


def _verdicts(result: Json) -> dict[str, str]:
    parts = {name: result["short_test"][name] for name in ("power", "efficiency")} if result["short_test"] else {}
    parts |= {"energy": result["energy_test"]["total"]["comparison"]} if result["energy_test"] else {}
    return {name: part["verdict"] or "no verdict" for name, part in parts.items()}


def _judged(result: Json) -> list[tuple[object, ...]]:
    comparisons = (run[name] for run in result["short_test"]["runs"] for name in ("power", "efficiency"))
    return [(each["verdict"], f"{each['projected']['value'] or 0:.9g}") for each in comparisons]


def _energies(then: Json, now: Json) -> Iterator[str]:
    for label, old, new in (
        ("measured energy", then["energy"], now["energy"]),
        ("projected energy", then["comparison"]["projected"], now["comparison"]["projected"]),
    ):
        if not all(math.isclose(old[part] or 0, new[part] or 0, rel_tol=1e-6) for part in ("value", "U95")):
            yield f"The {label} would go from {plus_minus(old, _MWH_PER_J)} to {plus_minus(new, _MWH_PER_J)} MWh."
    if then["covered_s"] != now["covered_s"]:
        yield f"The measurements would cover {now['covered_s']:,} s, where they covered {then['covered_s']:,} s."
