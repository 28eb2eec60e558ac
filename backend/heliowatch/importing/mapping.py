"""Which column of a table goes to which of the plant's tags."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from heliowatch.errors import HeliowatchError
from heliowatch.importing.labels import key, words
from heliowatch.importing.model import ColumnInfo
from heliowatch.importing.source import quoted, some
from heliowatch.importing.units import stated_unit
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role
from heliowatch.plant.units import conversion

Basis = Literal["given", "remembered", "name", "guess"]

_TEMPERATURE = "t te tc tt temp temperature temperatur temperatura salt htf fluid"
# A name suggests a role if it has a word from each of the role's groups.
_ROLE_WORDS = {
    Role.FLOW: ["flow flowrate massflow mdot durchfluss massenstrom caudal"],
    Role.T_IN: ["in inlet tin ein eintritt entrada", f"tin inlet {_TEMPERATURE}"],
    Role.T_OUT: ["out outlet tout aus austritt salida", f"tout outlet {_TEMPERATURE}"],
    Role.FLUX: ["flux radiometer gardon"],
    Role.DNI: ["dni direct pyrheliometer"],
    Role.T_AMB: ["amb ambient air tamb umgebung ambiente", f"tamb amb ambient {_TEMPERATURE}"],
    Role.WIND: ["wind windspeed ws viento"],
}
_OTHER_THINGS = "std sd stdev dev max min peak gust dir direction pressure p setpoint sp alarm status total body case"


@dataclass(frozen=True)
class Choice:
    """With no `tag` the column is left out. A `unit` goes before the one that the file states."""

    tag: str | None
    unit: str | None = None


@dataclass(frozen=True)
class Match:
    tag: str | None = None
    unit: str | None = None
    basis: Basis | None = None


def match_columns(
    plant: Plant, columns: Sequence[ColumnInfo], given: Mapping[str, Choice], remembered: Mapping[str, Choice]
) -> dict[str, Match]:
    """For each column, the first of: what is given, what is remembered, the tag of its name, and a guess."""
    matches: dict[str, Match] = {}
    for column in columns:
        if choice := given.get(column.name):
            if choice.tag is not None and choice.tag not in plant.tags:
                raise HeliowatchError(f"The plant has no tag {quoted(choice.tag)}. Its tags are: {some(plant.tags)}.")
            matches[column.name] = Match(choice.tag, stated_unit(choice.unit or ""), "given")
    taken = {match.tag for match in matches.values()} - {None}
    for column in columns:
        choice = None if column.name in matches else remembered.get(column.name)
        if choice and choice.tag not in taken and choice.tag in (None, *plant.tags):
            # Two files without names may have as many columns and nothing else in common.
            nameless = choice.tag and re.fullmatch(r"column \d+", column.name)
            matches[column.name] = Match(choice.tag, choice.unit, "guess" if nameless else "remembered")
    taken = {match.tag for match in matches.values()}
    by_name = {name.casefold(): name for name in plant.tags}
    for column in columns:
        tag = column.bare_name if column.bare_name in plant.tags else None
        tag = tag or by_name.get(column.name.casefold()) or by_name.get(column.bare_name.casefold())
        if tag and tag not in taken and column.name not in matches:
            matches[column.name] = Match(tag, None, "name")
    taken = {match.tag for match in matches.values()}
    guesses = {
        column.name: tag
        for column in columns
        if column.name not in matches and (tag := _guess(plant, column)) and tag not in taken
    }
    rivals = Counter(guesses.values())
    matches |= {name: Match(tag, None, "guess") for name, tag in guesses.items() if rivals[tag] == 1}
    return {column.name: matches.get(column.name, Match()) for column in columns}


def _guess(plant: Plant, column: ColumnInfo) -> str | None:
    """From a name spelt differently or at the end of a path, or from the words for a role and the sensor's number."""
    spellings = {key(column.bare_name), key(re.split(r"[./\\:|]", column.bare_name)[-1])} - {""}
    found = [name for name, tag in plant.tags.items() if spellings & {key(name), key(tag.description)}]
    said = set(words(column.bare_name))
    roles = [role for role, groups in _ROLE_WORDS.items() if all(said & set(group.split()) for group in groups)]
    if not found and len(roles) == 1 and not said & set(_OTHER_THINGS.split()):
        found = plant.tags_for(roles[0])
        if len(found) > 1:
            found = [name for name in found if _number(name) == _number(column.bare_name)]
    if len(found) != 1 or (column.unit and not conversion(column.unit, plant.tags[found[0]].unit)):
        return None
    return found[0]


def _number(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall("[0-9]+", name)[-1:]]
