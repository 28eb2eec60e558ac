"""Fills in the demo's past, in a process of its own so that the live page does not wait for it."""

import asyncio
import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.recording import Series
from heliowatch.cli.demo_examples import name_tests
from heliowatch.cli.demo_stage import Stage, start_module
from heliowatch.clock import Clock
from heliowatch.plant.sights import sights
from heliowatch.storage import frames, samples
from heliowatch.storage.database import open_database
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import write_tags
from heliowatch_simulators import history

_HOUR_S, _DAY_S = 3600, 86_400
_FRAME_PERIOD_S = 30
# Enough for the live page's pairs of levels, or its run.
_RECENT_S = 4500


@dataclass(frozen=True)
class _Depth:
    """A trough's `length_s` counts from its last midnight. `pieces_s` are written first, and then all the rest."""

    length_s: int
    period_s: int
    pieces_s: tuple[int, ...] = (_RECENT_S,)


# Each goes back just beyond the plant's oldest finished test, since the worker has to analyse every hour of it.
_DEPTHS = {
    # Parted in the night, or the older piece's levels would have the hours after them analysed a second time.
    "hpms2": _Depth(30 * _HOUR_S, 5, (_RECENT_S, 12 * _HOUR_S)),
    "solar_two": _Depth(5 * _HOUR_S, 10),
    "trough_field": _Depth(2 * _DAY_S + 10, 10),
}


@dataclass(frozen=True)
class Piece:
    stored: StoredPlant
    start: int
    end: int


@dataclass(frozen=True)
class Past:
    """`kept` is the extent of what earlier runs left of each plant."""

    url: str
    stage: Stage
    plants: list[StoredPlant]
    kept: dict[str, tuple[float, float] | None]

    def start(self) -> subprocess.Popen[bytes]:
        return start_module(__name__, self)

    async def fill(self) -> None:
        """First what each live page needs for its pairs or its run, and then the rest, plant by plant."""
        later: list[Piece] = []
        async with open_database(self.url) as engine:
            for stored in self.plants:
                pieces = list(self.pieces(stored, await self._first_live_time(engine, stored)))
                for piece in pieces[:1]:
                    await self.write(engine, piece)
                later += pieces[1:]
            os.nice(10)
            for piece in later:
                await self.write(engine, piece)

    def pieces(self, stored: StoredPlant, live: int) -> Iterator[Piece]:
        """Newest first, so that the next start can go on where an interrupted one stopped."""
        depth = _DEPTHS[stored.id]
        oldest = (self.stage.trough_midnight if stored.plant.kind == "trough" else live) - depth.length_s
        first, last = map(int, self.kept[stored.id] or (oldest, oldest))
        lengths_s = iter(depth.pieces_s)
        for after, before in ((max(last, oldest), live), (oldest, first)):
            start, end = (time - time % depth.period_s for time in (after, before - 1))
            while end > start:
                yield (piece := Piece(stored, max(start, end - next(lengths_s, end - start)), end))
                end = piece.start

    async def write(self, engine: AsyncEngine, piece: Piece) -> None:
        stored, period_s = piece.stored, _DEPTHS[piece.stored.id].period_s
        past = history.record(self.stage.simulation(stored.plant, piece.start), piece.end, period_s, _FRAME_PERIOD_S)
        async with engine.begin() as connection:
            await store_history(connection, stored, past)
            await name_tests(connection, stored, self.stage, past)

    async def _first_live_time(self, engine: AsyncEngine, stored: StoredPlant) -> int:
        tag_id = stored.measuring_tag_ids[0]
        while True:
            async with engine.connect() as connection:
                found = (await samples.read(connection, [tag_id], self.stage.started, Clock().now(), 1))[tag_id]
            if found.time.size:
                return int(found.time[0])
            await asyncio.sleep(0.1)


async def store_history(connection: AsyncConnection, stored: StoredPlant, past: history.History) -> None:
    plant = stored.plant
    seen = sights(plant.camera, plant.receiver) if plant.camera else {}
    reduced = [reduce_view(seen[name], *frame) for name, each in past.views.items() for frame in each.items()]
    await write_tags(connection, stored, {name: Series.of(past.time, values) for name, values in past.tags.items()})
    await frames.write(connection, plant.id, reduced)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(pickle.load(sys.stdin.buffer).fill())
