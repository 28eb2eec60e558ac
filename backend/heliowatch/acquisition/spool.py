"""A bounded queue on disk, through which everything acquired passes on its way to the database.

It is one SQLite file per plant. An entry is on the disk before `add` returns, and stays until it is removed.
"""

import contextlib
import fcntl
import io
import json
import sqlite3
import struct
import threading
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
from pydantic_core import from_json, to_json

from heliowatch.acquisition.driver import Sample
from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.plant.receiver import SOLE_CAMERA

# Format 1. A payload of samples is zlib over JSON rows of [tag, time, value, quality]. That of a frame is its time as
# a little-endian double, then its pixels in degC as a float32 .npy file, then the name of its camera if it has one.
_FORMAT = 1
_SCHEMA = f"""
    CREATE TABLE IF NOT EXISTS entries (
        id INTEGER PRIMARY KEY AUTOINCREMENT, samples INTEGER NOT NULL, frames INTEGER NOT NULL, payload BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS losses (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
    PRAGMA user_version = {_FORMAT};"""
_TIME = struct.Struct("<d")
# What SQLite adds to each entry, roughly.
_OVERHEAD_BYTES = 32
# A refused frame stays in its folder or is sent again, but a polled sample is lost. So frames must leave them room.
_SHARE_FOR_FRAMES = 0.9

SampleRow: TypeAlias = tuple[str, float, float | None, int]


class SpoolFullError(HeliowatchError):
    """The entry was not taken."""


@dataclass(frozen=True)
class Entry:
    """Either samples or one frame."""

    samples: int
    frames: int
    payload: bytes

    @classmethod
    def of_samples(cls, samples: Sequence[Sample]) -> "Entry":
        return cls.of_rows([(sample.tag, sample.time, sample.value, int(sample.quality)) for sample in samples])

    @classmethod
    def of_rows(cls, rows: Sequence[SampleRow]) -> "Entry":
        return cls(len(rows), 0, zlib.compress(to_json(rows), 1))

    @classmethod
    def of_frame(cls, time: float, pixels_c: Floats, camera: str = SOLE_CAMERA) -> "Entry":
        file = io.BytesIO()
        with np.errstate(over="ignore"):  # a pixel too large for float32 was no temperature
            np.save(file, pixels_c.astype(np.float32))
        return cls(0, 1, _TIME.pack(time) + file.getvalue() + camera.encode())

    def as_rows(self) -> list[SampleRow]:
        rows: list[SampleRow] = from_json(zlib.decompress(self.payload))
        return rows

    def as_frame(self) -> tuple[float, Floats, str]:
        file = io.BytesIO(self.payload[_TIME.size :])
        return _TIME.unpack_from(self.payload)[0], floats(np.load(file)), file.read().decode()


@dataclass(frozen=True)
class Depth:
    samples: int = 0
    frames: int = 0
    bytes: int = 0

    def plus(self, entry: Entry, sign: int = 1) -> "Depth":
        size = len(entry.payload) + _OVERHEAD_BYTES
        return Depth(self.samples + sign * entry.samples, self.frames + sign * entry.frames, self.bytes + sign * size)


@dataclass(frozen=True)
class Losses:
    """Everything that this spool has ever had to drop, and the latest time and cause."""

    samples: int = 0
    frames: int = 0
    time: float | None = None
    cause: str = ""


class Spool:
    """Its methods block, and may be called from any thread."""

    def __init__(self, file: sqlite3.Connection, limit_bytes: int) -> None:
        self._file = file
        self._lock = threading.Lock()
        self.limit_bytes = limit_bytes
        sums = f"SELECT total(samples), total(frames), total(length(payload) + {_OVERHEAD_BYTES}) FROM entries"
        self.depth = Depth(*map(int, file.execute(sums).fetchone()))
        kept = file.execute("SELECT json FROM losses").fetchone()
        self.losses = Losses(**json.loads(kept[0])) if kept else Losses()

    @property
    def has_delivered(self) -> bool:
        """Whether any entry has ever left it."""
        with self._lock:
            query = "SELECT (SELECT total(seq) FROM sqlite_sequence) > (SELECT count(*) FROM entries)"
            return bool(self._file.execute(query).fetchone()[0])

    def add(self, entry: Entry) -> int:
        """When it is full the newcomer is refused, so that nothing once acknowledged is ever dropped."""
        with self._lock:
            if self.depth.plus(entry).bytes > self.limit_bytes * (_SHARE_FOR_FRAMES if entry.frames else 1):
                but = ", but for the room that is kept for samples" if entry.frames else ""
                raise SpoolFullError(f"The spool is full ({self.limit_bytes / 1e6:g} MB){but}.")
            try:
                row = (entry.samples, entry.frames, entry.payload)
                number = self._file.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?)", row).lastrowid
            except sqlite3.Error as error:
                raise SpoolFullError(f"The spool cannot be written: {error}.") from error
            self.depth = self.depth.plus(entry)
            return number or 0

    def newest(self, most_samples: int, most_frames: int) -> dict[int, Entry]:
        """In the order of their arrival. After an outage, the live values then return before the backlog."""
        taken: dict[int, Entry] = {}
        total = Depth()
        with self._lock, contextlib.closing(self._file.execute("SELECT * FROM entries ORDER BY id DESC")) as rows:
            for number, *row in rows:
                taken[number] = Entry(*row)
                total = total.plus(taken[number])
                if total.samples >= most_samples or total.frames >= most_frames:
                    break
        return dict(reversed(taken.items()))

    def remove(self, entries: dict[int, Entry]) -> None:
        """`entries` are what one call of `newest` gave, so no other lies between them."""
        with self._lock:
            self._file.execute("DELETE FROM entries WHERE id BETWEEN ? AND ?", (min(entries), max(entries)))
            for entry in entries.values():
                self.depth = self.depth.plus(entry, -1)

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def count_lost(self, samples: int, frames: int, time: float, cause: str) -> None:
        with self._lock:
            before = self.losses
            self.losses = replace(
                before, samples=before.samples + samples, frames=before.frames + frames, time=time, cause=cause
            )
            with contextlib.suppress(sqlite3.Error):  # on a full disk the count lives in memory until the next one
                self._file.execute("REPLACE INTO losses VALUES (1, ?)", (json.dumps(asdict(self.losses)),))


@contextlib.contextmanager
def open_spool(folder: Path, plant_id: str, limit_bytes: int) -> Iterator[Spool]:
    path = folder / f"{plant_id}.sqlite"
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.with_suffix(".lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            file = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            stack.callback(file.close)
            (found,) = file.execute("PRAGMA user_version").fetchone()
            if found > _FORMAT:
                raise HeliowatchError(f"{path} was written by a newer Heliowatch. Upgrade this one.")
            file.executescript(
                f"PRAGMA auto_vacuum = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;{_SCHEMA}"
            )
            spool = stack.enter_context(contextlib.closing(Spool(file, limit_bytes)))
        except BlockingIOError:
            raise HeliowatchError(f"Another Heliowatch is using {path}. Stop it, or give another --spool.") from None
        except (OSError, sqlite3.Error) as error:
            raise HeliowatchError(
                f"Cannot use the spool {path}: {error}. Move it away, or give another --spool."
            ) from error
        yield spool
