"""Expected values are plain NumPy over the samples, or plain SQL over the stored seconds."""

import asyncio
import importlib

import numpy as np
import pytest
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from sqlalchemy import delete, func, select, text, update

from heliowatch.analysis.sums import Sums
from heliowatch.clock import to_datetime
from heliowatch.storage import changes, rollup_marks, series, tables
from heliowatch.storage.rollups import Selection, Subject, replace, rollups
from heliowatch.worker import ranges
from heliowatch.worker.worker import run_worker, work_once
from tests.support.clocks import eventually, running
from tests.support.history import between, fetch, register, with_pump
from tests.support.recordings import T0, catch_up, plateaus, store, uniform_frames
from tests.support.references import COLD

DAY_S = 86_400
START = T0 - T0 % DAY_S
TIME = START + np.arange(0.0, DAY_S, 5)
PUMP = 4 + np.sin(TIME / 5000) + np.random.default_rng(0).normal(0, 0.01, len(TIME))
PUMP[2000:4500] = np.nan
both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
async def stored(engine, plant, clock):
    clock.time = START + 2 * DAY_S
    return await register(engine, with_pump(plant))


async def assert_pump(api, values, step_s):
    found = await fetch(api, "/tags/pump/series", **between(START, START + DAY_S), step_s=step_s, limit=5000)
    buckets = np.ma.masked_invalid(values).reshape(-1, step_s // 5)
    for key, expected in (("value", buckets.mean(1)), ("min", buckets.min(1)), ("max", buckets.max(1))):
        np.testing.assert_allclose(np.array(found[key], float), expected.filled(np.nan), rtol=1e-12)
    np.testing.assert_allclose(found["coverage"], buckets.count(1) * 5 / step_s)
    assert not found["pending"]


async def delete_samples(engine, first, last, *, mark):
    async with engine.begin() as connection:
        within = tables.samples.c.time.between(to_datetime(first), to_datetime(last))
        await connection.execute(delete(tables.samples).where(within))
        if mark:
            await changes.mark(connection, "hpms2", first, last)


async def count(engine, table):
    async with engine.connect() as connection:
        return await connection.scalar(select(func.count()).select_from(table))


@both_databases
async def test_every_tier_gives_what_the_samples_do_without_reading_them(engine, stored, api):
    await store(engine, stored, TIME, {"pump": PUMP})
    await assert_pump(api, PUMP, 3600)
    await catch_up(engine)
    await assert_pump(api, PUMP, 30)
    await delete_samples(engine, START, START + DAY_S, mark=False)
    for step_s in (60, 300, 900, 3600, 10_800, 21_600, DAY_S):
        await assert_pump(api, PUMP, step_s)


@both_databases
async def test_renewing_a_minute_reads_no_more_of_the_index_when_the_history_is_long(engine, stored):
    which = Selection("hpms2", Subject.TAGS, list(stored.tag_ids))

    async def pages_read(connection, start, minutes):
        counter = text("SELECT pg_stat_get_xact_blocks_fetched('rollups_pkey'::regclass)")
        before, sums = await connection.scalar(counter), Sums.of(minutes, seconds=np.full(minutes, 60.0))
        await replace(connection, which, start, start + 60 * minutes, dict.fromkeys(which.names, sums))
        return await connection.scalar(counter) - before

    async with engine.begin() as connection:
        await pages_read(connection, START, 720)
        short = await pages_read(connection, START - 3600, 1)
        await pages_read(connection, START + DAY_S, 3600)
        assert await pages_read(connection, START - 7200, 1) < 2 * short


async def test_late_data_shows_at_once_and_reaches_the_rollups_in_its_own_time(engine, stored, api):
    early = np.arange(len(TIME)) != 9000
    values = np.where(early, PUMP, 7.5)
    await store(engine, stored, TIME[early], {"pump": values[early]})
    await catch_up(engine)
    await store(engine, stored, TIME[~early], {"pump": values[~early]})
    await catch_up(engine)
    assert await count(engine, rollup_marks.rollup_marks) == 1
    await assert_pump(api, values, DAY_S)

    async with engine.begin() as connection:
        await connection.execute(update(rollup_marks.rollup_marks).values(due=func.now()))
    await catch_up(engine)
    assert await count(engine, rollup_marks.rollup_marks) == 0
    await assert_pump(api, values, DAY_S)


async def test_a_new_revision_screens_again_and_deleted_data_leaves_no_rollup(engine, stored, plant, api):
    await store(engine, stored, TIME, {"pump": PUMP})
    await catch_up(engine)
    await register(engine, with_pump(plant, range=[0, 4.5]))
    await asyncio.gather(catch_up(engine), catch_up(engine))
    await catch_up(engine)
    await assert_pump(api, np.where(PUMP <= 4.5, PUMP, np.nan), 3600)
    await delete_samples(engine, START, START + DAY_S, mark=True)
    await catch_up(engine)
    assert await count(engine, rollups) == 0


async def test_a_long_backlog_is_owned_up_to_and_empty_years_are_skipped(engine, stored, api):
    time = np.array([START - 3650.0 * DAY_S, START])
    await store(engine, stored, time, {"pump": np.array([1.0, 2.0])})
    within = between(time[0], START + DAY_S)
    assert (await fetch(api, "/tags/pump/series", **within))["pending"]
    turns = 0
    while await work_once(engine):
        turns += 1
        assert turns < 6
    found = await fetch(api, "/tags/pump/series", **within)
    assert [value for value in found["value"] if value] == [1, 2]
    assert (found["pending"], found["next"]) == (False, None)


async def test_a_slow_sample_counts_for_its_hold_but_not_beyond_now(engine, stored, api, clock, monkeypatch):
    monkeypatch.setattr(ranges, "BATCH_S", 600)
    await store(engine, stored, START + np.array([0.0, 3600]), {"pump": np.array([1.0, 3.0])})
    async with engine.begin() as connection:
        await connection.execute(update(tables.samples).values(hold_s=5400))
    await catch_up(engine)
    found = await fetch(api, "/tags/pump/series", **between(START, START + 10_800), step_s=10_800)
    assert (found["value"], found["coverage"]) == ([pytest.approx(2.2)], [pytest.approx(9000 / 10_800)])
    assert (await fetch(api, "/tags/pump/series", **between(START + 8999, START + 9001)))["value"] == [3, None]
    clock.time = START + 4000.5
    found = await fetch(api, "/tags/pump/series", **between(START, START + 10_800), step_s=3600)
    assert found["coverage"] == pytest.approx([1, 400.5 / 3600, 0])


async def test_rollups_outlive_their_samples(engine, stored, plant, api):
    await store(engine, stored, TIME, {"pump": PUMP})
    await catch_up(engine)
    async with engine.begin() as connection:
        await changes.advance_retention_edge(connection, plant.id, START + 40_000)
    await delete_samples(engine, START, START + 39_999, mark=True)
    await register(engine, with_pump(plant, description="Discharge"))
    await assert_pump(api, PUMP, 900)
    await catch_up(engine)
    for step_s in (60, DAY_S):
        await assert_pump(api, PUMP, step_s)


@both_databases
async def test_an_upgrade_rolls_up_what_was_stored_before(engine, stored, api):
    await store(engine, stored, TIME, {"pump": PUMP})
    migration = importlib.import_module("heliowatch_migrations.versions.0004_rollups")

    def upgrade(connection):
        connection.execute(text("DROP TABLE rollups, rollup_marks, retention_edges CASCADE"))
        with Operations.context(MigrationContext.configure(connection)):
            migration.upgrade()

    async with engine.begin() as connection:
        await connection.run_sync(upgrade)
    await catch_up(engine)
    await delete_samples(engine, START, START + DAY_S, mark=False)
    await assert_pump(api, PUMP, 3600)


@both_databases
async def test_kpi_rollups_give_what_the_seconds_do(engine, stored, api):
    time, columns = plateaus([COLD[1], COLD[5], COLD[2]])
    await store(engine, stored, time, columns, uniform_frames(time))
    await catch_up(engine)
    async with engine.begin() as connection:
        expected = await connection.execute(
            text("""
                SELECT sum(p) / sum(p / e), sum(u * p / e) / sum(p / e), min(e), max(e), avg(flow), avg(steady::int)
                FROM (
                    SELECT *, CASE WHEN efficiency_power_on > 0 THEN thermal_power END AS p,
                        efficiency_power_on AS e, efficiency_power_on_u AS u FROM kpis) AS seconds
                WHERE time >= :start GROUP BY date_bin('5 min', time, 'epoch') ORDER BY min(time)"""),
            {"start": to_datetime(T0)},
        )
        await connection.execute(update(rollup_marks.rollup_marks).values(due=func.now()))
    await catch_up(engine)
    async with engine.begin() as connection:
        await connection.execute(delete(tables.kpis))
    found = await fetch(api, "/kpis/series", **between(T0, T0 + 1800), step_s=300)
    kpi = found["kpis"]["efficiency_power_on"]
    columns = [*(kpi[key] for key in ("value", "u", "min", "max")), found["conditions"]["flow"]["value"]]
    np.testing.assert_allclose(np.array([*columns, found["steady_share"]], float).T, np.array(expected.all(), float))
    assert (kpi["value"][1], kpi["reason"][-1]) == (None, None)
    assert "level" in kpi["reason"][1]


async def test_live_values_go_on_while_a_batch_of_rollups_is_stuck(engine, stored, api, clock, monkeypatch):
    stuck = asyncio.Event()

    async def never(connection, stored, which, *_):
        assert which.subject is Subject.TAGS
        stuck.set()
        await asyncio.Event().wait()

    monkeypatch.setattr(series, "from_raw", never)
    await store(engine, stored, TIME, {"pump": PUMP})
    async with running(run_worker(engine)):
        await eventually(stuck.is_set)
        await store(engine, stored, *plateaus([COLD[1]], seconds=100))
        clock.time = T0 + 100

        async def power():
            return (await fetch(api, "/kpis/latest"))["kpis"]["thermal_power"]["value"]

        assert await eventually(power) == pytest.approx(4.311 * 74_859)
