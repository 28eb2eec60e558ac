"""Sums of each tag and KPI in UTC buckets of a few widths. Each tier is made from the one below it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from sqlalchemy import Column, Double, Integer, Table, Text, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.sums import MEASURES, Sums
from heliowatch.arrays import Ints, floats, optionals
from heliowatch.clock import to_datetime
from heliowatch.storage.database import copy_rows
from heliowatch.storage.sample_rows import POSTGRES_EPOCH_US
from heliowatch.storage.tables import TIME, metadata

MINUTE_S = 60
# Each divides the next. Every zone's midnight is on a quarter of an hour, and most are on an hour.
WIDTHS_S = (MINUTE_S, 900, 3600, 21_600)

rollups = Table(
    "rollups",
    metadata,
    *(Column(name, Text(collation="C"), primary_key=True) for name in ("plant_id", "subject", "name")),
    Column("width_s", Integer, primary_key=True),
    Column("time", TIME, primary_key=True),
    *(Column(name, Double, nullable=False) for name in ("seconds", "weight", "total", "total_u")),
    Column("low", Double),
    Column("high", Double),
    Column("reason", Integer),
)


class Subject(StrEnum):
    """Tags are summed in their own unit, after screening. With the KPIs go the conditions and steadiness."""

    TAGS = "tags"
    KPIS = "kpis"


@dataclass(frozen=True)
class Selection:
    plant_id: str
    subject: Subject
    names: Sequence[str]

    @property
    def parameters(self) -> dict[str, object]:
        return {"plant_id": self.plant_id, "subject": self.subject.value, "names": list(self.names)}


_PACKED = np.dtype([("time", ">i8"), ("measures", ">f8", len(MEASURES))])
_WANTED = "unnest(CAST(:names AS text[])) AS wanted (name)"
_OF_WANTED = "plant_id = :plant_id AND subject = :subject AND name = wanted.name"
# One name at a time: given a list, a planner whose statistics lag behind walks the whole plant's part of the index.
_SELECTED = "plant_id = :plant_id AND subject = :subject AND name = :name AND time >= :start AND time < :end"
_DELETE = text(f"DELETE FROM rollups WHERE {_SELECTED} AND width_s = :width_s")
_COARSEN = text(f"""
    INSERT INTO rollups (plant_id, subject, name, width_s, time, {", ".join(MEASURES)})
    SELECT plant_id, subject, name, CAST(:width_s AS integer),
        date_bin(CAST(:width_s AS integer) * interval '1 s', time, 'epoch') AS bucket,
        sum(seconds), sum(weight), sum(total), sum(total_u), min(low), max(high), max(reason)
    FROM rollups WHERE {_SELECTED} AND width_s = :finer_s GROUP BY plant_id, subject, name, bucket""")
_NEWEST = text(f"""
    SELECT max((
        SELECT time FROM rollups WHERE {_OF_WANTED} AND width_s = {MINUTE_S} AND time >= :start AND time < :end
        ORDER BY time DESC LIMIT 1))
    FROM {_WANTED}""")
# As with raw samples, one packed value per name crosses the wire. OFFSET 0 keeps each piece a range of the index.
_READ = text(f"""
    SELECT wanted.name, (
        SELECT string_agg(
            timestamptz_send(time) || {" || ".join(f"float8send(coalesce({m}::float8, 'NaN'))" for m in MEASURES)},
            ''::bytea)
        FROM unnest(CAST(:widths AS integer[]), CAST(:starts AS timestamptz[]), CAST(:ends AS timestamptz[]))
            AS piece (width_s, start_time, end_time),
        LATERAL (
            SELECT * FROM rollups WHERE {_OF_WANTED} AND width_s = piece.width_s
            AND time >= piece.start_time AND time < piece.end_time OFFSET 0) AS found)
    FROM {_WANTED}""")


def widest_tier_s(edges: Ints) -> int | None:
    """The widest buckets that none of the edges cuts."""
    common_s = int(np.gcd.reduce(edges))
    return next((width_s for width_s in reversed(WIDTHS_S) if not common_s % width_s), None)


async def replace(
    connection: AsyncConnection, which: Selection, start: int, end: int, minutes: Mapping[str, Sums]
) -> None:
    """Stores the minutes from `start` up to `end`, and renews the wider buckets that hold them."""
    finer_s = None
    for width_s in WIDTHS_S:
        covering = {"start": to_datetime(start - start % width_s), "end": to_datetime(end + -end % width_s)}
        tier = {**which.parameters, **covering, "width_s": width_s, "finer_s": finer_s}
        each = [{**tier, "name": name} for name in which.names]
        await connection.execute(_DELETE, each)
        if finer_s:
            await connection.execute(_COARSEN, each)
        else:
            columns = ("plant_id", "subject", "name", "width_s", "time", *MEASURES)
            await copy_rows(connection, rollups.name, columns, _rows(which, start, minutes))
        finer_s = width_s


def _rows(which: Selection, start: int, minutes: Mapping[str, Sums]) -> Iterator[tuple[object, ...]]:
    for name, sums in minutes.items():
        kept = np.flatnonzero((sums["seconds"] > 0) | ~np.isnan(sums["reason"]))
        columns = (optionals(sums[measure][kept]) for measure in MEASURES)
        for minute, *measures, reason in zip(kept.tolist(), *columns, strict=True):
            time = to_datetime(start + MINUTE_S * minute)
            yield which.plant_id, which.subject.value, name, MINUTE_S, time, *measures, reason and int(reason)


async def newest_minute(connection: AsyncConnection, which: Selection, start: int, end: int) -> int | None:
    within = {"start": to_datetime(start), "end": to_datetime(end)}
    newest = await connection.scalar(_NEWEST, {**which.parameters, **within})
    return int(newest.timestamp()) if newest else None


async def read(
    connection: AsyncConnection, which: Selection, edges: Ints, stretches: Sequence[tuple[int, int]]
) -> dict[str, Sums]:
    """What the stretches add to the buckets between the edges. All of them lie on whole minutes."""
    found = {name: Sums.empty(len(edges) - 1) for name in which.names}
    widest_s = widest_tier_s(edges) or 0
    widths_s = [width_s for width_s in WIDTHS_S if width_s <= widest_s]
    pieces = [piece for start, end in stretches for piece in _pieces(start, end, widths_s)]
    if not pieces:
        return found
    widths, starts, ends = zip(*pieces, strict=True)
    parameters = {"widths": widths, "starts": list(map(to_datetime, starts)), "ends": list(map(to_datetime, ends))}
    for name, packed in await connection.execute(_READ, {**which.parameters, **parameters}):
        rows = np.frombuffer(packed or b"", _PACKED)
        time = (rows["time"] + POSTGRES_EPOCH_US) // 1_000_000
        found[name].add(np.searchsorted(edges, time, side="right") - 1, Sums(floats(rows["measures"])))
    return found


def _pieces(start: int, end: int, widths_s: Sequence[int]) -> list[tuple[int, int, int]]:
    """Covers a stretch with the widest buckets that fit, and its ragged ends with finer ones."""
    if start >= end:
        return []
    *finer_s, width_s = widths_s
    first, last = start + -start % width_s, end - end % width_s
    if first >= last:
        return _pieces(start, end, finer_s)
    return [*_pieces(start, first, finer_s), (width_s, first, last), *_pieces(last, end, finer_s)]
