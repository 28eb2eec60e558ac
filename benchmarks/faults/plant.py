"""The campaign's plant: the simulated receiver spread over every protocol, with numbered samples beside it."""

import asyncio
import contextlib
import math
import time
import tomllib
from collections.abc import AsyncIterator
from pathlib import Path

import httpx
import tomlkit

from heliowatch.plant.loading import EXAMPLES, load_example
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.live import export_frame
from heliowatch_simulators.plant_server import PlantServer
from heliowatch_simulators.servers import SERVERS
from heliowatch_simulators.simulation import Simulation

PUSHED_TAG = "t_amb"
TIMEOUT_S = 2
MAX_AGE_S = 4
_SERVED = {"opcua": ("flow", "t_in", "t_out"), "modbus": ("flux",), "mqtt": ("dni", "wind")}
_PUSHES_PER_S = 4
_PAST_S = 1200


class FaultyPlant:
    """Each server has two more tags, which count seconds: `*_count`, and `*_victim`, on which one-tag faults fall."""

    def __init__(self, folder: Path) -> None:
        self.frames = folder / "frames"
        self.file = folder / "plant.toml"
        self.servers: dict[str, PlantServer] = {}
        self.published: dict[int, float] = {}
        self.acknowledged: set[int] = set()
        self.frame_times: set[float] = set()
        self.silent = False
        self._unsent: asyncio.Queue[tuple[int, list[dict[str, object]]]] = asyncio.Queue()
        now = int(time.time())
        self._simulation = Simulation(load_example("hpms2"), scenarios.demo(now), now - _PAST_S)
        self._past = history.record(self._simulation, now, 1, _PAST_S)

    def _values(self, protocol: str, readings: dict[str, float], number: int) -> dict[str, float]:
        served = {tag: value for tag, value in readings.items() if tag.startswith(_SERVED[protocol])}
        return served | {f"{protocol}_count": number, f"{protocol}_victim": number}

    @contextlib.asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        async with contextlib.AsyncExitStack() as stack:
            for protocol, server in SERVERS.items():
                values = self._values(protocol, self._simulation.read_tags(), 0)
                self.servers[protocol] = await stack.enter_async_context(server(0, values, time.time()))
            self.frames.mkdir()
            self._write_file()
            yield

    def _write_file(self) -> None:
        document = tomllib.loads((EXAMPLES / "hpms2.toml").read_text())
        # Short periods, so that there are results between the faults.
        document["averaging"]["window_s"], document["steady"]["duration_s"] = 5, 30
        document["tags"][PUSHED_TAG]["max_age_s"] = MAX_AGE_S
        counters = ["push_count", *(f"{protocol}_{kind}" for protocol in SERVERS for kind in ("count", "victim"))]
        counter = {"role": "other", "unit": "1", "range": [0.5, 1e6], "max_age_s": MAX_AGE_S}
        document["tags"] |= dict.fromkeys(counters, counter)
        document["sources"] = {"camera": document["sources"]["camera"]} | {
            protocol: server.source() | {"timeout_s": TIMEOUT_S} | ({} if protocol == "mqtt" else {"period_s": 0.2})
            for protocol, server in self.servers.items()
        }
        self.file.write_text(tomlkit.dumps(document))

    async def push_the_past(self, web: httpx.AsyncClient) -> None:
        """Twenty minutes with several levels, so that the power-on method has pairs."""
        samples = [
            {"tag": tag, "time": moment, "value": value}
            for tag, values in self._past.tags.items()
            for moment, value in zip(self._past.time.tolist(), values.tolist(), strict=True)
        ]
        (await web.post("/samples", json={"samples": samples}, timeout=60)).raise_for_status()

    async def publish(self) -> None:
        while True:
            await asyncio.sleep(1 - time.time() % 1)
            now, number = time.time(), len(self.published) + 1
            self._simulation.advance_to(now)
            readings = self._simulation.read_tags()
            self.published[number] = now
            await asyncio.gather(*(s.publish(self._values(p, readings, number), now) for p, s in self.servers.items()))
            if number % 2:
                export_frame(self.frames, math.floor(now), self._simulation.read_frame())
                self.frame_times.add(math.floor(now))
            for part in range(_PUSHES_PER_S):
                count, moment = number * _PUSHES_PER_S + part, now + part / 1000
                samples: list[dict[str, object]] = [{"tag": "push_count", "time": moment, "value": count}]
                if not self.silent:
                    samples.append({"tag": PUSHED_TAG, "time": moment, "value": readings[PUSHED_TAG]})
                self._unsent.put_nowait((count, samples))

    async def push(self, web: httpx.AsyncClient) -> None:
        """As a gateway would: whatever is not acknowledged is sent again, and nothing else is."""
        while True:
            count, samples = await self._unsent.get()
            with contextlib.suppress(httpx.TransportError):
                if (await web.post("/samples", json={"samples": samples})).is_success:
                    self.acknowledged.add(count)
            if count not in self.acknowledged:
                self._unsent.put_nowait((count, samples))
                await asyncio.sleep(0.2)
            self._unsent.task_done()

    async def all_pushed(self) -> None:
        await self._unsent.join()
