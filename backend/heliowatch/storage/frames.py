"""IR frames: the reduced numbers that the loss needs, and a compressed image to look at."""

import asyncio
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import bindparam, func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame
from heliowatch.analysis.recording import FrameSeries
from heliowatch.arrays import Floats, floats
from heliowatch.clock import to_datetime
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.storage import changes
from heliowatch.storage.tables import frames

# An image is this header (format 1, rows, columns), then zlib over 16-bit steps of 0.05 K above -273.15 degC, each
# stored as its difference from the pixel before. Step 0 is a pixel with no value.
_HEADER = struct.Struct("<BII")
_STEPS_PER_K = 20
_ZERO_C_STEPS = 5463
_MOMENTS = ("mean_t", "mean_t2", "mean_t3", "mean_t4")

_ADD = insert(frames).on_conflict_do_nothing()
# NULL while a frame waits to be reduced with the camera's new settings.
_SEEN = """CASE WHEN time <= (SELECT frames_until FROM recomputations WHERE plant_id = :plant_id) THEN NULL
    ELSE seen END AS seen"""
_OWN = "frames WHERE plant_id = :plant_id"
_READ = text(f"""
    SELECT camera, digest, time, {_SEEN}, coalesce(hold_s, 0), {", ".join(_MOMENTS)}
    FROM {_OWN} AND time BETWEEN :first AND :last ORDER BY time, camera""")
_LAST_BEFORE = text(f"""
    SELECT name, digest, time FROM unnest(CAST(:cameras AS text[])) AS wanted (name),
    LATERAL (SELECT digest, time FROM {_OWN} AND camera = name AND time < :time ORDER BY time DESC LIMIT 1) AS found""")
_LATEST = text(f"""
    SELECT time, {_SEEN}, {", ".join(_MOMENTS)}, max_k, digest, image
    FROM {_OWN} AND camera = :camera AND time <= :until ORDER BY time DESC LIMIT 1""")
_IMAGES = text(f"""
    SELECT camera, image FROM {_OWN} AND time BETWEEN :first AND :last
    AND (camera, time) IN (SELECT * FROM unnest(CAST(:cameras AS text[]), CAST(:times AS timestamptz[])))""")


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
    await connection.execute(_ADD, rows)
    await changes.mark(connection, plant_id, min(frame.time for frame in new), max(frame.time for frame in new))


def _numbers(frame: Frame | None) -> dict[str, float]:
    """All zero for an image that does not fit the camera's settings."""
    values = [*frame.moments.tolist(), frame.seen, frame.max_k] if frame else [0.0] * 6
    return dict(zip((*_MOMENTS, "seen", "max_k"), values, strict=True))


async def read(connection: AsyncConnection, plant_id: str, first: float, last: float) -> FrameSeries:
    """Of all cameras."""
    within = {"plant_id": plant_id, "first": to_datetime(first), "last": to_datetime(last)}
    rows = (await connection.execute(_READ, within)).all()
    table = floats([(time.timestamp(), *rest) for _, _, time, *rest in rows]).reshape(-1, 7)
    cameras = np.array([row[0] for row in rows], dtype=object)
    live = {row[0] for row in rows if row[1] is not None}
    same_since = _same_since(await _last_before(connection, plant_id, live, first), rows) if live else np.nan
    return FrameSeries(table[:, 0], table[:, 3:], table[:, 1], table[:, 2], cameras, same_since)


async def _last_before(
    connection: AsyncConnection, plant_id: str, cameras: Iterable[str], time: float
) -> Sequence[Sequence[Any]]:
    parameters = {"plant_id": plant_id, "cameras": list(cameras), "time": to_datetime(time)}
    return (await connection.execute(_LAST_BEFORE, parameters)).all()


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
    parameters = {"plant_id": plant_id, "camera": camera, "until": to_datetime(until)}
    row = (await connection.execute(_LATEST, parameters)).mappings().first()
    if row is None:
        return None
    moments, pixels_c = floats([row[name] for name in _MOMENTS]), await asyncio.to_thread(decode_image, row["image"])
    seen = np.nan if row["seen"] is None else row["seen"]
    return Frame(row["time"].timestamp(), pixels_c, moments, seen, row["max_k"], camera, row["digest"])


async def images(connection: AsyncConnection, plant_id: str, times: Mapping[str, float]) -> dict[str, bytes]:
    """For each camera, that of the given time."""
    if not times:
        return {}
    wanted = [to_datetime(time) for time in times.values()]
    parameters = {"cameras": list(times), "times": wanted, "first": min(wanted), "last": max(wanted)}
    return {row.camera: row.image for row in await connection.execute(_IMAGES, {"plant_id": plant_id, **parameters})}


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
