"""`heliowatch demo`: the whole monitor, watching a simulated plant through the same path as a real one."""

import asyncio
import contextlib
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch import processes
from heliowatch.cli.listener import listen
from heliowatch.cli.read_options import DateOrderOption
from heliowatch.cli.serve import DEFAULT_PORT, DEFAULT_SPOOL_MB, PortOption
from heliowatch.cli.signals import stopping_on_signals
from heliowatch.cli.simulate import WeatherOption, load_weather
from heliowatch.errors import HeliowatchError
from heliowatch.storage.embedded import embedded_database, free_port

if TYPE_CHECKING:
    from heliowatch_simulators.scenarios import Weather

_SIMULATOR_PATIENCE_S = 60


def demo(
    port: PortOption = DEFAULT_PORT,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the demo's data.")] = Path("heliowatch-demo"),
    weather: WeatherOption = None,
    date_order: DateOrderOption = None,
) -> None:
    """Run everything on a simulated receiver, with two days of history."""
    with stopping_on_signals(), contextlib.ExitStack() as stack:
        record = load_weather(weather, date_order)
        listener = stack.enter_context(listen("127.0.0.1", port))
        url = stack.enter_context(embedded_database(data))
        started, plc_port, frames = int(time.time()), free_port(), data.absolute() / "frames"
        frames.mkdir(exist_ok=True)
        given = {
            "port": plc_port,
            "frames": frames,
            "in-demo-since": started,
            "weather": weather,
            "date-order": date_order,
        }
        flags = [f"--{name}={value}" for name, value in given.items() if value]
        # Started first, so that it loads while this process does.
        simulator = processes.start([sys.executable, "-P", "-m", "heliowatch", "simulate", *flags])
        stack.callback(processes.stop, simulator)
        _monitor(stack, url, listener, simulator, plc_port, frames, started, record)


def _monitor(
    stack: contextlib.ExitStack,
    url: str,
    listener: socket.socket,
    simulator: subprocess.Popen[bytes],
    plc_port: int,
    frames: Path,
    started: int,
    weather: "Weather | None",
) -> None:
    from sqlalchemy.ext.asyncio import AsyncEngine

    from heliowatch.cli.demo_history import Past
    from heliowatch.cli.service import Service
    from heliowatch.plant.loading import load_example
    from heliowatch.storage import samples
    from heliowatch.storage.plants import StoredPlant

    plant = load_example("hpms2")
    plc = plant.sources["plc"].model_copy(update={"url": f"opc.tcp://127.0.0.1:{plc_port}"})
    camera = plant.sources["camera"].model_copy(update={"path": frames, "after_reading": "delete"})

    async def prepare(engine: AsyncEngine, stored: list[StoredPlant]) -> None:
        async with engine.connect() as connection:
            kept = await samples.extent(connection, stored[0].measuring_tag_ids)
        stack.callback(processes.stop, Past(url, stored[0], started, weather, kept).start())
        await _answers(simulator, plc_port)

    plant = plant.model_copy(update={"sources": {"plc": plc, "camera": camera}})
    Service(url, [plant], listener, frames.with_name("spool"), DEFAULT_SPOOL_MB, prepare=prepare).run()


async def _answers(simulator: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + _SIMULATOR_PATIENCE_S
    while simulator.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            _, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.close()
            return
        await asyncio.sleep(0.1)
    raise HeliowatchError("The simulator did not start. Run `heliowatch simulate` to see why.")
