"""Reads a table with one ready-averaged level in each row."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from heliowatch.analysis.level_table import REQUIRED, UNITS
from heliowatch.analysis.survey import MOST_LEVELS
from heliowatch.arrays import Floats, floats, optional
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import ColumnInfo
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import MIB, Source, quoted, reading
from heliowatch.importing.tables import read_untimed
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import FLUID_ROLES
from heliowatch.plant.units import conversion

_MOST_BYTES = 2 * MIB
_UNSTATED = {**UNITS, "flux": "kW/m2"}
_ALSO = {"in": "t_in", "inlet": "t_in", "out": "t_out", "outlet": "t_out", "ambient": "t_amb", "mass_flow": "flow"}


def read_levels(plant: Plant, path: Path, options: ReadOptions) -> tuple[list[dict[str, float | None]], list[str]]:
    """The rows in `UNITS`, and notes. Columns are named for a quantity or for the plant's tags."""
    with reading(path):
        for _ in Source(path, _MOST_BYTES).pieces(MIB):  # refuses a log given by mistake before it fills the memory
            pass
    columns, layout = read_untimed(path, options)
    if (count := max(map(len, columns.values()), default=0)) > MOST_LEVELS:
        raise HeliowatchError(
            f"{path.name} has {count:,} rows, and a table of levels at most {MOST_LEVELS}. If it is a log, import it."
        )
    found: dict[str, dict[str, tuple[str | None, Floats]]] = {}
    unused = []
    for column, values in columns.items():
        key = column.bare_name.casefold().replace(" ", "_")
        tag = next((tag for name, tag in plant.tags.items() if name.casefold() == key), None)
        name = tag.role.value if tag else _ALSO.get(key, key)
        if name not in UNITS:
            unused.append(quoted(column.name))
            continue
        given = found.setdefault(name, {})
        key = key if tag else name
        if (given and name in (key, *given)) or key in given:
            raise HeliowatchError(f"{path.name} gives {name} more than once. Rename or delete {quoted(column.name)}.")
        circuit = tag.circuit if tag and tag.role in FLUID_ROLES else None
        given[key] = circuit, _converted(path, column, values, tag.unit if tag else _UNSTATED[name], UNITS[name])
    if missing := [name for name in REQUIRED if name not in found]:
        raise HeliowatchError(
            f"{path.name} has no column {' or '.join(missing)}. Name its columns {', '.join(UNITS)}; the last four "
            f"may be left out. They are now: {', '.join(quoted(column.name) for column in list(columns)[:20])}."
        )
    by_circuit = {name: _means_by_circuit(given.values()) for name, given in found.items()}
    means = {name: _of_the_whole(plant, path, name, by_circuit) for name in by_circuit}
    rows = [dict(zip(means, map(optional, row), strict=True)) for row in zip(*means.values(), strict=True)]
    return rows, [*layout.notes, *([f"Columns not used: {', '.join(unused[:20])}."] if unused else [])]


def _means_by_circuit(columns: Collection[tuple[str | None, Floats]]) -> dict[str | None, Floats]:
    return {circuit: np.mean([values for own, values in columns if own == circuit], axis=0) for circuit, _ in columns}


def _of_the_whole(plant: Plant, path: Path, name: str, found: Mapping[str, Mapping[str | None, Floats]]) -> Floats:
    """The flows of paths that are measured apart add up, and their temperatures are weighted by them."""
    if found[name].keys() == {None}:
        return found[name][None]
    for needed in (name, "flow"):
        if found[needed].keys() != set(plant.circuits):
            raise HeliowatchError(
                f"{path.name} gives {name} by flow path, so it needs {needed} for each of {', '.join(plant.circuits)}. "
                f"Or give one column named {name}, for all paths together."
            )
    flows, own = (floats([found[each][circuit] for circuit in plant.circuits]) for each in ("flow", name))
    with np.errstate(divide="ignore", invalid="ignore"):
        return floats(flows.sum(axis=0) if name == "flow" else (flows * own).sum(axis=0) / flows.sum(axis=0))


def _converted(path: Path, column: ColumnInfo, values: Floats, unstated: str, wanted: str) -> Floats:
    unit = column.unit or unstated
    if (convert := conversion(unit, wanted)) is None:
        raise HeliowatchError(f"{path.name} gives {quoted(column.name)} in {quoted(unit)}. Give it in {wanted}.")
    return convert(values)
