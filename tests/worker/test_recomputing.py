"""What becomes of results when their plant file changes, or data is deleted or expires."""

import pytest
from sqlalchemy import delete, select

from heliowatch.clock import to_datetime
from heliowatch.plant.loading import load_example
from heliowatch.storage import changes, plants, tables
from heliowatch.storage.database import connect
from heliowatch.worker import computing
from heliowatch.worker.worker import work_once
from tests.support.databases import filled
from tests.support.history import register
from tests.support.recordings import T0, catch_up, changed, store
from tests.worker.five_levels import END, assert_as_in_one_go, five_levels

YEAR_S = 365 * 86_400


@pytest.fixture
def backend():
    return "embedded"


async def analysed(engine):
    await store(engine, await register(engine, load_example("hpms2")), *five_levels())
    await catch_up(engine)


@pytest.fixture
async def engine(new_database, backend):
    async with connect(await filled(new_database, backend, analysed)) as engine:
        yield engine


async def test_a_changed_plant_file_recomputes_everything(engine, plant):
    revised = changed(plant, receiver={"absorptance": 0.9}, steady={"duration_s": 120})
    async with engine.begin() as connection:
        await plants.register(connection, revised)
    await catch_up(engine)
    await assert_as_in_one_go(engine, revised)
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


def shifted(by_s):
    time, columns, frames = five_levels()
    return time + by_s, columns, {moment + by_s: pixels for moment, pixels in frames.items()}


@pytest.mark.parametrize(
    ("by_s", "backend"),
    [(-10 * YEAR_S, "timescale"), (-2402, "embedded"), (2402, "embedded"), (3 * 86_400, "timescale")],
)
async def test_deleted_data_leaves_nothing_behind(engine, stored, plant, by_s, monkeypatch):
    monkeypatch.setattr(computing, "_REMOVAL_BATCH_S", 1000)
    await store(engine, stored, *shifted(by_s))
    await catch_up(engine)
    await delete_raw(engine, T0 + by_s, END + by_s)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant)
    _, found, computed_until = await derived(engine)
    assert all(T0 < level.found.timestamp() <= END for level in found)
    assert computed_until == to_datetime(END)

    await delete_raw(engine, T0, END)
    await catch_up(engine)
    assert await derived(engine) == ([], [], None)


async def test_empty_years_are_not_walked_through(engine, stored, plant):
    await store(engine, stored, *shifted(-10 * YEAR_S))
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


async def test_results_whose_raw_data_has_expired_are_never_recomputed(engine, stored, plant):
    await store(engine, stored, *shifted(-86_400))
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
