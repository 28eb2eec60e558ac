import pytest

from heliowatch.cli.demo_history import Past, finished_tests
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0, store


@pytest.mark.parametrize("backend", ["embedded"])
async def test_the_demo_makes_a_finished_test_at_each_temperature_case_once(engine, stored, plant, api):
    for test in finished_tests(T0):
        past = history.record(Simulation(plant, scenarios.demo(T0), test.start - 300), test.end, 5, 60)
        await store(engine, stored, past.time, past.tags, past.frames)
    for started in (T0, T0 + 7 * 86_400):
        async with engine.begin() as connection:
            await Past("", stored, started, None, None).name_tests(connection, started - 48 * 3600, started)
    found = (await api.get("/api/v1/plants/hpms2/tests")).json()["items"]
    assert [(test["levels"], test["saved_results"]) for test in found] == [(12, 1), (12, 1)]
    for test, case in zip(found, [(290, 340), (550, 590)], strict=True):
        assert (test["extents"]["t_in"]["min"], test["extents"]["t_out"]["max"]) == pytest.approx(case, abs=2)
        assert test["extents"]["efficiency_power_on"]["min"] > 0.7
        assert test["extents"]["efficiency_semi_analytical"]["min"] > 0.7
