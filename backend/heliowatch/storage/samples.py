"""Raw samples, in each tag's own unit. They are written once and never changed."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Series
from heliowatch.arrays import floats, optionals
from heliowatch.clock import Clock, to_datetime
from heliowatch.storage import changes, late_data, retention
from heliowatch.storage.database import copy_rows

_POSTGRES_EPOCH_US = 946_684_800_000_000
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


async def write(connection: AsyncConnection, plant_id: str, by_tag_id: Mapping[int, Series]) -> int:
    """Stores the samples that are new, marks their range as changed, and returns their number."""
    oldest = min((series.time.min(initial=np.inf) for series in by_tag_id.values()), default=np.inf)
    if is_old := oldest < Clock().now() - _LIVE_S:
        await retention.hold_off(connection)
    await connection.execute(_STAGE)
    rows = (
        (tag_id, *sample)
        for tag_id, series in by_tag_id.items()
        for sample in zip(series.time.tolist(), optionals(series.value), series.quality.tolist(), strict=True)
    )
    await copy_rows(connection, "incoming_samples", ("tag_id", "seconds", "value", "quality"), rows)
    count, first, last = (await connection.execute(_MERGE)).one()
    await connection.execute(text("TRUNCATE incoming_samples"))
    if count:
        await changes.mark(connection, plant_id, first.timestamp(), last.timestamp())
    if count and is_old:
        await late_data.note(connection, plant_id, first.timestamp(), last.timestamp())
    return int(count)


async def read(
    connection: AsyncConnection, tag_ids: Sequence[int], first: float, last: float, most: int | None = None
) -> dict[int, Series]:
    """Both ends are included. `most` caps each tag's samples, keeping the earliest."""
    parameters = {"ids": list(tag_ids), "first": to_datetime(first), "last": to_datetime(last), "most": most}
    found = {}
    for tag_id, packed in await connection.execute(_READ, parameters):
        rows = np.frombuffer(packed or b"", _PACKED)
        rows = rows[np.argsort(rows["time"], kind="stable")]
        seconds = (rows["time"] + _POSTGRES_EPOCH_US) / 1e6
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
