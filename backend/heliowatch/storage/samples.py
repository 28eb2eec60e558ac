"""Raw samples, in each tag's own unit. They are written once and never changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import asyncpg
import numpy as np
from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Series
from heliowatch.arrays import Floats, Ints, floats, optionals
from heliowatch.clock import Clock, to_datetime
from heliowatch.storage import changes, late_data, retention, sample_rows
from heliowatch.storage.database import copy_rows
from heliowatch.storage.sample_rows import POSTGRES_EPOCH_US

# Nothing younger than a day expires, so live data need not ask.
_LIVE_S = 3600
_PACKED = np.dtype([("time", ">i8"), ("value", ">f8"), ("quality", ">i2"), ("hold_s", ">i2")])

_STAGE = text("""
    CREATE TEMPORARY TABLE IF NOT EXISTS incoming_samples
    (tag_id integer, seconds float8, value float8, quality smallint)""")
_MERGE = text("""
    WITH stored AS (
        INSERT INTO samples (tag_id, time, value, quality)
        SELECT tag_id, to_timestamp(seconds), value, quality FROM incoming_samples
        ON CONFLICT DO NOTHING RETURNING time)
    SELECT count(*), min(time), max(time) FROM stored""")
# One packed value per tag crosses the wire, and NumPy reads it without a Python object per sample.
_READ = text("""
    SELECT wanted.id, (
        SELECT string_agg(
            timestamptz_send(time) || float8send(coalesce(value, 'NaN')) || int2send(quality)
            || int2send(coalesce(hold_s, 0::smallint)), ''::bytea)
        FROM (
            SELECT time, value, quality, hold_s FROM samples
            WHERE tag_id = wanted.id AND time BETWEEN :first AND :last ORDER BY time LIMIT :most) AS found)
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")
_LATEST = text("""
    SELECT wanted.id, time, value, quality FROM unnest(CAST(:ids AS integer[])) AS wanted (id),
    LATERAL (SELECT * FROM samples WHERE tag_id = wanted.id ORDER BY time DESC LIMIT 1) AS newest""")
_EXTENT = text("""
    SELECT min((SELECT time FROM samples WHERE tag_id = wanted.id ORDER BY time LIMIT 1)),
        max((SELECT time FROM samples WHERE tag_id = wanted.id ORDER BY time DESC LIMIT 1))
    FROM unnest(CAST(:ids AS integer[])) AS wanted (id)""")


@dataclass(frozen=True)
class Rows:
    """Samples of any tags, in any order. Of those that share a tag and a time, the first counts."""

    tag_id: Ints
    time: Floats
    value: Floats
    quality: Ints


async def write(connection: AsyncConnection, plant_id: str, by_tag_id: Mapping[int, Series]) -> int:
    """As `write_rows`."""
    each = [Series(), *by_tag_id.values()]
    times, values, qualities = [s.time for s in each], [s.value for s in each], [s.quality for s in each]
    tag_ids = np.repeat([0, *by_tag_id], list(map(len, times)))
    rows = Rows(tag_ids, np.concatenate(times), np.concatenate(values), np.concatenate(qualities))
    return await write_rows(connection, plant_id, rows)


async def write_rows(connection: AsyncConnection, plant_id: str, rows: Rows) -> int:
    """Stores the samples that are new, marks their range as changed, and returns their number."""
    if not len(rows.time):
        return 0
    if is_old := rows.time.min() < Clock().now() - _LIVE_S:
        await retention.hold_off(connection)
    count, first, last = await _copy_if_all_new(connection, rows) or await _merge(connection, rows)
    if count:
        await changes.mark(connection, plant_id, first, last)
    if count and is_old:
        await late_data.note(connection, plant_id, first, last)
    return count


async def _copy_if_all_new(connection: AsyncConnection, rows: Rows) -> tuple[int, float, float] | None:
    """Duplicates are rare, and looking for them takes longer than storing. So the primary key is left to find them."""
    # Rounded as by PostgreSQL's to_timestamp, so that both ways agree on which samples are the same.
    time_us = np.rint((rows.time - POSTGRES_EPOCH_US / 1e6) * 1e6).astype(np.int64)
    order = np.argsort(rows.tag_id, kind="stable")  # a tag's samples are neighbours in the index, and on reading
    columns = {"tag_id": rows.tag_id, "time": time_us, "quality": rows.quality, "value": rows.value}
    # The savepoint ends with the transaction. Releasing it sooner would only cost a round trip.
    await connection.exec_driver_sql("SAVEPOINT all_new")
    try:
        await sample_rows.copy(connection, {name: column[order] for name, column in columns.items()})
    except asyncpg.UniqueViolationError:
        await connection.exec_driver_sql("ROLLBACK TO SAVEPOINT all_new")
        return None
    first, last = ((int(end) + POSTGRES_EPOCH_US) / 1e6 for end in (time_us.min(), time_us.max()))
    return len(time_us), first, last


async def _merge(connection: AsyncConnection, rows: Rows) -> tuple[int, float, float]:
    """The number of new samples, and the times of the first and the last."""
    await connection.execute(_STAGE)
    records = zip(rows.tag_id.tolist(), rows.time.tolist(), optionals(rows.value), rows.quality.tolist(), strict=True)
    await copy_rows(connection, "incoming_samples", ("tag_id", "seconds", "value", "quality"), records)
    count, first, last = (await connection.execute(_MERGE)).one()
    await connection.execute(text("TRUNCATE incoming_samples"))
    return (count, first.timestamp(), last.timestamp()) if count else (0, 0.0, 0.0)


async def read(
    connection: AsyncConnection, tag_ids: Sequence[int], first: float, last: float, most: int | None = None
) -> dict[int, Series]:
    """Both ends are included. `most` caps each tag's samples, keeping the earliest."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(first), "last": to_datetime(last), "most": most}
    found = {}
    for tag_id, packed in await connection.execute(_READ, parameters):
        rows = np.frombuffer(packed or b"", _PACKED)
        rows = rows[np.argsort(rows["time"], kind="stable")]
        seconds = (rows["time"] + POSTGRES_EPOCH_US) / 1e6
        found[tag_id] = Series(seconds, floats(rows["value"]), rows["quality"].astype(np.int64), floats(rows["hold_s"]))
    return found


async def latest(connection: AsyncConnection, tag_ids: Sequence[int]) -> dict[int, Series]:
    """Each tag's newest sample; tags without one are left out."""
    return {
        tag_id: Series(floats([time.timestamp()]), floats([value]), np.array([quality]))
        for tag_id, time, value, quality in await connection.execute(_LATEST, {"ids": list(tag_ids)})
    }


async def extent(connection: AsyncConnection, tag_ids: Sequence[int]) -> tuple[float, float] | None:
    first, last = (await connection.execute(_EXTENT, {"ids": list(tag_ids)})).one()
    return (first.timestamp(), last.timestamp()) if first else None
