"""The rolling KPIs, one row per second."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import ARRAY, ColumnElement, Double, Integer, cast, delete, func, literal, select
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
from heliowatch.storage.tables import TIME, kpis

NOT_COMPUTED = "No data was recorded, or it has not been analysed yet."
STEADY = "steady"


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


async def remove(connection: AsyncConnection, plant_id: str, first: int, last: int) -> None:
    await connection.execute(delete(kpis).where(_between(plant_id, first, last)))
    await rollup_marks.mark(connection, plant_id, Subject.KPIS, first, last)


async def extent(connection: AsyncConnection, plant_id: str, first: int, last: int) -> tuple[int, int] | None:
    """The first and last second in the range that has a row."""
    times = select(kpis.c.time).where(_between(plant_id, first, last)).limit(1)
    ends = (times.order_by(order).scalar_subquery() for order in (kpis.c.time, kpis.c.time.desc()))
    oldest, newest = (await connection.execute(select(*ends))).one()
    return (int(oldest.timestamp()), int(newest.timestamp())) if oldest else None


def _between(plant_id: str, first: int, last: int) -> ColumnElement[bool]:
    return (kpis.c.plant_id == plant_id) & kpis.c.time.between(to_datetime(first), to_datetime(last))


async def replace(connection: AsyncConnection, stored: StoredPlant, first: int, last: int, rolling: Rolling) -> None:
    await remove(connection, stored.id, first, last)
    texts = {"steady": rolling.not_steady, **{name: column.reason for name, column in rolling.kpis.items()}}
    numbers = await reasons.numbers_of(connection, {text for array in texts.values() for text in array if text})
    count = len(rolling.time)
    columns: dict[str, Iterable[Any]] = {
        "plant_id": [stored.id] * count,
        "time": map(to_datetime, rolling.time.tolist()),
        "revision": [stored.revision] * count,
        "steady": (~why.given(rolling.not_steady)).tolist(),
        **{name: optionals(column.value) for name, column in rolling.kpis.items()},
        **{f"{name}_u": optionals(column.u) for name, column in rolling.kpis.items()},
        **{name: optionals(values) for name, values in rolling.conditions.items()},
        **{f"{name}_reason": map(numbers.get, array) for name, array in texts.items()},
    }
    await copy_rows(connection, kpis.name, list(columns), zip(*columns.values(), strict=True))


async def latest(connection: AsyncConnection, plant_id: str) -> Moment | None:
    """A KPI of the other kind of plant has the reason `NOT_COMPUTED`."""
    query = select(kpis).where(kpis.c.plant_id == plant_id).order_by(kpis.c.time.desc()).limit(1)
    row = (await connection.execute(query)).mappings().first()
    if row is None:
        return None
    texts = await reasons.texts_of(connection, {row[f"{name}_reason"] for name in (*KPIS, "steady")})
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
    times = select(kpis.c.time).where(_between(plant_id, math.ceil(start), math.ceil(end) - 1)).order_by(kpis.c.time)
    time = await connection.scalar(times.offset(count).limit(1))
    return int(time.timestamp()) if time else None


async def seconds(
    connection: AsyncConnection, plant_id: str, names: Sequence[str], start: float, end: float
) -> Seconds:
    """The rows from `start` up to `end`."""
    wanted = [kpis.c[name + suffix] for name in names for suffix in ("", "_u", "_reason")]
    query = select(cast(func.extract("epoch", kpis.c.time), Double), cast(kpis.c.steady, Integer), *wanted)
    query = query.where(_between(plant_id, math.ceil(start), math.ceil(end) - 1)).order_by(kpis.c.time)
    table = floats([tuple(row) for row in await connection.execute(query)]).reshape(-1, 2 + len(wanted)).T
    columns = {
        name: await _column(connection, *table[2 + 3 * position : 5 + 3 * position])
        for position, name in enumerate(names)
    }
    return Seconds(table[0].astype(np.int64), table[1], columns)


async def sums(connection: AsyncConnection, plant_id: str, names: Sequence[str], edges: Ints) -> dict[str, Sums]:
    """Any of `summed`, between consecutive edges."""
    bounds = literal([to_datetime(edge) for edge in edges.tolist()], ARRAY(TIME))
    bucket = (func.width_bucket(kpis.c.time, bounds) - 1).label("bucket")
    measures = {name: _measures(name) for name in names}
    columns = [column for of_name in measures.values() for column in of_name.values()]
    query = select(bucket, *columns).where(_between(plant_id, int(edges[0]), int(edges[-1]) - 1)).group_by("bucket")
    rows = floats([tuple(row) for row in await connection.execute(query)]).reshape(-1, 1 + len(columns))
    table = np.full((len(edges) - 1, len(columns)), np.nan)
    table[rows[:, 0].astype(int)] = rows[:, 1:]
    found = iter(table.T)
    return {name: Sums.of(len(table), **{m: next(found) for m in of_name}) for name, of_name in measures.items()}


def _measures(name: str) -> dict[str, ColumnElement[Any]]:
    value = cast(kpis.c.steady, Integer) if name == STEADY else kpis.c[name]
    measures: dict[str, ColumnElement[Any]] = {
        "seconds": func.count(value),
        "weight": func.count(value),
        "total": func.sum(value),
    }
    if name not in KPIS:
        return measures
    u, reason = kpis.c[f"{name}_u"], func.max(kpis.c[f"{name}_reason"])
    measures |= {"total_u": func.sum(u), "low": func.min(value), "high": func.max(value), "reason": reason}
    if KPIS[name].unit == "1":  # energy over energy
        incident = kpis.c.thermal_power / func.nullif(value, 0.0, type_=Double)
        if name == "efficiency":  # a trough's can be zero
            incident = kpis.c.incident_power + 0 * value
        measures |= {
            "weight": func.sum(incident),
            "total": func.sum(value * incident),
            "total_u": func.sum(u * incident),
        }
    return measures


async def means(connection: AsyncConnection, totals: Mapping[str, Sums]) -> dict[str, Column]:
    """Each KPI's mean in each bucket, or the reason why it has none."""
    return {name: await _column(connection, found.mean, found.u, found["reason"]) for name, found in totals.items()}


async def _column(connection: AsyncConnection, value: Floats, u: Floats, reason_number: Floats) -> Column:
    missing = np.isnan(value)
    numbers = np.nan_to_num(reason_number[missing]).astype(int).tolist()
    texts = await reasons.texts_of(connection, set(numbers)) if any(numbers) else {}
    reason = why.none(len(value))
    reason[missing] = [texts.get(number, NOT_COMPUTED) for number in numbers]
    return Column(value, u, reason)
