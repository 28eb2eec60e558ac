"""An import's frames. As with its samples, what is stored stays, and a frame that an import covers is kept aside."""

import asyncio
import contextlib

import numpy as np
from sqlalchemy import (
    Column,
    ColumnElement,
    ForeignKey,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    select,
    tuple_,
    update,
)
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.frames import Frame, reduce_view
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.storage import frames, tables
from heliowatch.storage.imports import imports

covered = Table(
    "covered_frames",
    tables.metadata,
    Column("import_id", Integer, ForeignKey("imports.id"), primary_key=True),
    Column("time", tables.TIME, primary_key=True),
    Column("hold_s", SmallInteger, nullable=False),
    Column("image", LargeBinary, nullable=False),
    Column("camera", Text, primary_key=True, server_default=""),
)
_stored = tables.frames.c


def _is(plant_id: str, frame: Frame) -> ColumnElement[bool]:
    return (_stored.plant_id == plant_id) & (_stored.time == to_datetime(frame.time)) & (_stored.camera == frame.camera)


async def present(connection: AsyncConnection, plant_id: str, first: float, last: float) -> bool:
    during = _stored.time.between(to_datetime(first), to_datetime(last))
    return (
        await connection.scalar(select(_stored.time).where(_stored.plant_id == plant_id, during).limit(1)) is not None
    )


async def merge(
    connection: AsyncConnection, plant_id: str, import_id: int, frame: Frame, hold_s: int
) -> tuple[bool, tuple[float, bool] | None]:
    """Whether the frame was new. For a conflict, the stored frame's mean in K and whether this import brought it."""
    time = to_datetime(frame.time)
    query = select(_stored.mean_t, _stored.image, _stored.import_id)
    found = (await connection.execute(query.where(_is(plant_id, frame)))).first()
    if found is None:
        await _write(connection, plant_id, import_id, frame, hold_s)
        return True, None
    image = await asyncio.to_thread(frames.encode_image, frame.pixels_c)
    if found.import_id not in (None, import_id):
        statement = insert(covered).values(
            import_id=import_id, time=time, camera=frame.camera, hold_s=hold_s, image=image
        )
        await connection.execute(statement.on_conflict_do_nothing())
    # Another version of zlib may pack the same pixels differently.
    same = image == found.image or np.array_equal(
        frames.decode_image(image), frames.decode_image(found.image), equal_nan=True
    )
    return False, None if same else (found.mean_t, found.import_id == import_id)


async def remove(connection: AsyncConnection, plant: Plant, import_id: int) -> None:
    """Takes an import's frames away, and uncovers those of later imports."""
    plant_id = plant.id
    await connection.execute(covered.delete().where(covered.c.import_id == import_id))
    own = tables.frames.delete().where(_stored.plant_id == plant_id, _stored.import_id == import_id)
    freed = {(row.time, row.camera) for row in await connection.execute(own.returning(_stored.time, _stored.camera))}
    key = (covered.c.import_id, covered.c.time, covered.c.camera)
    later = select(*key).join(imports).where(imports.c.plant_id == plant_id).order_by(covered.c.import_id)
    for heir, time, camera in (await connection.execute(later)).all():
        if (time, camera) in freed:
            freed.remove((time, camera))
            query = select(covered).where(tuple_(*key) == (heir, time, camera))
            row = (await connection.execute(query)).one()
            frame = await asyncio.to_thread(_reduced, plant, camera, time.timestamp(), row.image)
            await _write(connection, plant_id, heir, frame, row.hold_s)


def _reduced(plant: Plant, camera: str, time: float, image: bytes) -> Frame:
    """By the camera's present settings. An image that no longer fits them is kept, with nothing seen."""
    pixels_c = frames.decode_image(image)
    with contextlib.suppress(HeliowatchError):
        return reduce_view(sight_named(plant, camera), time, pixels_c)
    return Frame(time, pixels_c, np.zeros(4), 0.0, 0.0, camera)


async def _write(connection: AsyncConnection, plant_id: str, import_id: int, frame: Frame, hold_s: int) -> None:
    await frames.write(connection, plant_id, [frame])
    written = update(tables.frames).where(_is(plant_id, frame))
    await connection.execute(written.values(import_id=import_id, hold_s=hold_s))
