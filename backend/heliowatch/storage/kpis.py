"""The rolling KPIs, one row per second."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Result, TextClause, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis import reasons as why
from heliowatch.analysis.kpis import CONDITIONS, KPIS, Column, Reading, condition_names, kpi_names
from heliowatch.analysis.rolling import Rolling
from heliowatch.analysis.sums import Sums
from heliowatch.arrays import Floats, Ints, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant
from heliowatch.storage import reasons, rollup_marks
from heliowatch.storage.database import copy_rows
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.rollups import Subject
from heliowatch.storage.tables import kpis

NOT_COMPUTED = "No data was recorded, or it has not been analysed yet."
STEADY = "steady"

_ROWS = "kpis WHERE plant_id = :plant_id AND time BETWEEN :first AND :last"
_REMOVE = text(f"DELETE FROM {_ROWS}")
_EXTENT = text(f"""
    SELECT (SELECT time FROM {_ROWS} ORDER BY time LIMIT 1), (SELECT time FROM {_ROWS} ORDER BY time DESC LIMIT 1)""")
_AFTER = text(f"SELECT time FROM {_ROWS} ORDER BY time OFFSET :count LIMIT 1")
_LATEST = text(f"SELECT {', '.join(kpis.c.keys())} FROM kpis WHERE plant_id = :plant_id ORDER BY time DESC LIMIT 1")


@dataclass(frozen=True)
class Moment:
    time: int
    revision: int
    not_steady: str | None
    kpis: dict[str, Reading]
    conditions: dict[str, float | None]


@dataclass(frozen=True)
class Seconds:
    time: Ints
    steady: Floats
    kpis: dict[str, Column]


def summed(plant: Plant) -> list[str]:
    return [STEADY, *condition_names(plant), *kpi_names(plant)]


def _between(plant_id: str, first: int, last: int) -> dict[str, object]:
    return {"plant_id": plant_id, "first": to_datetime(first), "last": to_datetime(last)}


def _up_to(plant_id: str, start: float, end: float) -> dict[str, object]:
    return _between(plant_id, math.ceil(start), math.ceil(end) - 1)


async def remove(connection: AsyncConnection, plant_id: str, first: int, last: int) -> None:
    await connection.execute(_REMOVE, _between(plant_id, first, last))
    await rollup_marks.mark(connection, plant_id, Subject.KPIS, first, last)


async def extent(connection: AsyncConnection, plant_id: str, first: int, last: int) -> tuple[int, int] | None:
    """The first and last second in the range that has a row."""
    oldest, newest = (await connection.execute(_EXTENT, _between(plant_id, first, last))).one()
    return (int(oldest.timestamp()), int(newest.timestamp())) if oldest else None


async def replace(connection: AsyncConnection, stored: StoredPlant, first: int, last: int, rolling: Rolling) -> None:
    await remove(connection, stored.id, first, last)
    texts = {STEADY: rolling.not_steady.tolist(), **{name: each.reason.tolist() for name, each in rolling.kpis.items()}}
    numbers = await reasons.numbers_of(connection, texts.values())
    count = len(rolling.time)
    columns: dict[str, Iterable[Any]] = {
        "plant_id": [stored.id] * count,
        "time": map(to_datetime, rolling.time.tolist()),
        "revision": [stored.revision] * count,
        STEADY: (~why.given(rolling.not_steady)).tolist(),
        **{name: optionals(column.value) for name, column in rolling.kpis.items()},
        **{f"{name}_u": optionals(column.u) for name, column in rolling.kpis.items()},
        **{name: optionals(values) for name, values in rolling.conditions.items()},
        **{f"{name}_reason": map(numbers.get, each) for name, each in texts.items()},
    }
    await copy_rows(connection, kpis.name, list(columns), zip(*columns.values(), strict=True))


async def latest(connection: AsyncConnection, plant_id: str) -> Moment | None:
    """A KPI of the other kind of plant has the reason `NOT_COMPUTED`."""
    row = (await connection.execute(_LATEST, {"plant_id": plant_id})).mappings().first()
    if row is None:
        return None
    texts = await reasons.texts_of(connection, {row[f"{name}_reason"] for name in (*KPIS, STEADY)})
    return Moment(
        time=int(row["time"].timestamp()),
        revision=row["revision"],
        not_steady=texts.get(row["steady_reason"]),
        kpis={
            name: Reading(None, None, texts.get(row[f"{name}_reason"], NOT_COMPUTED))
            if row[name] is None
            else Reading(row[name], row[f"{name}_u"], None)
            for name in KPIS
        },
        conditions={name: row[name] for name in CONDITIONS},
    )


async def second_after(connection: AsyncConnection, plant_id: str, start: float, end: float, count: int) -> int | None:
    """The row that follows the first `count` from `start` on, if it is before `end`."""
    time = await connection.scalar(_AFTER, {**_up_to(plant_id, start, end), "count": count})
    return int(time.timestamp()) if time else None


async def seconds(
    connection: AsyncConnection, plant_id: str, names: Sequence[str], start: float, end: float
) -> Seconds:
    """The rows from `start` up to `end`."""
    wanted = ["date_part('epoch', time)", _value(STEADY)]
    wanted += [kpis.c[name + suffix].name for name in names for suffix in ("", "_u", "_reason")]
    query = text(f"SELECT {', '.join(wanted)} FROM {_ROWS} ORDER BY time")
    table = _numbers(await connection.execute(query, _up_to(plant_id, start, end))).T
    found = dict(zip(names, zip(table[2::3], table[3::3], table[4::3], strict=True), strict=True))
    return Seconds(table[0].astype(np.int64), table[1], await _columns(connection, found))


async def sums(connection: AsyncConnection, plant_id: str, names: Sequence[str], edges: Ints) -> dict[str, Sums]:
    """Any of `summed`, between consecutive edges."""
    measures = {name: _measures(name) for name in names}
    columns = tuple(column for of_name in measures.values() for column in of_name.values())
    parameters = {**_up_to(plant_id, edges[0], edges[-1]), "edges": list(map(to_datetime, edges.tolist()))}
    rows = _numbers(await connection.execute(_in_buckets(columns), parameters))
    table = np.full((len(edges) - 1, len(columns)), np.nan)
    table[rows[:, 0].astype(int)] = rows[:, 1:]
    found = iter(table.T)
    return {name: Sums.of(len(table), **{m: next(found) for m in of_name}) for name, of_name in measures.items()}


@functools.lru_cache(maxsize=64)
def _in_buckets(columns: tuple[str, ...]) -> TextClause:
    bucket = "width_bucket(time, CAST(:edges AS timestamptz[])) - 1"
    return text(f"SELECT {', '.join((bucket, *columns))} FROM {_ROWS} GROUP BY 1")


def _numbers(result: Result[Any]) -> Floats:
    return floats(list(map(tuple, result.all()))).reshape(-1, len(result.keys()))


def _value(name: str) -> str:
    """Only the name of a column gets into a statement."""
    return f"CAST({STEADY} AS integer)" if name == STEADY else kpis.c[name].name


def _measures(name: str) -> dict[str, str]:
    value = _value(name)
    measures = {"seconds": f"count({value})", "weight": f"count({value})", "total": f"sum({value})"}
    if name not in KPIS:
        return measures
    u, reason = f"{value}_u", f"{value}_reason"
    measures |= {"total_u": f"sum({u})", "low": f"min({value})", "high": f"max({value})", "reason": f"max({reason})"}
    if KPIS[name].unit == "1":  # energy over energy
        incident = f"(thermal_power / nullif({value}, 0))"
        if name == "efficiency":  # a trough's can be zero
            incident = f"(incident_power + 0 * {value})"
        measures |= {
            "weight": f"sum({incident})",
            "total": f"sum({value} * {incident})",
            "total_u": f"sum({u} * {incident})",
        }
    return measures


async def means(connection: AsyncConnection, totals: Mapping[str, Sums]) -> dict[str, Column]:
    """Each KPI's mean in each bucket, or the reason why it has none."""
    return await _columns(connection, {name: (found.mean, found.u, found["reason"]) for name, found in totals.items()})


async def _columns(
    connection: AsyncConnection, found: Mapping[str, tuple[Floats, Floats, Floats]]
) -> dict[str, Column]:
    """From each KPI's values, their uncertainties, and the numbers of their reasons."""
    numbers = {
        name: np.nan_to_num(reason[np.isnan(value)]).astype(int).tolist() for name, (value, _, reason) in found.items()
    }
    texts = await reasons.texts_of(connection, set[int]().union(*numbers.values()))
    columns = {}
    for name, (value, u, _) in found.items():
        columns[name] = Column(value, u, why.none(len(value)))
        columns[name].reason[np.isnan(value)] = [texts.get(number, NOT_COMPUTED) for number in numbers[name]]
    return columns
