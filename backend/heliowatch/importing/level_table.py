"""Reads a table with one ready-averaged level in each row."""

from pathlib import Path

import numpy as np

from heliowatch.analysis.level_table import REQUIRED, UNITS
from heliowatch.analysis.survey import MOST_LEVELS
from heliowatch.arrays import Floats, optional
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import ColumnInfo
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.source import MIB, Source, quoted, reading
from heliowatch.importing.tables import read_untimed
from heliowatch.plant.schema import Plant
from heliowatch.plant.units import conversion

_MOST_BYTES = 2 * MIB
_UNSTATED = {**UNITS, "flux": "kW/m2"}
_ALSO = {"in": "t_in", "inlet": "t_in", "out": "t_out", "outlet": "t_out", "ambient": "t_amb", "mass_flow": "flow"}


def read_levels(plant: Plant, path: Path, options: ReadOptions) -> tuple[list[dict[str, float | None]], list[str]]:
    """The rows in `UNITS`, and notes. Columns are named for a quantity or for the plant's tags, which are averaged."""
    with reading(path):
        for _ in Source(path, _MOST_BYTES).pieces(MIB):  # refuses a log given by mistake before it fills the memory
            pass
    columns, layout = read_untimed(path, options)
    if (count := max(map(len, columns.values()), default=0)) > MOST_LEVELS:
        raise HeliowatchError(
            f"{path.name} has {count:,} rows, and a table of levels at most {MOST_LEVELS}. If it is a log, import it."
        )
    found: dict[str, dict[str, Floats]] = {}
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
        given[key] = _converted(path, column, values, tag.unit if tag else _UNSTATED[name], UNITS[name])
    if missing := [name for name in REQUIRED if name not in found]:
        raise HeliowatchError(
            f"{path.name} has no column {' or '.join(missing)}. Name its columns {', '.join(UNITS)}; the last four "
            f"may be left out. They are now: {', '.join(quoted(column.name) for column in list(columns)[:20])}."
        )
    means = {name: np.mean(list(given.values()), axis=0) for name, given in found.items()}
    rows = [dict(zip(means, map(optional, row), strict=True)) for row in zip(*means.values(), strict=True)]
    return rows, [*layout.notes, *([f"Columns not used: {', '.join(unused[:20])}."] if unused else [])]


def _converted(path: Path, column: ColumnInfo, values: Floats, unstated: str, wanted: str) -> Floats:
    unit = column.unit or unstated
    if (convert := conversion(unit, wanted)) is None:
        raise HeliowatchError(f"{path.name} gives {quoted(column.name)} in {quoted(unit)}. Give it in {wanted}.")
    return convert(values)
