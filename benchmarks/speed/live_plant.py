"""A running plant in a process of its own: tags on an OPC UA server, and a frame each second in a folder."""

import asyncio
import contextlib
import logging
import multiprocessing
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from benchmarks.speed import workload
from benchmarks.speed.rig import Database, Rig, Server, wait_until
from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.recording import Series
from heliowatch.arrays import Floats, Ints, floats
from heliowatch.plant.sights import sight_named
from heliowatch.storage import frames
from heliowatch.storage.recordings import write_tags
from heliowatch_simulators.live import export_frame
from heliowatch_simulators.opcua_server import OpcUaServer

TAGS = 1000
# The DNI climbs by a step each second, so that every reading changes the number on the screen.
RAMP_S, _RAMP_STEP_W_M2, _RAMP_FOOT_W_M2 = 650, 2, 100
_OTHERS_PAST_S = 180


@dataclass(frozen=True)
class Script:
    """What the plant's instruments read in each second."""

    simulated: workload.Round
    others: list[str]
    ramp_start: int

    def dni(self, seconds: Ints) -> Floats:
        return floats(_RAMP_FOOT_W_M2 + _RAMP_STEP_W_M2 * ((seconds - self.ramp_start) % RAMP_S))

    def measuring(self, seconds: Ints) -> dict[str, Floats]:
        return self.simulated.readings(seconds) | {"dni": self.dni(seconds)}

    def at(self, second: int) -> dict[str, float]:
        others = zip(self.others, workload.pressures(len(self.others), seed=second).tolist(), strict=True)
        return {name: float(values[0]) for name, values in self.measuring(np.array([second])).items()} | dict(others)


@dataclass(frozen=True)
class Live:
    script: Script
    server: Server
    database: Database


def _play(script: Script, folder: Path, parent: Connection) -> None:
    async def play() -> None:
        async with OpcUaServer(0, script.at(second := int(time.time())), second) as server:
            parent.send(server.source())
            while not parent.poll():  # which the parent's end of the pipe closing ends, too
                second = int(time.time()) + 1
                readings, pixels_c = script.at(second), script.simulated.full_frame(second)
                await asyncio.sleep(second - time.time())
                await server.publish(readings, second)
                export_frame(folder, second, pixels_c)
                await asyncio.sleep(max(0, second + 0.8 - time.time()))

    logging.disable(logging.WARNING)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(play())


async def _store_past(database: Database, script: Script, length_s: int) -> None:
    """Up to now, so that trends are full, levels are paired, and no window has a gap."""
    stored, now = database.stored, int(time.time())
    seconds, recent = np.arange(now - length_s, now), floats(np.arange(now - _OTHERS_PAST_S, now))
    tags = {name: Series.of(floats(seconds), values) for name, values in script.measuring(seconds).items()}
    tags |= {name: Series.of(recent, workload.pressures(len(recent))) for name in script.others}
    sight, taken = sight_named(stored.plant, ""), seconds[:: workload.FRAME_PERIOD_S].tolist()
    async with database.engine.begin() as connection:
        await write_tags(connection, stored, tags)
        await frames.write(connection, stored.id, [reduce_view(sight, t, script.simulated.frame(t)) for t in taken])


@contextlib.asynccontextmanager
async def monitored(rig: Rig) -> AsyncIterator[Live]:
    """Heliowatch with all its parts, watching the plant, once it has caught up with the past hour."""
    document, plant = workload.document(TAGS), workload.plant(TAGS)
    others = [name for name in plant.tags if name not in plant.measuring_tags]
    script = Script(workload.simulated_round(), others, int(time.time()) - plant.averaging.window_s)
    spawning = multiprocessing.get_context("spawn")
    with rig.folder() as folder:
        ours, theirs = spawning.Pipe()
        player = spawning.Process(target=_play, args=(script, folder, theirs), daemon=True)
        player.start()
        theirs.close()
        try:
            camera = {"protocol": "frame_folder", "path": str(folder), "after_reading": "delete"}
            async with rig.database(plant) as database:
                document["sources"] = {"plc": await asyncio.to_thread(ours.recv), "camera": camera}
                async with rig.server(database, document=document) as server:
                    await wait_until(lambda: database.value("SELECT 1 FROM samples LIMIT 1"), "The first sample", 120)
                    await _store_past(database, script, rig.size(3600, 600))
                    await wait_until(lambda: _has_caught_up(database), "Analysing the past", 300)
                    yield Live(script, server, database)
        finally:
            ours.close()
            await asyncio.to_thread(player.join, 10)
            player.kill()


async def _has_caught_up(database: Database) -> bool:
    behind = """
        SELECT EXISTS (SELECT FROM changes WHERE first < now() - interval '30 s')
            OR EXISTS (SELECT FROM health_marks WHERE first_s < extract(epoch FROM now()) - 30)
            OR EXISTS (SELECT FROM rollup_marks WHERE due <= now())"""
    await asyncio.sleep(1)
    return not await database.value(behind)
