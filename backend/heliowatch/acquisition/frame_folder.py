"""Watches a folder into which a camera exports frames named by their time."""

import asyncio
import os
from collections.abc import Collection
from dataclasses import dataclass, field

from heliowatch.acquisition.driver import Sink
from heliowatch.analysis.frames import Frame, reduce_frame
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_frame_file, read_frame, time_from_name
from heliowatch.plant.receiver import Camera
from heliowatch.plant.sources import FolderSource

_FILES_PER_SCAN = 50
_MOST_AHEAD_S = 5.0
_Signature = tuple[int, int]


@dataclass
class _Files:
    """By name. A signature is the size and the time of last change."""

    done: set[str] = field(default_factory=set)
    last_seen: dict[str, _Signature] = field(default_factory=dict)
    refused: dict[str, tuple[_Signature, str]] = field(default_factory=dict)


class FrameFolderDriver:
    """A file is read once it has not changed between two scans. A refused one stays, and is retried if it changes."""

    tags: Collection[str] = ()

    def __init__(self, settings: FolderSource, camera: Camera, timezone: str, clock: Clock) -> None:
        self._settings = settings
        self._camera = camera
        self._timezone = timezone
        self._clock = clock
        self._files = _Files()

    async def run(self, sink: Sink) -> None:
        while True:
            settled = await asyncio.to_thread(self._scan)
            if settled:
                stored = await sink.stored_frame_times(min(settled.values()), max(settled.values()))
                self._files.done |= {name for name, time in settled.items() if time in stored}
                # Newest first, so that a backlog does not hold up the live picture.
                for name in sorted(settled.keys() - self._files.done, key=settled.__getitem__)[::-1][:_FILES_PER_SCAN]:
                    await self._take(sink, name, settled[name])
            sink.alive(self._problem())
            await self._clock.tick(self._settings.period_s)

    def _scan(self) -> dict[str, float]:
        """The time of each file that is ready to be read."""
        files = self._files
        try:
            with os.scandir(self._settings.path) as scan:
                entries = {entry.name: entry for entry in scan if is_frame_file(entry.name) and entry.is_file()}
            waiting = {name: entry.stat() for name, entry in entries.items() if name not in files.done}
        except OSError as error:
            raise HeliowatchError(f"Cannot read the folder {self._settings.path}: {error.strerror}.") from error
        before, files.last_seen = files.last_seen, {name: (s.st_size, s.st_mtime_ns) for name, s in waiting.items()}
        files.done &= entries.keys()
        files.refused = {name: why for name, why in files.refused.items() if files.last_seen.get(name) == why[0]}
        settled = {}
        for name, signature in files.last_seen.items():
            if before.get(name) == signature and name not in files.refused:
                try:
                    settled[name] = self._time_of(name)
                except HeliowatchError as error:
                    files.refused[name] = signature, str(error)
        return settled

    def _time_of(self, name: str) -> float:
        time = time_from_name(name, self._timezone)
        if time > self._clock.now() + _MOST_AHEAD_S:
            raise HeliowatchError(f"{name} is dated in the future. Check the camera's clock and time zone.")
        return time

    async def _take(self, sink: Sink, name: str, time: float) -> None:
        try:
            frame = await asyncio.to_thread(self._read, name, time)
        except HeliowatchError as error:
            self._files.refused[name] = self._files.last_seen[name], str(error)
            return
        await sink.frame(frame)
        self._files.done.add(name)
        if self._settings.after_reading == "delete":
            (self._settings.path / name).unlink(missing_ok=True)

    def _read(self, name: str, time: float) -> Frame:
        pixels_c = read_frame(self._settings.path / name)
        try:
            return reduce_frame(self._camera, time, pixels_c)
        except HeliowatchError as error:
            raise HeliowatchError(f"{name}: {error}") from error

    def _problem(self) -> str | None:
        refused = self._files.refused
        if not refused:
            return None
        count = "1 file was" if len(refused) == 1 else f"{len(refused)} files were"
        return f"{count} not read. {refused[max(refused)][1]}"
