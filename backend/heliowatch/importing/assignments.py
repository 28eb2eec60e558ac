"""Checks that a table's columns can be the tags they are matched with. Analysis and import both start here."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from heliowatch.analysis.pace import hold_s
from heliowatch.analysis.recording import Quality, Series
from heliowatch.importing.mapping import Match
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import quoted
from heliowatch.importing.survey import ColumnSurvey, TableSurvey, shared_times
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role, Tag
from heliowatch.plant.units import Conversion, conversion

_USUAL_UNITS = (
    "degC", "K", "degF", "kg/s", "t/h", "kg/h", "kg/min", "m3/h", "m3/s", "l/s", "l/min", "kW/m2", "W/m2", "MW/m2",
    "m/s", "km/h", "mph",
)  # fmt: skip
# No receiver cools its fluid by this much, but an inlet in kelvin beside an outlet in °C seems to.
MOST_COOLING_K = 150


@dataclass(frozen=True)
class Assignment:
    """`unit` is the one that the values are taken to be in. A `problem` forbids their use, and a `warning` does not."""

    column: ColumnSurvey
    match: Match
    unit: str | None = None
    convert: Conversion | None = None
    problem: str | None = None
    warning: str | None = None
    likely_unit: str | None = None

    def in_tag_unit(self, series: Series) -> Series:
        assert self.convert is not None
        series = self.column.samples(series)
        with np.errstate(over="ignore"):
            value = self.convert(series.value)
        quality = np.where(np.isinf(value), Quality.NOT_A_NUMBER, series.quality)
        return Series(series.time, np.where(np.isinf(value), np.nan, value), quality, hold_s(self.column.interval_s))


def units_for(tag: Tag) -> list[str]:
    return list(dict.fromkeys([tag.unit, *(unit for unit in _USUAL_UNITS if conversion(unit, tag.unit))]))


def sensible_range(plant: Plant, tag: Tag) -> tuple[float, float]:
    """In the tag's unit: its plausible range, which for inlet and outlet ends where the fluid's does."""
    low, high = tag.plausible
    if tag.role in (Role.T_IN, Role.T_OUT) and (from_celsius := conversion("degC", tag.unit)):
        high = min(high, float(from_celsius(plant.loop.properties.range_c[1])))
    return low, high


def fitting_unit(tag: Tag, value: float, low: float, high: float) -> str | None:
    """The first unit, starting with the tag's own, in which the value would lie within that range."""
    candidates = ((unit, conversion(unit, tag.unit)) for unit in units_for(tag))
    return next((unit for unit, to_tag in candidates if to_tag and low <= to_tag(value) <= high), None)


def assign(plant: Plant, survey: TableSurvey, matches: Mapping[str, Match], options: ReadOptions) -> list[Assignment]:
    uses = Counter(match.tag for match in matches.values())
    assignments = []
    for column in survey.columns:
        match = matches[column.info.name]
        if match.tag is None:
            assignments.append(Assignment(column, match, column.info.unit))
            continue
        assignment = _checked(plant, column, match, plant.tags[match.tag])
        if uses[match.tag] > 1:
            assignment = replace(assignment, problem=f"There are {uses[match.tag]} columns for {match.tag}. Keep one.")
        elif problem := shared_times(column, options):
            assignment = replace(assignment, problem=f"{quoted(column.info.name)}: {problem}")
        assignments.append(assignment)
    return _with_inlets_checked(plant, assignments)


def used(assignments: Iterable[Assignment]) -> list[tuple[str, Assignment]]:
    """With their tags. A column without one good value is left out."""
    return [(each.match.tag, each) for each in assignments if each.match.tag and each.column.figures.n]


def _checked(plant: Plant, column: ColumnSurvey, match: Match, tag: Tag) -> Assignment:
    name, unit = quoted(column.info.name), match.unit or column.info.unit or tag.unit
    if (convert := conversion(unit, tag.unit)) is None:
        problem = (
            f"{name} is in {quoted(unit)}, but the plant file expects {match.tag} in {tag.unit}. Give the column's "
            "true unit, or change the tag's unit in the plant file."
        )
        return Assignment(column, match, unit, problem=problem)
    plain = Assignment(column, match, unit, convert)
    if column.typical is None:
        return replace(plain, warning=f"{name} has no good value, so it is left out.")
    low, high = sensible_range(plant, tag)
    reads = f"{name} reads about {column.typical:.4g}"
    if low <= convert(column.typical) <= high:
        least = plant.averaging.min_flow_kg_s
        if tag.role is Role.FLOW and not tag.volumetric and tag.to_si(convert(column.figures.max or 0.0)) < least:
            return replace(plain, warning=f"{reads}, and never the least flow of {least:g} kg/s. Is it in m3/s?")
        return plain
    outside = f"{reads}, which in {unit} is outside the {low:g} to {high:g} {tag.unit} of {match.tag}."
    likely = fitting_unit(tag, column.typical, low, high)
    return _doubted(plain, outside, likely) if likely else replace(plain, warning=outside)


def _doubted(assignment: Assignment, finding: str, likely_unit: str) -> Assignment:
    """Only the user can overrule the doubt, by giving the unit."""
    if assignment.match.basis == "given" and assignment.match.unit:
        return replace(assignment, warning=finding, likely_unit=likely_unit)
    problem = f"{finding} If it is in {likely_unit}, give that as its unit."
    return replace(assignment, problem=problem, likely_unit=likely_unit)


def _with_inlets_checked(plant: Plant, assignments: Sequence[Assignment]) -> list[Assignment]:
    """290 °C in kelvin is within the range of molten salt, so the range alone cannot catch it."""

    def kelvin(each: Assignment, role: Role) -> float | None:
        tag = plant.tags.get(each.match.tag or "")
        if tag is None or tag.role is not role or each.column.typical is None:
            return None
        to_k = conversion((each.problem and each.likely_unit) or each.unit or tag.unit, "K")
        return float(to_k(each.column.typical)) if to_k else None

    outlets_k = [found for each in assignments if (found := kelvin(each, Role.T_OUT)) is not None]
    checked = []
    for each in assignments:
        inlet_k = None if each.problem or each.unit == "K" else kelvin(each, Role.T_IN)
        if outlets_k and inlet_k is not None and inlet_k > median(outlets_k) + MOST_COOLING_K:
            finding = (
                f"{quoted(each.column.info.name)} reads about {each.column.typical:.4g}, which in {each.unit} is "
                f"{inlet_k - median(outlets_k):.0f} K above the outlet."
            )
            each = _doubted(each, finding, "K")
        checked.append(each)
    return checked
