"""The receiver's health, as the worker has computed it: one row every few seconds.

Beside a value, the column of its reason holds its caveats, one to a line.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    REAL,
    Boolean,
    Column,
    ColumnElement,
    Integer,
    SmallInteger,
    Table,
    Text,
    delete,
    func,
    literal,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import array
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis import kpis
from heliowatch.analysis.health.results import MARGINS, Health, HealthSeries, Worst
from heliowatch.analysis.kpis import Reading
from heliowatch.arrays import Ints, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.storage import reasons
from heliowatch.storage.database import copy_rows
from heliowatch.storage.kpis import NOT_COMPUTED
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tables import TIME, metadata

_READINGS = (*MARGINS, "expected_efficiency", "shortfall")
_LARGEST_REAL = float(np.finfo(np.float32).max)

health = Table(
    "health",
    metadata,
    Column("plant_id", Text, primary_key=True),
    Column("time", TIME, primary_key=True),
    Column("revision", Integer, nullable=False),
    Column("idle", Boolean, nullable=False),
    *(Column(name + suffix, REAL) for name in _READINGS for suffix in ("", "_u")),
    *(Column(f"{name}_reason", Integer) for name in _READINGS),
    *(Column(f"{name}_y_m", REAL) for name in MARGINS),
    *(Column(f"{name}_panel", SmallInteger) for name in MARGINS),
)
_LATEST = text(f"""
    SELECT {", ".join(health.c.keys())} FROM health
    WHERE plant_id = :plant_id AND time <= :until ORDER BY time DESC LIMIT 1""")


def _between(plant_id: str, first: int, last: int) -> ColumnElement[bool]:
    return (health.c.plant_id == plant_id) & health.c.time.between(to_datetime(first), to_datetime(last))


async def remove(connection: AsyncConnection, plant_id: str, first: int, last: int) -> None:
    await connection.execute(delete(health).where(_between(plant_id, first, last)))


async def write(connection: AsyncConnection, stored: StoredPlant, series: HealthSeries) -> None:
    """Into a range that has just been removed."""
    found = series.margins | {"expected_efficiency": series.expected_efficiency, "shortfall": series.shortfall}
    words = {name: column.reason.tolist() for name, column in found.items()}
    for name, caveats in series.caveats.items():
        words[name] = [why or "\n".join(each) for why, each in zip(words[name], caveats, strict=True)]
    numbers = await reasons.numbers_of(connection, words.values())
    count = len(series.time)
    columns: dict[str, Iterable[Any]] = {
        "plant_id": [stored.id] * count,
        "time": map(to_datetime, series.time.tolist()),
        "revision": [stored.revision] * count,
        "idle": series.idle.tolist(),
    }
    for name, column in found.items():
        columns[name] = optionals(np.clip(column.value, -_LARGEST_REAL, _LARGEST_REAL))
        columns[f"{name}_u"] = optionals(np.minimum(column.u, _LARGEST_REAL))
        columns[f"{name}_reason"] = map(numbers.get, words[name])
    for name, places in series.places.items():
        columns[f"{name}_y_m"] = optionals(places.y_m)
        columns[f"{name}_panel"] = [panel and int(panel) for panel in optionals(places.panel)]
    await copy_rows(connection, health.name, list(columns), zip(*columns.values(), strict=True))


async def latest(connection: AsyncConnection, plant_id: str, until: float) -> Health | None:
    """However old."""
    row = (await connection.execute(_LATEST, {"plant_id": plant_id, "until": to_datetime(until)})).mappings().first()
    if row is None:
        return None
    texts = await reasons.texts_of(connection, {row[f"{name}_reason"] for name in _READINGS})
    words = {name: texts.get(row[f"{name}_reason"]) for name in _READINGS}
    caveats = {name: tuple((words.pop(name) or "").splitlines()) for name in _READINGS if row[name] is not None}
    found = {name: Reading(row[name], row[f"{name}_u"], words.get(name)) for name in _READINGS}
    margins = {n: Worst(found[n], row[f"{n}_panel"], row[f"{n}_y_m"], caveats.get(n, ())) for n in MARGINS}
    return Health(row["time"].timestamp(), row["idle"], margins, found["expected_efficiency"], found["shortfall"])


async def worst(connection: AsyncConnection, plant_id: str, edges: Ints) -> dict[str, kpis.Column]:
    """Between consecutive edges: each margin at its worst, and the largest shortfall, with the uncertainty then."""
    names, count = (*MARGINS, "shortfall"), len(edges) - 1
    bounds = literal([to_datetime(edge) for edge in edges.tolist()], ARRAY(TIME))
    columns: list[ColumnElement[Any]] = [(func.width_bucket(health.c.time, bounds) - 1).label("bucket")]
    for name in names:
        extreme = func.max if name not in MARGINS or MARGINS[name].upper else func.min
        pair = extreme(array([health.c[name], health.c[f"{name}_u"]])).filter(health.c[name].is_not(None))
        columns += [pair, func.max(health.c[f"{name}_reason"])]
    query = select(*columns).where(_between(plant_id, int(edges[0]), int(edges[-1]) - 1)).group_by("bucket")
    rows = {bucket: rest for bucket, *rest in await connection.execute(query)}
    texts = await reasons.texts_of(connection, {number for row in rows.values() for number in row[1::2]})
    found = {}
    for position, name in enumerate(names):
        cells = [
            rows[bucket][2 * position : 2 * position + 2] if bucket in rows else (None, 0) for bucket in range(count)
        ]
        value, u = floats([pair or (np.nan, np.nan) for pair, _ in cells]).T
        why = [None if pair else texts.get(number, NOT_COMPUTED) for pair, number in cells]
        found[name] = kpis.Column(value, u, np.array(why, dtype=object))
    return found
