"""Steady levels. Only their means are stored; their KPIs depend on which levels they are paired with."""

import functools
import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import bindparam, delete, insert, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.averages import Averages
from heliowatch.analysis.levels import Level
from heliowatch.arrays import floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tables import levels

# What a level that was stored without these means is taken to have. Any others are absent.
_ADDED_LATER: dict[str, Any] = {"wall_from_tags": 0, "calibration": 0}

_OF_PLANT = """
    SELECT found, final, start_time, end_time, CAST(opening AS text), CAST(whole AS text), no_wall
    FROM levels WHERE plant_id = :plant_id"""
_FOUND = text(f"{_OF_PLANT} AND found BETWEEN :first AND :last ORDER BY found")
_WITHIN = text(f"{_OF_PLANT} AND start_time >= :first AND end_time <= :last ORDER BY found LIMIT :most")
_TAKE = (
    delete(levels)
    .where(levels.c.plant_id == bindparam("plant_id"), levels.c.found.between(bindparam("first"), bindparam("last")))
    .returning(levels)
)


async def found_between(connection: AsyncConnection, plant_id: str, first: int, last: int) -> list[Level]:
    return _levels(await connection.execute(_FOUND, _between(plant_id, first, last)))


async def within(connection: AsyncConnection, plant_id: str, start: float, end: float, most: int) -> list[Level]:
    """The levels that lie wholly inside the range."""
    return _levels(await connection.execute(_WITHIN, {**_between(plant_id, start, end), "most": most}))


async def replace(
    connection: AsyncConnection, stored: StoredPlant, first: int, last: int, new: Sequence[Level]
) -> bool:
    """Replaces the levels found from `first` to `last`, and says whether that changed any."""
    removed = await connection.execute(_TAKE, _between(stored.id, first, last))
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


def _between(plant_id: str, first: float, last: float) -> dict[str, object]:
    return {"plant_id": plant_id, "first": to_datetime(first), "last": to_datetime(last)}


def _levels(rows: Iterable[Sequence[Any]]) -> list[Level]:
    return [
        Level(
            found=int(found.timestamp()),
            final=int(final.timestamp()),
            start=int(start.timestamp()),
            end=int(end.timestamp()),
            opening=_from_json(opening),
            whole=_from_json(whole),
            no_wall=no_wall,
        )
        for found, final, start, end, opening, whole, no_wall in rows
    ]


def _to_json(averages: Averages) -> dict[str, Any]:
    return {field.name: optionals(getattr(averages, field.name))[0] for field in fields(averages)}


@functools.lru_cache(maxsize=1024)
def _from_json(stored: str) -> Averages:
    """Each live second pairs with the same hours of levels. Their readers share the arrays, so none may write."""
    averages = Averages.of(1, **{name: floats([value]) for name, value in (_ADDED_LATER | json.loads(stored)).items()})
    for field in fields(averages):
        getattr(averages, field.name).flags.writeable = False
    return averages
