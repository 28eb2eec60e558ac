"""`heliowatch simulate`: the simulated receiver on its own, to try a monitor against."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heliowatch.cli.read_options import DateOrderOption
from heliowatch.cli.signals import run_until_signal, stopping_on_signals
from heliowatch.importing.options import DateOrder, ReadOptions
from heliowatch_simulators.faults import Episode, Fault

if TYPE_CHECKING:
    from heliowatch_simulators.scenarios import Weather

Protocol = Literal["opcua", "modbus", "mqtt"]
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
    protocol: Annotated[Protocol, typer.Option(help="How the tags are served. MQTT needs Mosquitto.")] = "opcua",
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="On loopback.", show_default="4840, 5020 or 1883, by protocol")
    ] = None,
    frames: Annotated[Path, typer.Option(metavar="DIR", help="Folder to drop IR frames in.")] = Path("frames"),
    weather: WeatherOption = None,
    date_order: DateOrderOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the instruments' bias.")] = 0,
    bias: Annotated[bool, typer.Option(help="Give the instruments systematic errors.")] = True,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:START[:DURATION]]",
            help=f"Inject a fault, timed in seconds, as in stall:30:10. May be repeated. One of {', '.join(Fault)}.",
        ),
    ] = None,
    fault_tag: Annotated[str, typer.Option(metavar="TAG", help="The tag for faults that affect only one.")] = "wind",
    in_demo_since: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Simulate the plant hpms2: its tags over OPC UA, Modbus TCP or MQTT, and a folder of IR frames."""
    from heliowatch.clock import Clock
    from heliowatch.plant.loading import load_example
    from heliowatch_simulators import scenarios
    from heliowatch_simulators.live import run_live
    from heliowatch_simulators.servers import SERVERS
    from heliowatch_simulators.simulation import Simulation

    episodes = [Episode.parse(text) for text in fault or ()]
    with stopping_on_signals():
        record = load_weather(weather, date_order)
        now = in_demo_since or int(time.time())
        simulation = Simulation(load_example("hpms2"), scenarios.starting(now, record), now, seed=seed, biased=bias)
        live = run_live(
            simulation,
            Clock(),
            port or SERVERS[protocol].usual_port,
            frames,
            protocol=protocol,
            episodes=episodes,
            victim=fault_tag,
            announce=lambda words: in_demo_since or print(words, flush=True),
        )
        run_until_signal(live)
