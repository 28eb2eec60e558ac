"""`heliowatch demo`: the whole monitor, watching simulated plants through the same path as real ones."""

import asyncio
import contextlib
import socket
import subprocess
import time
from pathlib import Path
from typing import Annotated

import typer

from heliowatch import processes
from heliowatch.cli.demo_stage import Stage, sunny_zone_h
from heliowatch.cli.listener import listen
from heliowatch.cli.read_options import DateOrderOption
from heliowatch.cli.serve import DEFAULT_PORT, DEFAULT_SPOOL_MB, PortOption
from heliowatch.cli.signals import stopping_on_signals
from heliowatch.cli.simulate import (
    Example,
    HotSpotOption,
    InjectOption,
    WeatherOption,
    load_weather,
    parse_faults,
    send_fault,
)
from heliowatch.errors import HeliowatchError
from heliowatch.storage.embedded import embedded_database, free_port

_SIMULATOR_PATIENCE_S = 120


def demo(
    port: PortOption = DEFAULT_PORT,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the demo's data.")] = Path("heliowatch-demo"),
    plant: Annotated[
        list[Example] | None,
        typer.Option(help="Only this plant. May be repeated.", show_default="all three, or hpms2 with --inject"),
    ] = None,
    weather: WeatherOption = None,
    date_order: DateOrderOption = None,
    inject: InjectOption = None,
    hot_spot: HotSpotOption = None,
) -> None:
    """Run everything on two simulated tower receivers and a trough field, each with history."""
    chosen, frames = [each for each in Example if each in (plant or Example)], data.absolute() / "frames"
    if inject is not None:
        for example in chosen if plant else [Example.HPMS2]:
            send_fault(frames, example, inject, hot_spot)
        return
    parse_faults([], hot_spot)
    with stopping_on_signals(), contextlib.ExitStack() as stack:
        record = load_weather(weather, date_order)
        listener = stack.enter_context(listen("127.0.0.1", port))
        url = stack.enter_context(embedded_database(data))
        started = int(time.time())
        stage = Stage(_ports(chosen), frames, started, record, sunny_zone_h(started, data / "trough-zone"))
        # Started first, so that it loads while this process does.
        simulator = stage.start()
        stack.callback(processes.stop, simulator)
        _monitor(stack, url, listener, simulator, stage)


def _ports(examples: list[Example]) -> dict[str, int]:
    ports: set[int] = set()
    while len(ports) < len(examples):
        ports.add(free_port())
    return {example.value: port for example, port in zip(examples, ports, strict=True)}


def _monitor(
    stack: contextlib.ExitStack, url: str, listener: socket.socket, simulator: subprocess.Popen[bytes], stage: Stage
) -> None:
    from sqlalchemy.ext.asyncio import AsyncEngine

    from heliowatch.cli.demo_history import Past
    from heliowatch.cli.service import Service
    from heliowatch.storage import samples
    from heliowatch.storage.plants import StoredPlant

    async def prepare(engine: AsyncEngine, stored: list[StoredPlant]) -> None:
        async with engine.connect() as connection:
            kept = {each.id: await samples.extent(connection, each.measuring_tag_ids) for each in stored}
        stack.callback(processes.stop, Past(url, stage, stored, kept).start())
        for port in stage.ports.values():
            await _answers(simulator, port)

    plants = [stage.plant(example) for example in stage.ports]
    data = stage.frames.parent
    Service(url, plants, listener, data / "spool", DEFAULT_SPOOL_MB, prepare=prepare, folders=(data,)).run()


async def _answers(simulator: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + _SIMULATOR_PATIENCE_S
    while simulator.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            _, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.close()
            return
        await asyncio.sleep(0.1)
    raise HeliowatchError("The simulator did not start. Run `heliowatch simulate` to see why.")
