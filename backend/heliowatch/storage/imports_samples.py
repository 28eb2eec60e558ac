"""An import's samples. What is stored already stays.

A sample that an earlier import has stored is kept aside as covered, to take its place if that import is undone.
"""

import asyncio
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Column, ForeignKey, Identity, Integer, LargeBinary, SmallInteger, Table, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Series
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.clock import to_datetime
from heliowatch.storage import sample_rows
from heliowatch.storage.database import driver_of
from heliowatch.storage.sample_rows import POSTGRES_EPOCH_US
from heliowatch.storage.tables import TIME, metadata

covered = Table(
    "covered_samples",
    metadata,
    Column("import_id", Integer, ForeignKey("imports.id"), primary_key=True),
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("tag_id", Integer, nullable=False),
    Column("first", TIME, nullable=False),
    Column("last", TIME, nullable=False),
    Column("hold_s", SmallInteger, nullable=False),
    Column("packed", LargeBinary, nullable=False),
)

# `packed` is zlib over these rows, with the time in microseconds since 2000.
_SAMPLE = np.dtype([("time", "<i8"), ("value", "<f8"), ("quality", "<i2")])
_FOUND = np.dtype([("time", ">i8"), ("value", ">f8"), ("import_id", ">i4")])
_LONGEST_STATEMENT_S = 86_400
# Values that differ only by the rounding of a unit conversion or of their text are the same.
_SAME = 1e-9

_PRESENT = text("""
    SELECT id FROM unnest(CAST(:ids AS integer[])) AS wanted (id)
    WHERE EXISTS (SELECT FROM samples WHERE tag_id = wanted.id AND time BETWEEN :first AND :last OFFSET 0)""")
# One index probe for each time: a slow log over dense live data must not read all that lies between its samples.
_AT_TIMES = text("""
    SELECT string_agg(
        timestamptz_send(time) || float8send(coalesce(value, 'NaN')) || int4send(coalesce(import_id, 0)), ''::bytea)
    FROM unnest(CAST(:times AS bigint[])) AS wanted (us), LATERAL (
        SELECT time, value, import_id FROM samples
        WHERE tag_id = :id AND time = timestamptz '2000-01-01 00:00Z' + us * interval '1 microsecond' LIMIT 1
    ) AS found""")


@dataclass(frozen=True)
class Merged:
    """`conflicts` has a row for each: time, value kept, value dropped, and 1 if both came from this import."""

    new_times: Floats
    duplicates: int
    conflicts: Floats


async def prefer_index(connection: AsyncConnection) -> None:
    """The planner cannot see the rows that this transaction adds, and would scan a table that it thinks is small."""
    await connection.execute(text("SET LOCAL enable_seqscan = off"))
    await connection.execute(text("SET LOCAL jit = off"))


async def present(connection: AsyncConnection, tag_ids: Sequence[int], first: float, last: float) -> set[int]:
    """The tags that have a sample in the range."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(first), "last": to_datetime(last)}
    return set(await connection.scalars(_PRESENT, parameters))


async def make_room(connection: AsyncConnection, times: Iterable[float]) -> None:
    """Has TimescaleDB create its chunks. Commit at once: until then, live data cannot start a chunk of its own."""
    moments = {"times": [to_datetime(time) for time in times]}
    each = "FROM unnest(CAST(:times AS timestamptz[])) AS time ON CONFLICT DO NOTHING"
    for statement in (
        f"INSERT INTO samples (tag_id, time, quality) SELECT 0, time, 10 {each}",
        "DELETE FROM samples WHERE tag_id = 0 AND time = ANY(:times)",
        f"""INSERT INTO frames (plant_id, time, mean_t, mean_t2, mean_t3, mean_t4, seen, max_k, image)
            SELECT '', time, 0, 0, 0, 0, 0, 0, '' {each}""",
        "DELETE FROM frames WHERE plant_id = '' AND time = ANY(:times)",
    ):
        await connection.execute(text(statement), moments)


async def merge(connection: AsyncConnection, import_id: int, tag_id: int, series: Series) -> Merged:
    """Of samples that share a time, the first counts. The caller marks the new times as changed."""
    rows = np.empty(len(series.time), _SAMPLE)
    rows["time"] = np.rint(series.time * 1e6).astype(np.int64) - POSTGRES_EPOCH_US
    rows["value"], rows["quality"] = series.value, series.quality
    leads = np.diff(rows["time"], prepend=rows["time"][0] - 1) > 0
    distinct, hold_s = rows[leads], int(np.max(series.hold_s))
    new, kept, owner = await _store_new(connection, import_id, tag_id, hold_s, distinct)
    if len(hidden := distinct[(owner != 0) & (owner != import_id)]):
        first, last = map(to_datetime, _seconds(hidden[[0, -1]]))
        packed = await asyncio.to_thread(zlib.compress, hidden.tobytes(), 1)
        await connection.execute(
            covered.insert().values(
                import_id=import_id, tag_id=tag_id, first=first, last=last, hold_s=hold_s, packed=packed
            )
        )
    lead = np.cumsum(leads) - 1
    differs = ~np.isclose(series.value, kept[lead], rtol=_SAME, atol=_SAME, equal_nan=True)
    conflicts = np.column_stack([series.time, kept[lead], series.value, owner[lead] == import_id])[differs]
    return Merged(_seconds(distinct[new]), len(rows) - int(new.sum()) - len(conflicts), conflicts)


async def remove(connection: AsyncConnection, import_id: int, tag_id: int, first: float, last: float) -> None:
    """Takes one tag's samples of an import away, and uncovers those of later imports."""
    since, until = to_datetime(first - 1), to_datetime(last + 1)
    own = covered.c.tag_id == tag_id
    await connection.execute(covered.delete().where(own, covered.c.import_id == import_id))
    await (await driver_of(connection)).execute(
        "DELETE FROM samples WHERE tag_id = $1 AND time BETWEEN $2 AND $3 AND import_id = $4",
        *(tag_id, since, until, import_id),
        timeout=_LONGEST_STATEMENT_S,
    )
    keys = covered.c.import_id, covered.c.id
    during = covered.c.import_id > import_id, covered.c.first <= until, covered.c.last >= since
    for heir, block in (await connection.execute(select(*keys).where(own, *during).order_by(*keys))).all():
        query = select(covered.c.hold_s, covered.c.packed).where(covered.c.import_id == heir, covered.c.id == block)
        hold_s, packed = (await connection.execute(query)).one()
        await _store_new(connection, heir, tag_id, hold_s, np.frombuffer(zlib.decompress(packed), _SAMPLE))


async def _store_new(
    connection: AsyncConnection, import_id: int, tag_id: int, hold_s: int, rows: NDArray[Any]
) -> tuple[Bools, Floats, NDArray[Any]]:
    """For each row: whether it was new, the value now stored, and the import that holds it, or 0 for live data."""
    new, kept, owner = np.ones(len(rows), np.bool_), floats(rows["value"]).copy(), np.full(len(rows), import_id)
    first, last = _seconds(rows[[0, -1]])
    if await present(connection, [tag_id], first - 1e-6, last + 1e-6):
        packed = await connection.scalar(_AT_TIMES, {"id": tag_id, "times": rows["time"].tolist()})
        found = np.frombuffer(packed or b"", _FOUND)
        places = np.searchsorted(rows["time"], found["time"])
        new[places], kept[places], owner[places] = False, found["value"], found["import_id"]
    if new.any():
        columns = {name: rows[name][new] for name in ("time", "quality", "value")}
        await sample_rows.copy(connection, {"tag_id": tag_id, "hold_s": hold_s, "import_id": import_id, **columns})
    return new, kept, owner


def _seconds(rows: NDArray[Any]) -> Floats:
    return floats((rows["time"] + POSTGRES_EPOCH_US) / 1e6)
