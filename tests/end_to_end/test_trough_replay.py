"""A real trough's log through OPC UA, the database, the worker and REST. The figures come from a separate parse."""

import pandas as pd
import pytest

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.plant.loading import load_example
from heliowatch.worker.worker import run_worker
from heliowatch_simulators.opcua_server import OpcUaServer
from tests.support.address_space import share_address_space
from tests.support.clocks import running
from tests.support.recordings import catch_up


@pytest.mark.parametrize("backend", ["embedded"])
async def test_the_eurotrough_log_replayed(real_samples, engine, clock, api, monkeypatch):
    share_address_space(monkeypatch)
    plant = load_example("eurotrough")
    log = pd.read_csv(real_samples / "plant/psa_eurotrough_2016-07-01_5s.txt", sep="\t", decimal=",", index_col=False)
    log = log[log.Hora.between("14:02:00", "14:28:00")]
    times = [pd.Timestamp(f"2016-07-01T{time}+02:00").timestamp() for time in log.Hora]
    rows = log[list(plant.tags)].to_dict("records")
    clock.time = times[0]

    async def play(server):
        for time, row in zip(times[1:], rows[1:], strict=True):
            await clock.sleep(time - clock.now())
            await server.publish(row, time)
        await clock.sleep(3600)

    async with OpcUaServer(0, rows[0], times[0]) as server:
        source = plant.sources["plc"].model_copy(update={"url": server.source()["url"], "timeout_s": 60, "period_s": 5})
        acquisition = run_acquisition(engine, plant.model_copy(update={"sources": {"plc": source}}), clock)
        async with running(play(server), acquisition, run_worker(engine)):
            await clock.run_until(times[-1], sleepers=2)
    await catch_up(engine)

    (run,) = (await api.get("/api/v1/plants/eurotrough/runs")).json()["items"]
    assert (run["start"], run["end"]) == ("2016-07-01T12:10:00+00:00", "2016-07-01T12:25:00+00:00")
    assert run["kpis"]["thermal_power"]["value"] == pytest.approx(209_320, abs=30)
    assert run["kpis"]["efficiency"]["value"] == pytest.approx(0.6392, abs=1e-4)
