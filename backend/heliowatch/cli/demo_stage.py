"""The demo's plants, and the one process that simulates them all."""

import asyncio
import contextlib
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from heliowatch import processes
from heliowatch.cli.signals import run_until_signal, stopping_on_signals
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.plant.schema import Plant
    from heliowatch_simulators.scenarios import Weather
    from heliowatch_simulators.simulated import Simulated

# Local hours. By the first a test run has had time to become valid, and after the last the afternoon is too short.
_NEW_SITE_H, _KEPT_SITE_H = 11, (10.5, 13)
_FRAME_PERIODS_S = {"hpms2": 5, "solar_two": 10}


def start_module(name: str, orders: object) -> subprocess.Popen[bytes]:
    """The module finds `orders` pickled on its standard input."""
    with tempfile.TemporaryFile() as file:
        pickle.dump(orders, file)
        file.seek(0)
        return processes.start([sys.executable, "-P", "-m", name], orders=file)


def sunny_zone_h(now: float, note: Path) -> int:
    """The hours east of Greenwich at which it is late morning. The last choice, kept in `note`, stands if it can."""
    with contextlib.suppress(OSError, ValueError):
        kept = int(note.read_text())
        if -12 < kept <= 12 and _KEPT_SITE_H[0] <= (now / 3600 + kept) % 24 < _KEPT_SITE_H[1]:
            return kept
    zone_h = (_NEW_SITE_H - int(now // 3600) + 11) % 24 - 11
    with contextlib.suppress(OSError):  # it only spares the next start a move
        note.write_text(str(zone_h))
    return zone_h


@dataclass(frozen=True)
class Stage:
    """`ports` names the examples that run, in order. A trough stands `zone_h` hours east of Greenwich."""

    ports: dict[str, int]
    frames: Path
    started: int
    weather: "Weather | None" = None
    zone_h: int = 0

    @property
    def trough_midnight(self) -> int:
        """The last one before the start."""
        return self.started - (self.started + self.zone_h * 3600) % 86_400

    def plant(self, example: str) -> "Plant":
        """A trough's incidence angle is a tag, so what was recorded at an earlier site still gives right results."""
        from heliowatch.plant.loading import load_example

        plant = load_example(example)
        sources = {
            name: source.model_copy(
                update={"path": self.frames / (source.camera or ""), "after_reading": "delete"}
                if source.protocol == "frame_folder"
                else {"url": f"{source.url.rpartition(':')[0]}:{self.ports[example]}"}
            )
            for name, source in plant.sources.items()
        }
        # The sign in these zones' names is the reverse of the usual one.
        moved = {"longitude_deg": 15.0 * self.zone_h, "timezone": f"Etc/GMT{-self.zone_h:+d}"}
        site = plant.site.model_copy(update=moved) if plant.kind == "trough" else plant.site
        return plant.model_copy(update={"sources": sources, "site": site})

    def simulation(self, plant: "Plant", at: float) -> "Simulated":
        from heliowatch_simulators.examples import simulation_of

        return simulation_of(plant, self.started, at, self.weather)

    def start(self) -> subprocess.Popen[bytes]:
        return start_module(__name__, self)

    async def serve(self) -> None:
        from heliowatch_simulators.live import run_live

        simulations = [self.simulation(self.plant(example), self.started) for example in self.ports]
        async with asyncio.TaskGroup() as group:
            for simulation, (example, port) in zip(simulations, self.ports.items(), strict=True):
                protocol, period_s = simulation.plant.sources["plc"].protocol, _FRAME_PERIODS_S.get(example, 5)
                group.create_task(
                    run_live(simulation, Clock(), port, self.frames, frame_period_s=period_s, protocol=protocol)
                )


if __name__ == "__main__":
    try:
        with stopping_on_signals():
            run_until_signal(pickle.load(sys.stdin.buffer).serve())
    except* HeliowatchError as failures:
        sys.exit(str(failures.exceptions[0]))
