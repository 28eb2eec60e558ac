"""A file, a named test and the worker must give one answer. Expected values come from the reference table."""

import io

import numpy as np
import pandas as pd
import pytest

from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.api.schemas.kpis import SteadyLevel
from heliowatch.clock import to_datetime
from heliowatch.importing.for_plant import read_for_plant
from heliowatch.importing.options import ReadOptions
from tests.support.history import PLANT, between, fetch, register
from tests.support.logs import Importer, csv_bytes
from tests.support.recordings import T0, catch_up, changed, plateaus, store
from tests.support.references import COLD

RISE_J_KG = 1443 * 50 + 0.086 * (340**2 - 290**2)
TWO = [COLD[1], COLD[5]]
POWERS_W = [row.flow_kg_s * RISE_J_KG for row in TWO]
# Equation 3 of the paper for one pair.
LOSS_W = (POWERS_W[1] - 600 / 280 * POWERS_W[0]) / (600 / 280 - 1)


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def importer(api, stored, clock):
    clock.time = T0 + 30 * 86_400
    return Importer(api)


def values(levels, name):
    return [level["kpis"][name]["value"] for level in levels]


async def named_test(importer, seconds):
    test = await importer.call("POST", "/tests", 201, json={"name": "A test", **between(T0, T0 + seconds)})
    return f"/tests/{test['id']}"


@pytest.fixture
def three_ways(importer, engine, plant, tmp_path):
    async def levels(time, columns, plant=plant):
        (path := tmp_path / "log.csv").write_bytes(csv_bytes(time, columns))
        files = read_for_plant(plant, path, None, ReadOptions())
        found = analyse_levels(files.plant, search(files.plant, files.recording, files.first, files.last)[0])
        await register(engine, plant)
        await importer.store({"log.csv": path.read_bytes()})
        await catch_up(engine)
        return (
            [SteadyLevel.of(level).model_dump() for level in found],
            (await importer.call("GET", f"{await named_test(importer, 3600)}/result"))["levels"],
            (await fetch(importer.api, "/levels", **between(T0, time[-1])))["items"],
        )

    return levels


@pytest.mark.parametrize("rows", [[0, 110], [0, 30, 59, 90]])
async def test_a_radiometer_with_a_few_values_does_not_set_the_pace(three_ways, rows):
    time, columns = plateaus(TWO, period_s=10)
    columns["flux_7"][~np.isin(np.arange(len(time)), rows)] = np.nan
    for levels in await three_ways(time, columns):
        assert values(levels, "loss_power_on") == pytest.approx([LOSS_W] * 2)
        assert [level["left_out"] for level in levels] == [["flux_7"]] * 2


async def test_the_last_row_of_a_slow_log_counts_as_long_as_the_others(three_ways):
    for levels in await three_ways(*plateaus(COLD[4:], seconds=300, period_s=60)):
        assert values(levels, "thermal_power") == pytest.approx([row.flow_kg_s * RISE_J_KG for row in COLD[4:]])


async def test_a_stuck_flowmeter_is_found_in_a_slow_log(three_ways, plant):
    time, columns = plateaus(TWO, period_s=30)
    columns["flow"][:20] += np.resize([0.001, -0.001], 20)
    flow = {"role": "flow", "unit": "kg/s", "stuck_after_s": 90}
    for levels in await three_ways(time, columns, changed(plant, tags={"flow": flow})):
        assert values(levels, "thermal_power") == pytest.approx(POWERS_W[:1], rel=1e-4)


async def test_a_limit_on_steps_between_live_samples_is_not_held_against_a_slow_log(three_ways, plant):
    time, columns = plateaus(TWO, period_s=30)
    columns["flow"][20:] += np.resize([0.04, 0.04, -0.04, -0.04], 20)
    flow = {"role": "flow", "unit": "kg/s", "max_step": 0.05}
    for levels in await three_ways(time, columns, changed(plant, tags={"flow": flow})):
        assert values(levels, "thermal_power") == pytest.approx(POWERS_W, rel=1e-3)


async def test_a_test_may_span_a_fast_and_a_slow_log(importer):
    for name, period_s, part in (("fast.csv", 2, slice(300)), ("slow.csv", 40, slice(15, None))):
        time, columns = plateaus(TWO, period_s=period_s)
        await importer.store({name: csv_bytes(time[part], {tag: column[part] for tag, column in columns.items()})})
    result = await importer.call("GET", f"{await named_test(importer, 1200)}/result")
    assert values(result["levels"], "loss_power_on") == pytest.approx([LOSS_W] * 2)


async def test_the_list_follows_a_log_that_is_too_slow_for_the_worker(importer, engine):
    time, columns = plateaus(TWO, seconds=1800, period_s=180)
    wrong = await importer.store({"log.csv": csv_bytes(time, columns | {"t_amb": 20.0, "wind": 9.0})})
    test = await named_test(importer, 3600)
    await catch_up(engine)
    assert (await importer.call("GET", test))["extents"]["wind"]["max"] == pytest.approx(9)
    await importer.undo(wrong)
    await importer.store({"log.csv": csv_bytes(time, columns)})
    await catch_up(engine)
    assert (await importer.call("GET", test))["extents"]["wind"]["max"] == 0


async def test_values_that_pair_with_an_undone_level_are_pending(importer, api, engine, stored):
    time, columns = plateaus(TWO, seconds=1200, period_s=5)
    low = await importer.store({"low.csv": csv_bytes(time[:100], {tag: x[:100] for tag, x in columns.items()})})
    await store(engine, stored, time, columns, first=T0 + 1200)
    await catch_up(engine)
    later = between(T0 + 2000, T0 + 2010)

    async def exported():
        response = await api.get(f"{PLANT}/export", params={**later, "kpis": "loss_power_on", "format": "csv"})
        return pd.read_csv(io.BytesIO(response.content))["loss_power_on [W]"]

    assert (await exported()).tolist() == pytest.approx([LOSS_W] * 10)
    await importer.undo(low)
    assert (await exported()).isna().all()
    assert (await fetch(api, "/kpis/series", **later))["pending"]
    await catch_up(engine)
    assert not (await fetch(api, "/kpis/series", **later))["pending"]


async def test_levels_from_before_a_calibration_are_pending(importer, api, engine, stored):
    await store(engine, stored, *plateaus(TWO, period_s=5))
    await catch_up(engine)
    record = {"instrument": "flow", "valid_from": to_datetime(T0 - 60).isoformat(), "gain": 1.05}
    await importer.call("POST", "/calibrations", 201, json=record)
    assert (await fetch(api, "/levels", **between(T0, T0 + 1200)))["pending"]
    await catch_up(engine)
    found = await fetch(api, "/levels", **between(T0, T0 + 1200))
    assert not found["pending"]
    assert values(found["items"], "thermal_power") == pytest.approx([1.05 * power_w for power_w in POWERS_W])


async def test_a_changed_unit_is_named_as_the_cause_of_recomputing(api, engine, stored, plant):
    await store(engine, stored, *plateaus(TWO, period_s=60))
    await register(engine, changed(plant, tags={"flow": {"role": "flow", "unit": "t/h"}}))
    assert "flow in t/h instead of kg/s" in (await fetch(api, "/recomputation"))["cause"]
