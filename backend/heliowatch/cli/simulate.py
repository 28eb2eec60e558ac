"""`heliowatch simulate`: a simulated plant on its own, to try a monitor against."""

import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from urllib.parse import urlsplit

import typer

from heliowatch.cli.read_options import DateOrderOption
from heliowatch.cli.signals import run_until_signal, stopping_on_signals
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import DateOrder, ReadOptions
from heliowatch_simulators.faults import Episode, Fault
from heliowatch_simulators.orders import USUAL_DURATION_S, Orders

if TYPE_CHECKING:
    from heliowatch.plant.schema import Plant
    from heliowatch_simulators.scenarios import Weather


class Example(StrEnum):
    HPMS2 = "hpms2"
    SOLAR_TWO = "solar_two"
    TROUGH_FIELD = "trough_field"


Protocol = Literal["opcua", "modbus", "mqtt"]
_FAULT = "NAME[:START[:DURATION]]"
WeatherOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Drive a tower's simulator with this measured DNI, from its sunniest hour."),
]
InjectOption = Annotated[
    str | None,
    typer.Option(
        metavar=_FAULT,
        help="Start nothing, but send a fault, such as hot-spot, to the one that is running. "
        f"It begins at once and lasts {USUAL_DURATION_S} s unless told otherwise.",
    ),
]
HotSpotOption = Annotated[
    str | None,
    typer.Option(
        metavar="PANEL:HEIGHT[:FLUX]",
        help="Where the fault hot-spot appears, in m above the lower edge, and the kW/m2 that it adds.",
        show_default="above the middle, 900 kW/m2",
    ),
]


def load_weather(path: Path | None, date_order: DateOrder | None) -> "Weather | None":
    if path is None:
        return None
    from heliowatch.cli.weather import read_weather

    return read_weather(path, ReadOptions(date_order=date_order))


def parse_faults(texts: list[str], hot_spot: str | None) -> list[Episode]:
    episodes = [Episode.parse(text, hot_spot) for text in texts]
    if hot_spot is not None and all(episode.fault is not Fault.HOT_SPOT for episode in episodes):
        raise HeliowatchError("--hot-spot only places the fault hot-spot. Ask for it too, as in --inject hot-spot.")
    return episodes


def send_fault(frames: Path, plant: Example, fault: str, hot_spot: str | None) -> None:
    parse_faults([fault], hot_spot)
    episode = Orders(frames, plant).give(fault, hot_spot)
    begins = f"in {episode.start_s:.0f} s" if episode.start_s else "now"
    print(f"The fault {episode.fault} begins {begins} at {plant}, and lasts {episode.duration_s:.0f} s.")


def served_at(plant: "Plant") -> tuple[str, int]:
    """The protocol and the port at which an example reads its tags."""
    source = plant.sources["plc"]
    assert source.protocol != "frame_folder"
    return source.protocol, urlsplit(source.url).port or 0


def simulate(
    plant: Annotated[Example, typer.Option(help="The example plant.")] = Example.HPMS2,
    protocol: Annotated[
        Protocol | None,
        typer.Option(help="How the tags are served. MQTT needs Mosquitto.", show_default="as the example reads them"),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="On loopback.", show_default="the example's, or 4840, 5020 or 1883"),
    ] = None,
    frames: Annotated[Path, typer.Option(metavar="DIR", help="Folder to drop IR frames in.")] = Path("frames"),
    weather: WeatherOption = None,
    date_order: DateOrderOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Fixes the instruments' bias.")] = 0,
    bias: Annotated[bool, typer.Option(help="Give the instruments systematic errors.")] = True,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar=_FAULT,
            help=f"Inject a fault, timed in seconds, as in stall:30:10. May be repeated. One of {', '.join(Fault)}.",
        ),
    ] = None,
    fault_tag: Annotated[str, typer.Option(metavar="TAG", help="The tag for faults that affect only one.")] = "wind",
    hot_spot: HotSpotOption = None,
    inject: InjectOption = None,
) -> None:
    """Simulate an example plant: its tags over OPC UA, Modbus TCP or MQTT, and a folder of IR frames."""
    if inject is not None:
        if fault:
            raise HeliowatchError("Give --fault to start a simulator, or --inject for one that is running, not both.")
        send_fault(frames, plant, inject, hot_spot)
        return
    episodes = parse_faults(fault or [], hot_spot)

    from heliowatch.clock import Clock
    from heliowatch.plant.loading import load_example
    from heliowatch_simulators.examples import simulation_of
    from heliowatch_simulators.live import run_live
    from heliowatch_simulators.servers import SERVERS

    with stopping_on_signals():
        example = load_example(plant.value)
        if weather and example.kind == "trough":
            raise HeliowatchError(
                f"{plant} follows the real sun at its site. Leave out --weather, which is for towers."
            )
        record, now = load_weather(weather, date_order), int(time.time())
        own_protocol, own_port = served_at(example)
        chosen = protocol or own_protocol
        live = run_live(
            simulation_of(example, now, now, record, seed=seed, biased=bias),
            Clock(),
            port or (own_port if chosen == own_protocol else SERVERS[chosen].usual_port),
            frames,
            protocol=chosen,
            episodes=episodes,
            victim=fault_tag,
            announce=lambda words: print(words, flush=True),
        )
        run_until_signal(live)
