"""However the data arrives, the results are those of analysing it in one go."""

import asyncio

import numpy as np
import pytest

from heliowatch.storage import changes, kpis, levels
from heliowatch.worker import ranges
from heliowatch.worker.worker import work_once
from tests.support.recordings import T0, catch_up, store
from tests.worker.five_levels import END, assert_as_in_one_go, five_levels


@pytest.fixture
def backend():
    return "embedded"


async def test_data_on_time(engine, stored, plant):
    for start in range(T0, END + 1, 47):
        await store(engine, stored, *five_levels(), start, start + 47)
        await catch_up(engine)
    await assert_as_in_one_go(engine, plant)


@pytest.mark.parametrize(("seed", "backend"), [(1, "embedded"), (2, "timescale")])
async def test_late_data_in_any_order_gives_the_same(engine, stored, plant, seed, monkeypatch):
    monkeypatch.setattr(ranges, "BATCH_S", 400)
    for start in np.random.default_rng(seed).permutation(range(T0, END + 1, 170)):
        await store(engine, stored, *five_levels(), start, start + 170)
        await work_once(engine)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant)


async def test_a_late_level_changes_values_long_after_it(engine, stored, plant):
    await store(engine, stored, *five_levels(), T0 + 500)
    await catch_up(engine)
    await store(engine, stored, *five_levels(), T0, T0 + 500)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant)


async def test_after_a_restart_the_live_value_comes_first_and_two_workers_share_the_rest(
    engine, stored, plant, monkeypatch
):
    monkeypatch.setattr(ranges, "BATCH_S", 400)
    await store(engine, stored, *five_levels())
    await work_once(engine)
    async with engine.connect() as connection:
        assert (await kpis.latest(connection, plant.id)).time == END
        assert await changes.oldest_pending(connection, plant.id) < T0 + 500
    await asyncio.gather(catch_up(engine), catch_up(engine))
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant)


async def test_a_crash_in_mid_batch_loses_no_work(engine, stored, plant, monkeypatch):
    await store(engine, stored, *five_levels())
    with monkeypatch.context() as patch:
        patch.setattr(levels, "replace", None)
        with pytest.raises(TypeError):
            await work_once(engine)
    await catch_up(engine)
    await assert_as_in_one_go(engine, plant)
