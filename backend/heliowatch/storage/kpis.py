"""The rolling KPIs, one row per second. Reasons repeat for hours, so rows hold their numbers in a table of texts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Integer, cast, delete, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis import reasons as why
from heliowatch.analysis.kpis import CONDITIONS, KPIS, Column, Reading
from heliowatch.analysis.rolling import Rolling
from heliowatch.arrays import Floats, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.storage.database import copy_rows
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tables import kpis, reasons

NOT_COMPUTED = "No data was recorded, or it has not been analysed yet."


@dataclass(frozen=True)
class Moment:
    time: int
    revision: int
    not_steady: str | None
    kpis: dict[str, Reading]
    conditions: dict[str, float | None]


@dataclass(frozen=True)
class Trend:
    mean: Column
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Buckets:
    """One element per bucket, empty ones included."""

    steady_share: Floats
    kpis: dict[str, Trend]
    conditions: dict[str, Floats]


async def remove(connection: AsyncConnection, plant_id: str, first: int, last: int) -> None:
    await connection.execute(delete(kpis).where(_between(plant_id, first, last)))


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
    numbers = await _reason_numbers(connection, {text for array in texts.values() for text in array if text})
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
    query = select(kpis).where(kpis.c.plant_id == plant_id).order_by(kpis.c.time.desc()).limit(1)
    row = (await connection.execute(query)).mappings().first()
    if row is None:
        return None
    texts = await _reason_texts(connection, {row[f"{name}_reason"] for name in (*KPIS, "steady")})
    return Moment(
        time=int(row["time"].timestamp()),
        revision=row["revision"],
        not_steady=texts.get(row["steady_reason"]),
        kpis={name: Reading(row[name], row[f"{name}_u"], texts.get(row[f"{name}_reason"])) for name in KPIS},
        conditions={name: row[name] for name in CONDITIONS},
    )


async def buckets(
    connection: AsyncConnection, plant_id: str, names: Sequence[str], start: int, step_s: int, count: int
) -> Buckets:
    bucket = func.date_bin(timedelta(seconds=step_s), kpis.c.time, to_datetime(start)).label("bucket")
    measures: list[ColumnElement[Any]] = [func.avg(cast(kpis.c.steady, Integer))]
    measures += [func.avg(kpis.c[name]) for name in CONDITIONS]
    measures += [measure for name in names for measure in _measures(name)]
    within = (kpis.c.time >= to_datetime(start)) & (kpis.c.time < to_datetime(start + step_s * count))
    rows = await connection.execute(
        select(bucket, *measures).where(kpis.c.plant_id == plant_id, within).group_by(bucket)
    )
    table = np.full((count, len(measures)), np.nan)
    for time, *values in rows:
        table[(int(time.timestamp()) - start) // step_s] = floats(values)

    per_kpi = table[:, 1 + len(CONDITIONS) :].T.reshape(len(names), 5, count)
    texts = await _reason_texts(connection, {int(n) for n in np.unique(np.nan_to_num(per_kpi[:, 4]))})
    trends = {}
    for name, (mean, u, low, high, number) in zip(names, per_kpi, strict=True):
        reason = np.array([texts.get(int(n), NOT_COMPUTED) for n in np.nan_to_num(number)], dtype=object)
        reason[~np.isnan(mean)] = None
        trends[name] = Trend(Column(mean, u, reason), low, high)
    return Buckets(table[:, 0], trends, {name: table[:, 1 + i] for i, name in enumerate(CONDITIONS)})


def _measures(name: str) -> list[ColumnElement[Any]]:
    """The errors that matter are shared between seconds, so a bucket's uncertainty is their mean, not less."""
    value, u = kpis.c[name], kpis.c[f"{name}_u"]
    means: list[ColumnElement[Any]] = [func.avg(value), func.avg(u)]
    if KPIS[name].unit == "1":  # energy over energy
        incident = kpis.c.thermal_power / value
        means = [func.sum(column * incident) / func.sum(incident) for column in (value, u)]
    return [*means, func.min(value), func.max(value), func.max(kpis.c[f"{name}_reason"])]


async def _reason_numbers(connection: AsyncConnection, texts: set[str]) -> dict[str, int]:
    query = select(reasons.c.text, reasons.c.id).where(reasons.c.text.in_(texts))
    numbers = {row.text: row.id for row in await connection.execute(query)}
    if new := sorted(texts - numbers.keys()):
        await connection.execute(insert(reasons).on_conflict_do_nothing(), [{"text": text} for text in new])
        numbers = {row.text: row.id for row in await connection.execute(query)}
    return numbers


async def _reason_texts(connection: AsyncConnection, numbers: set[int]) -> dict[int, str]:
    return {row.id: row.text for row in await connection.execute(select(reasons).where(reasons.c.id.in_(numbers)))}
