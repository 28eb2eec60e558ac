"""`heliowatch simulate`: the simulated receiver on its own, to try a monitor against."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.read_options import DateOrderOption
from heliowatch.cli.signals import run_until_signal, stopping_on_signals
from heliowatch.importing.options import DateOrder, ReadOptions

if TYPE_CHECKING:
    from heliowatch_simulators.scenarios import Weather

WeatherOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Drive the simulator with this measured DNI, from its sunniest hour."),
]


def load_weather(path: Path | None, date_order: DateOrder | None) -> "Weather | None":
    if path is None:
        return None
    from heliowatch.cli.weather import read_weather

    return read_weather(path, ReadOptions(date_order=date_order))


def simulate(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port of the OPC UA server, on loopback.")] = 4840,
    frames: Annotated[Path, typer.Option(metavar="DIR", help="Folder to drop IR frames in.")] = Path("frames"),
    weather: WeatherOption = None,
    date_order: DateOrderOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the instruments' bias.")] = 0,
    bias: Annotated[bool, typer.Option(help="Give the instruments systematic errors.")] = True,
    in_demo_since: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Simulate the plant hpms2: an OPC UA server and a folder of IR frames."""
    from heliowatch.clock import Clock
    from heliowatch.plant.loading import load_example
    from heliowatch_simulators import scenarios
    from heliowatch_simulators.live import run_live
    from heliowatch_simulators.simulation import Simulation

    with stopping_on_signals():
        record = load_weather(weather, date_order)
        now = in_demo_since or int(time.time())
        simulation = Simulation(load_example("hpms2"), scenarios.starting(now, record), now, seed=seed, biased=bias)
        if not in_demo_since:
            print(
                f"Simulating hpms2 at opc.tcp://127.0.0.1:{port} with frames in {frames} (Ctrl-C stops it)", flush=True
            )
        run_until_signal(run_live(simulation, Clock(), port, frames))
