"""Steady levels. Only their means are stored; their KPIs depend on which levels they are paired with."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import ColumnElement, delete, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.averages import Averages
from heliowatch.analysis.levels import Level
from heliowatch.arrays import floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tables import levels

# What a level that was stored without these means is taken to have. Any others are absent.
_ADDED_LATER: dict[str, Any] = {"wall_from_tags": 0, "calibration": 0}


async def found_between(connection: AsyncConnection, plant_id: str, first: int, last: int) -> list[Level]:
    return await _read(connection, _found(plant_id, first, last), None)


async def within(connection: AsyncConnection, plant_id: str, start: float, end: float, most: int) -> list[Level]:
    """The levels that lie wholly inside the range."""
    inside = (levels.c.start_time >= to_datetime(start)) & (levels.c.end_time <= to_datetime(end))
    return await _read(connection, (levels.c.plant_id == plant_id) & inside, most)


async def replace(
    connection: AsyncConnection, stored: StoredPlant, first: int, last: int, new: Sequence[Level]
) -> bool:
    """Replaces the levels found from `first` to `last`, and says whether that changed any."""
    removed = await connection.execute(delete(levels).where(_found(stored.id, first, last)).returning(levels))
    before = sorted((dict(row) for row in removed.mappings()), key=lambda row: row["found"])
    rows = [
        {
            "plant_id": stored.id,
            "found": to_datetime(level.found),
            "final": to_datetime(level.final),
            "start_time": to_datetime(level.start),
            "end_time": to_datetime(level.end),
            "revision": stored.revision,
            "opening": _to_json(level.opening),
            "whole": _to_json(level.whole),
            "no_wall": level.no_wall,
        }
        for level in new
    ]
    if rows:
        await connection.execute(insert(levels), rows)
    return rows != before


def _found(plant_id: str, first: int, last: int) -> ColumnElement[bool]:
    return (levels.c.plant_id == plant_id) & levels.c.found.between(to_datetime(first), to_datetime(last))


async def _read(connection: AsyncConnection, which: ColumnElement[bool], most: int | None) -> list[Level]:
    return [
        Level(
            found=int(row.found.timestamp()),
            final=int(row.final.timestamp()),
            start=int(row.start_time.timestamp()),
            end=int(row.end_time.timestamp()),
            opening=_from_json(row.opening),
            whole=_from_json(row.whole),
            no_wall=row.no_wall,
        )
        for row in await connection.execute(select(levels).where(which).order_by(levels.c.found).limit(most))
    ]


def _to_json(averages: Averages) -> dict[str, Any]:
    return {field.name: optionals(getattr(averages, field.name))[0] for field in fields(averages)}


def _from_json(stored: Mapping[str, Any]) -> Averages:
    return Averages.of(1, **{name: floats([value]) for name, value in {**_ADDED_LATER, **stored}.items()})
