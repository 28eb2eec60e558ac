import numpy as np
import pytest

from heliowatch.plant.loading import load_example
from heliowatch.storage import heartbeats, plants
from heliowatch.storage.heartbeats import Acquiring, Heartbeat
from heliowatch.storage.sources import SpoolState
from heliowatch.worker.alarming import evaluate_once
from tests.support.metrics import Scrape
from tests.support.recordings import T0, catch_up, plateaus, store, uniform_frames
from tests.support.references import COLD

on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


@on_both_databases
async def test_the_figures_follow_the_data_and_a_stale_kpi_is_absent(api, engine, stored, clock):
    async def scrape():
        return Scrape(await api.get("/metrics"))

    empty = await scrape()
    assert (empty.one("database_up"), empty.one("tags", state="silent"), empty.all("data_age_seconds")) == (1, 18, [])

    time, columns = plateaus(COLD[:1], seconds=150)
    columns["dni"][-30:] = np.nan
    frames = uniform_frames(time)
    await store(engine, stored, time, columns, frames, last=T0 + 140)
    await catch_up(engine)
    await store(engine, stored, time, columns, frames, first=T0 + 140)
    clock.time = T0 + 151
    behind = await scrape()
    assert (behind.one("worker_lag_seconds"), behind.one("worker_backlog_seconds")) == (10, 9)
    assert (behind.one("data_age_seconds"), behind.one("kpi_age_seconds")) == (2, 12)
    # Of the last minute, 18 tags have the seconds from 92 to 149, and the camera 100, 120 and 140.
    assert behind.one("ingest_samples_per_second", plant="hpms2") == pytest.approx(18 * 58 / 60)
    assert behind.one("ingest_frames_per_second") == pytest.approx(3 / 60)
    assert [behind.one("tags", state=state) for state in ("good", "bad", "silent")] == [17, 1, 0]

    await catch_up(engine)
    live, latest = await scrape(), (await api.get("/api/v1/plants/hpms2/kpis/latest")).json()["kpis"]
    assert (live.one("worker_lag_seconds"), live.one("worker_backlog_seconds")) == (0, 0)
    power = {"kpi": "thermal_power", "unit": "W"}
    assert live.one("kpi", **power) == latest["thermal_power"]["value"]
    assert live.one("kpi_u95", **power) == latest["thermal_power"]["U95"]
    assert (latest["efficiency_power_on"]["value"], live.all("kpi", kpi="efficiency_power_on")) == (None, [])

    clock.time = T0 + 149 + 300
    stale = await scrape()
    assert stale.all("kpi") + stale.all("kpi_u95") + stale.all("steady") == []
    assert (stale.one("data_age_seconds"), stale.one("ingest_samples_per_second")) == (300, 0)


async def test_each_spool_appears_once_even_just_after_a_crash(api, engine, stored):
    for process, spool, active, waiting in [("dead", "a", True, 1), ("new", "a", True, 40), ("other", "b", False, 2)]:
        acquiring = Acquiring("hpms2", spool, active, SpoolState(waiting, 0, 100, 1000, 3, 0, None))
        async with engine.begin() as connection:
            await heartbeats.beat(connection, process, Heartbeat("mast", 7, ("acquisition",), (acquiring,)))
    scrape = Scrape(await api.get("/metrics"))
    assert [(scrape.one("spool_samples", spool=s), scrape.one("acquisition_active", spool=s)) for s in "ab"] == [
        (40, 1),
        (2, 0),
    ]
    assert (scrape.all("spool_dropped_samples_total"), scrape.one("processes", part="worker")) == ([3, 3], 0)


async def test_alarms_are_counted_only_while_they_are_evaluated(api, engine, stored, clock):
    await store(engine, stored, *plateaus(COLD[:1], seconds=10))
    for clock.time in (T0 + 10, *range(T0 + 100, T0 + 200, 5)):
        await evaluate_once(engine, clock)
    listed = (await api.get("/api/v1/plants/hpms2/alarms", params={"state": "unacknowledged"})).json()["items"]
    scrape = Scrape(await api.get("/metrics"))
    assert sum(scrape.all("alarms", state="unacknowledged")) == sum(scrape.all("alarm_active")) == len(listed) > 0
    assert scrape.one("alarm_active", alarm=listed[0]["name"]) == 1

    clock.time += 3600
    scrape = Scrape(await api.get("/metrics"))
    assert (scrape.one("alarms_evaluated"), scrape.all("alarms"), scrape.all("alarm_active")) == (0, [], [])


async def test_a_trough_beside_a_tower_has_figures_of_its_own(api, engine, stored):
    async with engine.begin() as connection:
        trough = (await plants.register(connection, load_example("trough_field"))).plant
    scrape = Scrape(await api.get("/metrics"))
    silent = [scrape.one("tags", plant=plant_id, state="silent") for plant_id in ("hpms2", trough.id)]
    assert silent == [18, len(trough.tags)]
