"""Stores samples and frames in the database. Storing the same again changes nothing."""

import asyncio
import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.acquisition.spool import Entry
from heliowatch.analysis.frames import Frame, digest, reduce_view
from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.sights import sight_named
from heliowatch.storage import frames, samples
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.samples import Rows


@dataclass
class Unpacked:
    """What can no longer be stored is counted, so that one bad entry never blocks those behind it.

    `samples` has a table for each entry, with the columns tag id, time, value and quality.
    """

    samples: list[Floats] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    lost_samples: int = 0
    lost_frames: int = 0
    cause: str = ""

    def lose(self, samples: int, frames: int, cause: str) -> None:
        self.lost_samples += samples
        self.lost_frames += frames
        self.cause = cause


def _unpack(stored: StoredPlant, entries: Iterable[Entry]) -> Unpacked:
    found = Unpacked()
    for entry in entries:
        try:
            if not entry.frames:
                ids = stored.tag_ids
                known = [(ids[tag], time, value, code) for tag, time, value, code in entry.as_rows() if tag in ids]
                found.samples.append(floats(known).reshape(-1, 4))
                if len(known) < entry.samples:
                    found.lose(entry.samples - len(known), 0, "Their tags are no longer in the plant file.")
            elif stored.plant.camera:
                time, pixels_c, camera = entry.as_frame()
                sight = sight_named(stored.plant, camera)
                found.frames.append(replace(reduce_view(sight, time, pixels_c), digest=digest(sight, pixels_c)))
            else:
                found.lose(0, 1, "The plant file no longer has a camera.")
        except HeliowatchError as error:
            found.lose(entry.samples, entry.frames, str(error))
        except (ValueError, EOFError, struct.error, zlib.error):
            found.lose(entry.samples, entry.frames, "An entry of the spool was damaged.")
    return found


async def deliver(connection: AsyncConnection, stored: StoredPlant, entries: Iterable[Entry]) -> Unpacked:
    found = await asyncio.to_thread(_unpack, stored, entries)
    if found.samples:
        tag_id, time, value, quality = np.concatenate(found.samples).T
        rows = Rows(tag_id.astype(np.int64), time, value, quality.astype(np.int64))
        await samples.write_rows(connection, stored.id, rows)
    await frames.write(connection, stored.id, found.frames)
    return found
