import asyncio

import numpy as np
import pytest
from sqlalchemy import delete, select

from heliowatch.analysis.finished import search
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.clock import to_datetime
from heliowatch.storage import changes, kpis, levels, plants, tables
from heliowatch.worker import computing, ranges
from heliowatch.worker.worker import work_once
from tests.support.recordings import T0, as_recording, catch_up, changed, simulated, store

END = T0 + 2400
YEAR_S = 365 * 86_400


@pytest.fixture(scope="module")
def run(plant):
    """Five levels, with an outage of two minutes."""
    history = simulated(plant, END - T0, period_s=2)
    kept = (history.time < T0 + 1500) | (history.time > T0 + 1620)
    return history.time[kept], {name: values[kept] for name, values in history.tags.items()}, history.frames


async def assert_as_in_one_go(engine, plant, run):
    recording = as_recording(plant, *run)
    expected, _ = analyse_span(plant, recording, Span.plan(plant, T0, END, END, []))
    async with engine.connect() as connection:
        rows = (await connection.execute(select(tables.kpis).order_by("time"))).mappings().all()
        texts = {row.id: row.text for row in await connection.execute(select(tables.reasons))}
        found = await levels.found_between(connection, plant.id, T0, END)
    assert [row["time"].timestamp() for row in rows] == expected.time.tolist()
    assert [texts.get(row["steady_reason"]) for row in rows] == expected.not_steady.tolist()
    for name, column in expected.kpis.items():
        np.testing.assert_allclose(np.array([row[name] for row in rows], float), column.value, rtol=1e-9)
        np.testing.assert_allclose(np.array([row[f"{name}_u"] for row in rows], float), column.u, rtol=1e-6)
        assert [texts.get(row[f"{name}_reason"]) for row in rows] == column.reason.tolist()
    assert np.isfinite(expected.kpis["efficiency_power_on"].value).sum() > 500
    assert [(x.start, x.end) for x in found] == [(x.start, x.end) for x in search(plant, recording, T0, END)[0]]


async def test_data_on_time(engine, stored, plant, run):
    for start in range(T0, END + 1, 47):
        await store(engine, stored, *run, start, start + 47)
        await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)


@pytest.mark.parametrize("seed", [1, 2])
async def test_late_data_in_any_order_gives_the_same(engine, stored, plant, run, seed, monkeypatch):
    monkeypatch.setattr(ranges, "BATCH_S", 400)
    for start in np.random.default_rng(seed).permutation(range(T0, END + 1, 170)):
        await store(engine, stored, *run, start, start + 170)
        await work_once(engine)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)


async def test_a_late_level_changes_values_long_after_it(engine, stored, plant, run):
    await store(engine, stored, *run, T0 + 500)
    await catch_up(engine)
    await store(engine, stored, *run, T0, T0 + 500)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)


async def test_after_a_restart_the_live_value_comes_first_and_two_workers_share_the_rest(
    engine, stored, plant, run, monkeypatch
):
    monkeypatch.setattr(ranges, "BATCH_S", 400)
    await store(engine, stored, *run)
    await work_once(engine)
    async with engine.connect() as connection:
        assert (await kpis.latest(connection, plant.id)).time == END
        assert await changes.oldest_pending(connection, plant.id) < T0 + 500
    await asyncio.gather(catch_up(engine), catch_up(engine))
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)


async def test_a_crash_in_mid_batch_loses_no_work(engine, stored, plant, run, monkeypatch):
    await store(engine, stored, *run)
    with monkeypatch.context() as patch:
        patch.setattr(levels, "replace", None)
        with pytest.raises(TypeError):
            await work_once(engine)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)


async def test_a_changed_plant_file_recomputes_everything(engine, stored, plant, run):
    await store(engine, stored, *run)
    await catch_up(engine)
    revised = changed(plant, receiver={"absorptance": 0.9}, steady={"duration_s": 120})
    async with engine.begin() as connection:
        await plants.register(connection, revised)
    await catch_up(engine)
    await assert_as_in_one_go(engine, revised, run)
    async with engine.connect() as connection:
        assert set(await connection.scalars(select(tables.kpis.c.revision))) == {2}


async def delete_raw(engine, first, last):
    async with engine.begin() as connection:
        for table in (tables.samples, tables.frames):
            await connection.execute(delete(table).where(table.c.time.between(to_datetime(first), to_datetime(last))))
        await changes.mark(connection, "hpms2", first, last)


async def derived(engine):
    async with engine.connect() as connection:
        found = [
            (await connection.execute(select(t).order_by(*t.primary_key))).all() for t in (tables.kpis, tables.levels)
        ]
        return *found, await connection.scalar(select(tables.plants.c.computed_until))


def shifted(run, by_s):
    time, columns, frames = run
    return time + by_s, columns, {moment + by_s: pixels for moment, pixels in frames.items()}


@pytest.mark.parametrize("by_s", [-10 * YEAR_S, -2402, 2402, 3 * 86_400])
async def test_deleted_data_leaves_nothing_behind(engine, stored, plant, run, by_s, monkeypatch):
    monkeypatch.setattr(computing, "_REMOVAL_BATCH_S", 1000)
    await store(engine, stored, *run)
    await store(engine, stored, *shifted(run, by_s))
    await catch_up(engine)
    await delete_raw(engine, T0 + by_s, END + by_s)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant, run)
    _, found, computed_until = await derived(engine)
    assert all(T0 < level.found.timestamp() <= END for level in found)
    assert computed_until == to_datetime(END)

    await delete_raw(engine, T0, END)
    await catch_up(engine)
    assert await derived(engine) == ([], [], None)


async def test_empty_years_are_not_walked_through(engine, stored, plant, run):
    await store(engine, stored, *run)
    await store(engine, stored, *shifted(run, -10 * YEAR_S))
    await catch_up(engine)
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, receiver={"absorptance": 0.9}))
    turns = 0
    while await work_once(engine):
        turns += 1
        assert turns < 10
    rows, _, _ = await derived(engine)
    assert {row.revision for row in rows} == {2}
    assert (rows[0].time, rows[-1].time) == (to_datetime(T0 + 2 - 10 * YEAR_S), to_datetime(END))


async def test_results_whose_raw_data_has_expired_are_never_recomputed(engine, stored, plant, run):
    await store(engine, stored, *run)
    await store(engine, stored, *shifted(run, -86_400))
    await catch_up(engine)
    before, *_ = await derived(engine)
    edge = T0 - 86_400 + 1000
    async with engine.begin() as connection:
        await changes.advance_retention_edge(connection, plant.id, edge)
        await changes.advance_retention_edge(connection, plant.id, edge - 5000)
    await delete_raw(engine, 0, edge)
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, receiver={"absorptance": 0.9}))
    await catch_up(engine)
    after, *_ = await derived(engine)
    expired = [row for row in before if row.time < to_datetime(T0)]
    assert after[: len(expired)] == expired
    assert {row.revision for row in after[len(expired) :]} == {2}

    await delete_raw(engine, 0, END)
    await catch_up(engine)
    assert (await derived(engine))[0] == expired
