"""Weather, simulator, OPC UA, database, worker and REST, with the clock running as fast as they can follow."""

import os

import numpy as np
import pytest

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.cli.weather import read_weather
from heliowatch.clock import to_datetime
from heliowatch.importing.options import ReadOptions
from heliowatch.storage.embedded import free_port
from heliowatch.worker.worker import run_worker
from heliowatch_simulators import scenarios
from heliowatch_simulators.live import run_live
from heliowatch_simulators.simulation import Simulation
from tests.support.clocks import running
from tests.support.recordings import T0, catch_up

# A plant sends a sample a second, which takes ten times as long to replay.
SAMPLE_PERIOD_S = int(os.environ.get("HELIOWATCH_REPLAY_PERIOD_S", "10"))
LIMITS = {"efficiency_semi_analytical": 0.003, "efficiency_power_on": 0.015}


class Witnessed(Simulation):
    """Notes the truth each time that the tags are read."""

    def read_tags(self):
        self.__dict__.setdefault("truths", {})[self.time] = self.truth
        return super().read_tags()


async def replay(path, engine, plant, clock, api, folder):
    """Returns the cloud transients, the truth and the KPIs for each second of daylight in which a sample counted first.

    Between two samples the truth can move in ways that no monitor could know of.
    """
    weather = read_weather(path, ReadOptions())
    start, end = (int(time) for time in weather.time[weather.dni_w_m2 > 200][[0, -1]])
    port, clock.time = free_port(), start
    paced = {"period_s": SAMPLE_PERIOD_S}
    sources = {
        "plc": plant.sources["plc"].model_copy(update={"url": f"opc.tcp://127.0.0.1:{port}", "timeout_s": 60, **paced}),
        "camera": plant.sources["camera"].model_copy(update={"path": folder, "after_reading": "delete", **paced}),
    }
    simulation = Witnessed(plant, scenarios.measured(weather), start, biased=False)
    async with running(
        run_live(simulation, clock, port, folder, SAMPLE_PERIOD_S, frame_period_s=max(5, 3 * SAMPLE_PERIOD_S))
    ):
        await clock.run_until(start, sleepers=1)
        async with running(
            run_acquisition(engine, plant.model_copy(update={"sources": sources}), clock), run_worker(engine)
        ):
            await clock.run_until(end + 2 * SAMPLE_PERIOD_S, sleepers=3)
    await catch_up(engine)

    found = {name: [] for name in (*LIMITS, "steady")}
    within = {"start": to_datetime(start).isoformat(), "end": to_datetime(end).isoformat()}
    page = await api.get(
        "/api/v1/plants/hpms2/kpis/series", params={**within, "step_s": 1, "limit": 5000, "names": list(LIMITS)}
    )
    while True:
        body = page.json()
        found["steady"] += body["steady_share"]
        for name in LIMITS:
            found[name] += body["kpis"][name]["value"]
        if not body["next"]:
            break
        page = await api.get(body["next"])

    time = np.arange(start, end)
    truths = simulation.truths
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
    return (
        cloud[fresh],
        true_efficiency[fresh],
        {name: np.array(values, float)[fresh] for name, values in found.items()},
    )


def check(cloud, truth, found, least_steady_s, least_cloud_s):
    steady = found["steady"] == 1
    for name, limit in LIMITS.items():
        errors = np.abs(found[name] - truth)[steady]
        print(
            f"{name}: {np.isfinite(errors).sum()} of {steady.sum()} steady, worst {100 * np.nanmax(errors):.2f} points"
        )
        assert np.isfinite(errors).sum() * SAMPLE_PERIOD_S >= least_steady_s
        assert np.nanmax(errors) < limit
    print(f"cloud transients: {cloud.sum()} samples, of which steady {(cloud & steady).sum()}")
    assert cloud.sum() * SAMPLE_PERIOD_S >= least_cloud_s
    assert not (cloud & steady).any()


async def test_an_hour_with_a_cloud(engine, plant, clock, api, tmp_path):
    dni = [900] * 30 + [700, 300, 350, 600, 850] + [900] * 25
    lines = [f"{to_datetime(T0 + 60 * minute).isoformat()},{value},18,2.5" for minute, value in enumerate(dni)]
    (tmp_path / "weather.csv").write_text("\n".join(["time,DNI,air_temperature,wind_speed", *lines]))
    result = await replay(tmp_path / "weather.csv", engine, plant, clock, api, tmp_path / "frames")
    check(*result, 900, 300)


@pytest.mark.parametrize("backend", ["embedded"])
@pytest.mark.parametrize(
    ("name", "least_steady_s", "least_cloud_s"),
    [
        ("midc_raw_20181018_clear.txt", 10_000, 0),
        ("dtu_lyngby_broken_cloud.csv", 100, 10_000),
    ],
)
async def test_a_measured_day(real_samples, engine, plant, clock, api, tmp_path, name, least_steady_s, least_cloud_s):
    result = await replay(real_samples / "weather" / name, engine, plant, clock, api, tmp_path)
    check(*result, least_steady_s, least_cloud_s)
