"""Watches a folder into which a camera exports frames named by their time.

A binary frame states its own size, so its reader knows when it is cut short. Half a text frame is a valid smaller
one, so it also has to rest, and to be as complete as the frames before it.
"""

import asyncio
import contextlib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field

from heliowatch.acquisition.driver import Sink
from heliowatch.acquisition.open_files import is_being_written
from heliowatch.acquisition.problems import joined
from heliowatch.analysis.frames import Frame, reduce_view
from heliowatch.arrays import Floats
from heliowatch.clock import CLOCK_LEEWAY_S, Clock
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_frame_file, read_frame, time_from_name
from heliowatch.importing.options import ReadOptions
from heliowatch.plant.sights import Sight
from heliowatch.plant.sources import FolderSource

_FILES_PER_SCAN = 50
_BINARY = (".npy", ".tif", ".tiff", ".npy.gz", ".tif.gz", ".tiff.gz")
_FRAMES_COMPARED = 3
# A text frame with no other to compare with rests this many times longer.
LONE_FRAME_PATIENCE = 10
_Signature = tuple[int, int]


@dataclass
class _Files:
    """By name. A signature is the size and the time of last change; `last_seen` adds since when it has held."""

    done: set[str] = field(default_factory=set)
    last_seen: dict[str, tuple[_Signature, float]] = field(default_factory=dict)
    refused: dict[str, tuple[_Signature, str]] = field(default_factory=dict)


@dataclass(frozen=True, order=True)
class _Extent:
    """How far a text frame has got. One that is still being written compares as less."""

    rows: int
    columns: int
    ends_its_line: bool


class FrameFolderDriver:
    """A refused file stays, and is tried again if it changes."""

    tags: Collection[str] = ()

    def __init__(self, settings: FolderSource, sight: Sight, timezone: str, clock: Clock) -> None:
        self._settings = settings
        self._sight = sight
        self._timezone = timezone
        self._clock = clock
        self._options = ReadOptions(**settings.model_dump(include={"frame_scale", "frame_offset", "frame_unit"}))
        self._files = _Files()
        self._whole: _Extent | None = None
        self._cannot_delete: str | None = None

    async def run(self, sink: Sink) -> None:
        while True:
            settled = await asyncio.to_thread(self._scan)
            if settled:
                # Newest first, so that a backlog does not hold up the live picture.
                names = sorted(settled, key=settled.__getitem__, reverse=True)
                await asyncio.to_thread(self._learn_extent, names)
                stored = await sink.stored_frame_times(min(settled.values()), max(settled.values()), self._sight.name)
                self._files.done |= {name for name, time in settled.items() if time in stored}
                for name in [name for name in names if name not in self._files.done][:_FILES_PER_SCAN]:
                    await self._take(sink, name, settled[name])
            sink.alive(self._problem())
            await self._clock.tick(self._settings.period_s)

    def _scan(self) -> dict[str, float]:
        """The time of each file that has stopped changing."""
        files, now = self._files, self._clock.now()
        try:
            with os.scandir(self._settings.path) as scan:
                names = {entry.name for entry in scan if is_frame_file(entry.name) and entry.is_file()}
        except OSError as error:
            raise HeliowatchError(f"Cannot read the folder {self._settings.path}: {error.strerror}.") from error
        files.done &= names
        before, files.last_seen = files.last_seen, {}
        settled, refused = {}, {}
        for name in names - files.done:
            if (signature := self._signature(name)) is None:
                continue
            unchanged = name in before and before[name][0] == signature
            files.last_seen[name] = before[name] if unchanged else (signature, now)
            if name in files.refused and files.refused[name][0] == signature:
                refused[name] = files.refused[name]
            elif unchanged and (_is_binary(name) or self._rested_s(name) >= self._settings.settle_s):
                try:
                    settled[name] = self._time_of(name)
                except HeliowatchError as error:
                    refused[name] = signature, str(error)
        files.refused = refused
        return settled

    def _signature(self, name: str) -> _Signature | None:
        try:
            status = (self._settings.path / name).stat()
        except OSError:  # renamed or removed since the listing
            return None
        return status.st_size, status.st_mtime_ns

    def _rested_s(self, name: str) -> float:
        return self._clock.now() - self._files.last_seen[name][1]

    def _time_of(self, name: str) -> float:
        time = time_from_name(name, self._timezone)
        if time > self._clock.now() + CLOCK_LEEWAY_S:
            raise HeliowatchError(f"{name} is dated in the future. Check the camera's clock and time zone.")
        return time

    def _learn_extent(self, newest_first: list[str]) -> None:
        """From the largest of the newest few, since any one of them may be the one that was cut short."""
        texts = [name for name in newest_first if not _is_binary(name)][:_FRAMES_COMPARED]
        if self._whole or len(texts) < 2:
            return
        extents = []
        for name in texts:
            with contextlib.suppress(HeliowatchError, OSError):
                if (pixels_c := self._pixels(name)) is not None:
                    extents.append(self._extent(name, pixels_c))
        if len(extents) > 1:
            self._whole = max(extents)

    async def _take(self, sink: Sink, name: str, time: float) -> None:
        try:
            frame = await asyncio.to_thread(self._read, name, time)
        except HeliowatchError as error:
            words = re.sub(r"--frame-(?=scale|offset|unit)", "frame_", str(error))
            self._files.refused[name] = self._files.last_seen[name][0], words if name in words else f"{name}: {words}"
            return
        except FileNotFoundError:
            return
        if frame is None:
            return
        await sink.frame(frame)
        self._files.done.add(name)
        if self._settings.after_reading == "delete":
            try:
                (self._settings.path / name).unlink(missing_ok=True)
                self._cannot_delete = None
            except OSError as error:
                self._cannot_delete = f"Frames are stored, but cannot be deleted: {error.strerror}."

    def _read(self, name: str, time: float) -> Frame | None:
        """None while the file may not be finished."""
        lone = not (_is_binary(name) or self._whole or self._sight.settings.shape)
        if lone and self._rested_s(name) < LONE_FRAME_PATIENCE * self._settings.settle_s:
            return None
        if (pixels_c := self._pixels(name)) is None:
            return None
        frame = reduce_view(self._sight, time, pixels_c)
        if not _is_binary(name):
            extent, whole = self._extent(name, pixels_c), self._whole
            if whole and extent < whole:
                raise HeliowatchError(
                    f"It stops short of the {whole.rows} whole rows of {whole.columns} pixels in the frames before, "
                    "so it looks half-written. If the camera's format has changed, remove the old files and restart."
                )
            self._whole = extent
        return frame

    def _pixels(self, name: str) -> Floats | None:
        path = self._settings.path / name
        if is_being_written(path):
            return None
        pixels_c = read_frame(path, self._options)
        return pixels_c if self._signature(name) == self._files.last_seen[name][0] else None

    def _extent(self, name: str, pixels_c: Floats) -> _Extent:
        with (self._settings.path / name).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 2))
            ends_its_line = name.lower().endswith(".gz") or file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
        return _Extent(pixels_c.shape[0], pixels_c.shape[1], ends_its_line)

    def _problem(self) -> str | None:
        refused, problems = self._files.refused, [self._cannot_delete]
        if refused:
            count = "1 file was" if len(refused) == 1 else f"{len(refused)} files were"
            problems.append(f"{count} not read. {refused[max(refused)][1]}")
        waiting = [name for name in self._files.last_seen if name not in self._files.done and name not in refused]
        patience_s = max(self._sight.settings.max_age_s, 2 * LONE_FRAME_PATIENCE * self._settings.settle_s)
        oldest = min(waiting, key=lambda name: self._files.last_seen[name][1], default=None)
        if oldest and self._rested_s(oldest) > patience_s and is_being_written(self._settings.path / oldest):
            problems.append(f"{oldest} is still held open by its writer.")
        return joined(problems)


def _is_binary(name: str) -> bool:
    return name.lower().endswith(_BINARY)
