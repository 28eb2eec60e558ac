"""IR frames: the reduced numbers that the loss needs, and a compressed image to look at."""

import asyncio
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, bindparam, case, func, select, tuple_, union_all, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import FrameSeries
from heliowatch.arrays import Floats, floats
from heliowatch.clock import to_datetime
from heliowatch.plant.receiver import SOLE_CAMERA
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
    images = await asyncio.to_thread(lambda: [encode_image(frame.pixels_c) for frame in new])
    rows = [
        {
            "plant_id": plant_id,
            "time": to_datetime(frame.time),
            "camera": frame.camera,
            **_numbers(frame),
            "digest": frame.digest,
            "image": image,
        }
        for frame, image in zip(new, images, strict=True)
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
    """Of all cameras."""
    numbers = (_seen(plant_id), func.coalesce(frames.c.hold_s, 0), *(frames.c[name] for name in _MOMENTS))
    query = (
        select(frames.c.camera, frames.c.digest, frames.c.time, *numbers)
        .where(frames.c.plant_id == plant_id, frames.c.time.between(to_datetime(first), to_datetime(last)))
        .order_by(frames.c.time, frames.c.camera)
    )
    rows = (await connection.execute(query)).all()
    table = floats([(time.timestamp(), *rest) for _, _, time, *rest in rows]).reshape(-1, 7)
    cameras = np.array([row[0] for row in rows], dtype=object)
    live = {row[0] for row in rows if row[1] is not None}
    same_since = _same_since(await _last_before(connection, plant_id, live, first), rows) if live else np.nan
    return FrameSeries(table[:, 0], table[:, 3:], table[:, 1], table[:, 2], cameras, same_since)


async def _last_before(
    connection: AsyncConnection, plant_id: str, cameras: Iterable[str], time: float
) -> Sequence[Sequence[Any]]:
    earlier = select(frames.c.camera, frames.c.digest, frames.c.time).order_by(frames.c.time.desc()).limit(1)
    earlier = earlier.where(frames.c.plant_id == plant_id, frames.c.time < to_datetime(time))
    return (await connection.execute(union_all(*(earlier.where(frames.c.camera == name) for name in cameras)))).all()


def _same_since(before: Sequence[Sequence[Any]], rows: Sequence[Sequence[Any]]) -> Floats:
    """Found on reading, so that the order in which the frames arrived does not matter."""
    shown = {camera: (digest, time) for camera, digest, time in before}
    since = np.full(len(rows), np.nan)
    for number, (camera, digest, time, *_) in enumerate(rows):
        if digest is not None and camera in shown and shown[camera][0] == digest:
            since[number] = shown[camera][1].timestamp()
        else:
            shown[camera] = digest, time
    return since


async def latest(connection: AsyncConnection, plant_id: str, until: float, camera: str = SOLE_CAMERA) -> Frame | None:
    query = select(frames, _seen(plant_id)).order_by(frames.c.time.desc()).limit(1)
    query = query.where(frames.c.plant_id == plant_id, frames.c.camera == camera, frames.c.time <= to_datetime(until))
    row = (await connection.execute(query)).mappings().first()
    if row is None:
        return None
    moments, pixels_c = floats([row[name] for name in _MOMENTS]), await asyncio.to_thread(decode_image, row["image"])
    seen = np.nan if row["seen_now"] is None else row["seen_now"]
    return Frame(row["time"].timestamp(), pixels_c, moments, seen, row["max_k"], camera, row["digest"])


async def images(connection: AsyncConnection, plant_id: str, times: Mapping[str, float]) -> dict[str, bytes]:
    """For each camera, that of the given time."""
    if not times:
        return {}
    wanted = {camera: to_datetime(time) for camera, time in times.items()}
    query = select(frames.c.camera, frames.c.image).where(
        frames.c.plant_id == plant_id,
        frames.c.time.between(min(wanted.values()), max(wanted.values())),
        tuple_(frames.c.camera, frames.c.time).in_(list(wanted.items())),
    )
    return {row.camera: row.image for row in await connection.execute(query)}


async def extent(connection: AsyncConnection, plant_id: str) -> tuple[float, float] | None:
    query = select(func.min(frames.c.time), func.max(frames.c.time)).where(frames.c.plant_id == plant_id)
    first, last = (await connection.execute(query)).one()
    return (first.timestamp(), last.timestamp()) if first else None


async def newest_images(
    connection: AsyncConnection, plant_id: str, until: datetime, about: int
) -> dict[tuple[datetime, str], bytes]:
    """By time and camera. Frames that share a time stay together."""
    waiting = (frames.c.plant_id == plant_id, frames.c.time <= until)
    newest = select(frames.c.time).where(*waiting).order_by(frames.c.time.desc()).limit(about).subquery()
    oldest = await connection.scalar(select(func.min(newest.c.time)))
    query = select(frames.c.time, frames.c.camera, frames.c.image).where(*waiting, frames.c.time >= (oldest or until))
    return {(row.time, row.camera): row.image for row in await connection.execute(query)}


async def update_numbers(
    connection: AsyncConnection, plant_id: str, reduced: Mapping[tuple[datetime, str], Frame | None]
) -> None:
    """The images are raw data, and stay as they are."""
    query = update(frames).where(
        frames.c.plant_id == plant_id, frames.c.time == bindparam("taken"), frames.c.camera == bindparam("by")
    )
    rows = [{"taken": time, "by": camera, **_numbers(frame)} for (time, camera), frame in reduced.items()]
    await connection.execute(query, rows)
