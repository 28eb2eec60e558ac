"""Weather through the simulator, OPC UA, the database, the worker and REST, and the live values against the truth."""

import asyncio
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
from sqlalchemy.ext.asyncio import AsyncEngine

from benchmarks.stepping import SteppedClock, running
from benchmarks.validation.checks import Check, Verdict, target
from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.api.app import create_api
from heliowatch.arrays import Bools, Floats, floats
from heliowatch.cli.weather import read_weather
from heliowatch.clock import to_datetime
from heliowatch.importing.options import ReadOptions
from heliowatch.plant.loading import load_example
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database, free_port
from heliowatch.worker.worker import work_once
from heliowatch_simulators import scenarios
from heliowatch_simulators.live import run_live
from heliowatch_simulators.simulated import Truth
from heliowatch_simulators.simulation import Simulation

# A plant sends a sample a second, which takes ten times as long to replay.
SAMPLE_PERIOD_S = int(os.environ.get("HELIOWATCH_REPLAY_PERIOD_S", "10"))
LIMITS = {"efficiency_semi_analytical": 0.003, "efficiency_power_on": 0.015}
# The worker follows in steps of this much plant time. It is no round number, so they end anywhere in a level.
_WORKER_PERIOD_S = 431


class Day(NamedTuple):
    """A file of weather, with the least time that it must give of steady results and of cloud."""

    title: str
    file: str
    least_steady_s: int
    least_cloud_s: int


MEASURED_DAYS = (
    Day("Clear day (NREL MIDC, 2018-10-18)", "midc_raw_20181018_clear.txt", 10_000, 0),
    Day("Broken cloud (DTU Lyngby, 2016-07-07)", "dtu_lyngby_broken_cloud.csv", 100, 10_000),
)


@dataclass(frozen=True)
class Replayed:
    """Of each second of daylight in which a sample counted first.

    Between two samples the truth can move in ways that no monitor could know of.
    """

    cloud: Bools
    steady: Bools
    errors: dict[str, Floats]


class _Witnessed(Simulation):
    """Notes the truth each time that the tags are read."""

    truths: dict[float, Truth]

    def read_tags(self) -> dict[str, float]:
        self.truths[self.time] = self.truth
        return super().read_tags()


async def replay(path: Path, engine: AsyncEngine, frames: Path) -> Replayed:
    weather = read_weather(path, ReadOptions())
    start, end = (int(time) for time in weather.time[weather.dni_w_m2 > 200][[0, -1]])
    clock = SteppedClock(start)
    truths = await _play(weather, end, engine, clock, frames)
    found = await _fetch(engine, clock, start, end)

    time = np.arange(start, end)
    delivered, incident = (
        np.convolve(np.interp(time, list(truths), [getattr(truth, name) for truth in truths.values()]), np.ones(60))
        for name in ("delivered_w", "incident_w")
    )
    true_efficiency = delivered[: len(time)] / np.maximum(incident[: len(time)], 1)
    dni = np.interp(time, weather.time, weather.dni_w_m2)
    # A cloud transient, judged from the weather alone: DNI has moved by over a tenth in the last three minutes.
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(dni, (179, 0), "edge"), 180)
    cloud = np.ptp(recent, axis=1) > 0.1 * recent.max(axis=1)
    fresh = slice(1, None, SAMPLE_PERIOD_S)
    errors = {name: (found[name] - true_efficiency)[fresh] for name in LIMITS}
    return Replayed(cloud[fresh], found["steady"][fresh] == 1, errors)


async def _play(
    weather: scenarios.Weather, end: int, engine: AsyncEngine, clock: SteppedClock, frames: Path
) -> dict[float, Truth]:
    plant, port, start, paced = load_example("hpms2"), free_port(), clock.now(), {"period_s": SAMPLE_PERIOD_S}
    sources = {
        "plc": plant.sources["plc"].model_copy(update={"url": f"opc.tcp://127.0.0.1:{port}", "timeout_s": 60, **paced}),
        "camera": plant.sources["camera"].model_copy(update={"path": frames, "after_reading": "delete", **paced}),
    }
    simulation = _Witnessed(plant, scenarios.measured(weather), start, biased=False)
    simulation.truths = {}
    async with running(run_live(simulation, clock, port, frames, SAMPLE_PERIOD_S, max(5, 3 * SAMPLE_PERIOD_S))):
        await clock.run_until(start, sleepers=1)
        async with running(run_acquisition(engine, plant.model_copy(update={"sources": sources}), clock)):
            while clock.now() < (last := end + 2 * SAMPLE_PERIOD_S):
                await clock.run_until(min(clock.now() + _WORKER_PERIOD_S, last), sleepers=3)
                await _catch_up(engine)
    await _catch_up(engine)
    return simulation.truths


async def _catch_up(engine: AsyncEngine) -> None:
    async with asyncio.timeout(300):
        while await work_once(engine):
            pass


async def _fetch(engine: AsyncEngine, clock: SteppedClock, start: int, end: int) -> dict[str, Floats]:
    found: dict[str, list[float | None]] = {name: [] for name in (*LIMITS, "steady")}
    within = {"start": to_datetime(start).isoformat(), "end": to_datetime(end).isoformat()}
    query = httpx.QueryParams({"step_s": 1, "limit": 5000, "names": list(LIMITS)}).merge(within)
    address, transport = f"/api/v1/plants/hpms2/kpis/series?{query}", httpx.ASGITransport(create_api(engine, clock))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as api:
        while address:
            page = (await api.get(address)).raise_for_status().json()
            found["steady"] += page["steady_share"]
            for name in LIMITS:
                found[name] += page["kpis"][name]["value"]
            address = page["next"]
    return {name: np.array(values, dtype=float) for name, values in found.items()}


def replay_checks(day: Day, replayed: Replayed) -> Iterator[Check]:
    for name, limit in LIMITS.items():
        errors = floats(np.abs(replayed.errors[name][replayed.steady]))
        steady_s, worst = np.isfinite(errors).sum() * SAMPLE_PERIOD_S, np.fmax.reduce(errors, initial=np.nan)
        enough, under = f"at least {day.least_steady_s}", f"under {100 * limit:g}"
        yield target(f"{name}, steady with a value, s", steady_s >= day.least_steady_s, str(steady_s), enough)
        yield target(f"{name}, worst error when steady, points", worst < limit, f"{100 * worst:.2f}", under)
    cloud_s, mistaken = replayed.cloud.sum() * SAMPLE_PERIOD_S, (replayed.cloud & replayed.steady).sum()
    if day.least_cloud_s:
        yield target("Cloud transients, s", cloud_s >= day.least_cloud_s, str(cloud_s), f"at least {day.least_cloud_s}")
    yield target("Cloud samples called steady", not mistaken, f"{mistaken} of {replayed.cloud.sum()}", "none")


def replay_measured(day: Day) -> list[Check]:
    """The stations' files may not be passed on, so they lie outside the repository."""
    if not (samples := os.environ.get("HELIOWATCH_SAMPLES")):
        return [Check(Verdict.SKIPPED, day.file, "", "HELIOWATCH_SAMPLES does not name a folder of real files")]
    if not (path := Path(samples) / "weather" / day.file).is_file():
        return [target(f"{day.file} is in {path.parent}", False, "missing", "present")]

    async def run(url: str, frames: Path) -> Replayed:
        async with open_database(url) as engine:
            return await replay(path, engine, frames)

    with (
        tempfile.TemporaryDirectory(prefix="heliowatch-replay-") as folder,
        embedded_database(Path(folder), settings={"fsync": "off"}) as url,
    ):
        return list(replay_checks(day, asyncio.run(run(url, Path(folder) / "frames"))))
