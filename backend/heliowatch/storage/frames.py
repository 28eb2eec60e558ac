"""IR frames: the reduced numbers that the loss needs, and a compressed image to look at."""

import struct
import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import ColumnElement, bindparam, case, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import FrameSeries
from heliowatch.arrays import Floats, floats
from heliowatch.clock import to_datetime
from heliowatch.storage import changes
from heliowatch.storage.recomputations import recomputations
from heliowatch.storage.tables import frames

# An image is this header (format 1, rows, columns), then zlib over 16-bit steps of 0.05 K above -273.15 degC, each
# stored as its difference from the pixel before. Step 0 is a pixel with no value.
_HEADER = struct.Struct("<BII")
_STEPS_PER_K = 20
_ZERO_C_STEPS = 5463
_MOMENTS = ("mean_t", "mean_t2", "mean_t3", "mean_t4")


def encode_image(pixels_c: Floats) -> bytes:
    steps = np.rint(pixels_c.ravel() * _STEPS_PER_K) + _ZERO_C_STEPS
    steps = np.where((steps >= 1) & (steps <= 65_535), steps, 0).astype("<u2")
    return _HEADER.pack(1, *pixels_c.shape) + zlib.compress(np.diff(steps, prepend=np.uint16(0)).tobytes(), 1)


def decode_image(image: bytes) -> Floats:
    _, rows, columns = _HEADER.unpack_from(image)
    steps = floats(np.cumsum(np.frombuffer(zlib.decompress(image[_HEADER.size :]), "<u2"), dtype=np.uint16))
    return np.where(steps > 0, (steps - _ZERO_C_STEPS) / _STEPS_PER_K, np.nan).reshape(rows, columns)


async def write(connection: AsyncConnection, plant_id: str, new: Sequence[Frame]) -> None:
    if not new:
        return
    rows = [
        {
            "plant_id": plant_id,
            "time": to_datetime(frame.time),
            **_numbers(frame),
            "image": encode_image(frame.pixels_c),
        }
        for frame in new
    ]
    await connection.execute(insert(frames).on_conflict_do_nothing(), rows)
    await changes.mark(connection, plant_id, min(frame.time for frame in new), max(frame.time for frame in new))


def _numbers(frame: Frame | None) -> dict[str, float]:
    """All zero for an image that does not fit the camera's settings."""
    values = [*frame.moments.tolist(), frame.seen, frame.max_k] if frame else [0.0] * 6
    return dict(zip((*_MOMENTS, "seen", "max_k"), values, strict=True))


def _seen(plant_id: str) -> ColumnElement[float]:
    """NULL while a frame waits to be reduced with the camera's new settings."""
    until = select(recomputations.c.frames_until).where(recomputations.c.plant_id == plant_id).scalar_subquery()
    return case((frames.c.time <= until, None), else_=frames.c.seen).label("seen_now")


async def read(connection: AsyncConnection, plant_id: str, first: float, last: float) -> FrameSeries:
    query = (
        select(frames.c.time, _seen(plant_id), func.coalesce(frames.c.hold_s, 0), *(frames.c[m] for m in _MOMENTS))
        .where(frames.c.plant_id == plant_id, frames.c.time.between(to_datetime(first), to_datetime(last)))
        .order_by(frames.c.time)
    )
    table = floats([(time.timestamp(), *rest) for time, *rest in await connection.execute(query)]).reshape(-1, 7)
    return FrameSeries(table[:, 0], table[:, 3:], table[:, 1], table[:, 2])


async def latest(connection: AsyncConnection, plant_id: str, until: float) -> Frame | None:
    query = select(frames, _seen(plant_id)).where(frames.c.plant_id == plant_id, frames.c.time <= to_datetime(until))
    row = (await connection.execute(query.order_by(frames.c.time.desc()).limit(1))).mappings().first()
    if row is None:
        return None
    moments = floats([row[name] for name in _MOMENTS])
    seen = np.nan if row["seen_now"] is None else row["seen_now"]
    return Frame(row["time"].timestamp(), decode_image(row["image"]), moments, seen, row["max_k"])


async def extent(connection: AsyncConnection, plant_id: str) -> tuple[float, float] | None:
    query = select(func.min(frames.c.time), func.max(frames.c.time)).where(frames.c.plant_id == plant_id)
    first, last = (await connection.execute(query)).one()
    return (first.timestamp(), last.timestamp()) if first else None


async def newest_images(
    connection: AsyncConnection, plant_id: str, until: datetime, most: int
) -> dict[datetime, bytes]:
    query = select(frames.c.time, frames.c.image).where(frames.c.plant_id == plant_id, frames.c.time <= until)
    return {row.time: row.image for row in await connection.execute(query.order_by(frames.c.time.desc()).limit(most))}


async def update_numbers(connection: AsyncConnection, plant_id: str, reduced: Mapping[datetime, Frame | None]) -> None:
    """The images are raw data, and stay as they are."""
    query = update(frames).where(frames.c.plant_id == plant_id, frames.c.time == bindparam("taken"))
    await connection.execute(query, [{"taken": time, **_numbers(frame)} for time, frame in reduced.items()])
