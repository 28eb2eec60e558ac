from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from heliowatch.cli.demo_examples import _truth, finished_tests, name_tests
from heliowatch.cli.demo_history import Past, store_history
from heliowatch.cli.demo_stage import Stage, sunny_zone_h
from heliowatch.storage import plants
from heliowatch_simulators import history
from tests.support.history import register
from tests.support.recordings import T0

PORTS = {"hpms2": 1, "solar_two": 2, "trough_field": 3}
pytestmark = pytest.mark.parametrize("backend", ["embedded"])


@pytest.mark.parametrize(
    ("example", "period_s", "cases", "levels"),
    [("hpms2", 5, [(290, 340), (545, 585)], 12), ("solar_two", 10, [(295, 551)], 8)],
)
async def test_the_demo_makes_a_finished_test_at_each_temperature_case_once(
    engine, api, example, period_s, cases, levels
):
    stage = Stage(PORTS, Path("frames"), T0)
    async with engine.begin() as connection:
        stored = await plants.register(connection, stage.plant(example))
        for test in finished_tests(T0, example):
            past = history.record(stage.simulation(stored.plant, test.start - 300), test.end, period_s, 60)
            await store_history(connection, stored, past)
            await name_tests(connection, stored, stage, past)
            next_week = replace(past, time=past.time + 7 * 86_400)
            await name_tests(connection, stored, replace(stage, started=T0 + 7 * 86_400), next_week)
    found = (await api.get(f"/api/v1/plants/{example}/tests")).json()["items"]
    assert [(test["levels"], test["saved_results"]) for test in found] == [(levels, 1)] * len(cases)
    for test, case in zip(found, cases, strict=True):
        assert (test["extents"]["t_in"]["min"], test["extents"]["t_out"]["max"]) == pytest.approx(case, abs=2)
        assert test["extents"]["efficiency_power_on"]["min"] > 0.7
        assert test["extents"]["efficiency_semi_analytical"]["min"] > 0.7


@pytest.mark.parametrize("example", ["hpms2", "solar_two"])
async def test_the_history_reaches_the_finished_tests_and_goes_on_where_a_start_stopped(engine, example):
    for live in range(T0, T0 + 3600, 601):
        stage = Stage(PORTS, Path("frames"), live)
        stored = await register(engine, stage.plant(example))
        recent, *older = Past("", stage, [stored], {example: None}).pieces(stored, live)
        assert live - 10 <= recent.end < live
        assert all(piece.end == newer.start for newer, piece in pairwise([recent, *older]))
        assert older[-1].start < min(test.start for test in finished_tests(live, example))
        gap, *rest = Past("", stage, [stored], {example: (recent.start + 1, live)}).pieces(stored, live + 100)
        assert (gap.start, rest[0].end) == (live - live % (5 if example == "hpms2" else 10), recent.start)


async def test_a_projection_is_whole_although_an_earlier_start_has_written_the_end_of_its_test(engine):
    stage = Stage(PORTS, Path("frames"), T0, zone_h=1)
    stored = await register(engine, stage.plant("trough_field"))
    for end in (T0 + 100, T0 + 400):
        past = history.record(stage.simulation(stored.plant, T0 - 10), end, 10, 30)
        assert [truth.time - T0 for truth in _truth(stage, stored, past, T0, T0 + 300)] == list(range(10, 301, 10))


async def test_the_trough_has_two_whole_days_and_an_acceptance_test_on_them(engine, api, tmp_path):
    stage = Stage(PORTS, tmp_path, T0, zone_h=sunny_zone_h(T0, tmp_path / "zone"))
    async with engine.begin() as connection:
        stored = await plants.register(connection, stage.plant("trough_field"))
    past = Past("", stage, [stored], {stored.id: None})
    _, older = past.pieces(stored, T0)
    await past.write(engine, older)
    (entry,) = (await api.get("/api/v1/plants/trough_field/acceptance")).json()["items"]
    result = (await api.get(f"/api/v1/plants/trough_field/tests/{entry['test']['id']}/acceptance/result")).json()
    energy, short = result["energy_test"], result["short_test"]
    assert [(day["date"], day["coverage"]) for day in energy["days"]] == [("2026-06-19", 1), ("2026-06-20", 1)]
    total = energy["total"]["comparison"]
    assert 0 < abs(total["measured"]["value"] - total["projected"]["value"]) < total["measured"]["U95"]
    assert (total["verdict"], short["power"]["verdict"], short["efficiency"]["verdict"]) == ("pass",) * 3
