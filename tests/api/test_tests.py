import re
import tomllib

import numpy as np
import pytest
from sqlalchemy import text

from heliowatch.clock import to_datetime
from heliowatch.plant.template import new_plant_file
from heliowatch.storage import plants
from tests.support.level_tables import levels_csv, stated_levels
from tests.support.recordings import T0, catch_up, changed, plateaus, store, uniform_frames
from tests.support.references import COLD, HOT

TESTS = "/api/v1/plants/hpms2/tests"
LEVELS = "/api/v1/plants/hpms2/levels"
STEPS = [COLD[0], COLD[5], COLD[1], COLD[4]]
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


def at(seconds):
    return to_datetime(T0 + seconds).isoformat()


async def get(api, path, **parameters):
    response = await api.get(path, params=parameters)
    assert response.status_code == 200, response.text
    return response.json()


async def post(api, path, **body):
    response = await api.post(path, json=body)
    assert response.is_success, response.text
    return response.json()


async def create(api, **body):
    return f"{TESTS}/{(await post(api, TESTS, **{'name': 'A test', **body}))['id']}"


def by_equation_3(*pairs):
    """The paper's equation 3, on enthalpy rises from Zavoico's heat capacity."""
    rise_j_kg = 1443 * 50 + 0.086 * (340**2 - 290**2)
    ratios = [high.flux_kw_m2 / low.flux_kw_m2 for high, low in pairs]
    excess = sum(high.flow_kg_s - ratio * low.flow_kg_s for (high, low), ratio in zip(pairs, ratios, strict=True))
    return rise_j_kg * excess / (sum(ratios) - len(pairs))


def loss_w(result):
    return result["levels"][0]["kpis"]["loss_power_on"]["value"]


@pytest.fixture
async def cold(engine, stored, api, clock):
    time, columns = plateaus(STEPS, period_s=5)
    await store(engine, stored, time, columns, uniform_frames(time))
    clock.now = lambda: T0 + 86_400.0
    return await create(api, start=at(0), end=at(2400))


@on_both_databases
async def test_a_result_has_the_reference_fluxes_and_does_not_wait_for_the_worker(engine, api, cold):
    assert (await get(api, cold))["analysing"]
    result = await get(api, f"{cold}/result")
    assert result["provisional"] is None
    for level, row in zip(result["levels"], STEPS, strict=True):
        assert level["incident_flux"]["power_on_corrected"]["value"] == pytest.approx(row.flux_kw_m2 * 1e3, rel=1e-3)
        for name, lines in level["budgets"].items():
            assert [line["u"] for line in lines] == sorted((line["u"] for line in lines), reverse=True)
            assert 2 * np.hypot.reduce([line["u"] for line in lines]) == pytest.approx(level["kpis"][name]["U95"])
            assert 2 * np.hypot.reduce([line["u_independent"] for line in lines]) == pytest.approx(
                level["U95_independent"][name]
            )
    assert [(pair["high"], pair["low"]) for pair in result["pairs"]] == [(2, 1), (2, 3), (4, 1), (4, 3)]
    assert result["pairs"][0]["loss"]["value"] == pytest.approx(by_equation_3((COLD[5], COLD[0])))
    await catch_up(engine)
    assert not (await get(api, cold))["analysing"]


async def test_a_range_that_has_not_ended_is_provisional_and_an_empty_one_says_so(stored, api):
    result = await get(api, await create(api, start=at(-60), end=at(60)) + "/result")
    assert "not ended" in result["provisional"]
    assert "no values for flow" in result["notes"][0]
    assert (await api.get(f"{TESTS}/1/report")).status_code == 200


async def test_exclusions_change_the_loss_as_equation_3_says(api, cold):
    made = await post(api, f"{cold}/exclusions", level=at(1500), reason="Washing")
    result = await get(api, f"{cold}/result")
    assert [level["excluded"] for level in result["levels"]] == [None, None, "Washing", None]
    assert result["levels"][2]["kpis"]["efficiency_semi_analytical"]["value"] is None
    assert loss_w(result) == pytest.approx(by_equation_3((COLD[5], COLD[0]), (COLD[4], COLD[0])))

    await post(api, f"{cold}/exclusions", level=at(300), paired_with=at(900), reason="Aim points moved")
    assert loss_w(await get(api, f"{cold}/result")) == pytest.approx(by_equation_3((COLD[4], COLD[0])))
    await post(api, f"{cold}/exclusions", level=at(2100), paired_with=at(300), reason="So did these")
    assert "Every pair" in (await get(api, f"{cold}/result"))["levels"][0]["kpis"]["loss_power_on"]["reason"]

    assert (await api.delete(f"{cold}/exclusions/{made['id']}")).status_code == 204
    assert loss_w(await get(api, f"{cold}/result")) == pytest.approx(
        by_equation_3((COLD[5], COLD[1]), (COLD[4], COLD[1]))
    )


async def test_an_exclusion_follows_its_level_and_says_when_it_has_none(engine, plant, api, cold):
    before = (await get(api, f"{cold}/result"))["levels"][1]
    await post(api, f"{cold}/exclusions", level=before["start"], reason="Cloud")
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, steady={"duration_s": 240}))
    await api.patch(cold, json={"start": at(590)})
    moved = (await get(api, f"{cold}/result"))["levels"][0]
    assert moved["start"] > before["start"]
    assert moved["excluded"] == "Cloud"

    await api.patch(cold, json={"start": at(1200)})
    result = await get(api, f"{cold}/result")
    assert result["exclusions"][0]["lapsed"]
    assert "Cloud" in result["warnings"][0]
    assert "No level matches now" in (await api.get(f"{cold}/report")).text
    await api.patch(cold, json={"start": at(0)})
    assert (await get(api, f"{cold}/result"))["exclusions"][0]["levels"] == [2]


async def test_a_saved_result_stays_as_it_was_and_says_what_would_change(engine, stored, plant, api, cold):
    await post(api, f"{cold}/exclusions", level=at(1500), reason="Washing")
    saved = f"{cold}/saved/{(await post(api, f'{cold}/saved', note='Sent'))['number']}"
    kept = [(await api.get(path)).content for path in (saved, f"{saved}/report")]
    assert await get(api, f"{saved}/changes") == {"changed": False, "causes": [], "differences": [], "edits": []}

    await api.delete(f"{cold}/exclusions/1")
    changes = await get(api, f"{saved}/changes")
    assert (changes["changed"], len(changes["edits"])) == (False, 1)

    time, columns = plateaus(STEPS[:1], period_s=5)
    await store(engine, stored, time + 2.5, {"flow": columns["flow"] * 1.004})
    changes = await get(api, f"{saved}/changes")
    assert changes["causes"] == ["flow: 600 samples in the range, where there were 480."]
    assert any(re.search(r"fluid: .* level 1, from 238\.\d+ ± .* to 239\.", each) for each in changes["differences"])

    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, receiver={"absorptance": 0.91}))
    assert "receiver.absorptance went from 0.93 to 0.91." in (await get(api, f"{saved}/changes"))["causes"]

    async with engine.begin() as connection:
        await connection.execute(text("DELETE FROM samples"))
    assert "Level 4 would no longer be found." in (await get(api, f"{saved}/changes"))["differences"]
    assert [(await api.get(path)).content for path in (saved, f"{saved}/report")] == kept
    assert (await api.delete(cold)).status_code == 409
    assert (await api.delete(cold, params={"with_saved": True})).status_code == 204


async def test_the_calibration_records_in_force_are_reported_and_explain_a_change(engine, plant, api, cold):
    await post(api, f"{cold}/saved")
    records = [
        {"instrument": "flow", "valid_from": at(-9e6), "gain": 1.05, "certificate": "Superseded"},
        {"instrument": "flow", "valid_from": at(-9e5), "gain": 1.01, "certificate": "PTB 17", "due": "2026-06-20"},
        {"instrument": "flow", "valid_from": at(9e5), "gain": 0.98, "certificate": "Afterwards"},
    ]
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, calibrations=records))
    changes = await get(api, f"{cold}/saved/1/changes")
    assert changes["causes"][1:] == ["New calibration record: flow from 2026-06-11 00:00:00 UTC, gain 1.01, offset 0."]
    assert re.search(r"level 2, from 706.1 ± \S+ to 713.2 ±", changes["differences"][0])
    page = (await api.get(f"{cold}/report")).text
    assert re.findall("Superseded|PTB 17|overdue|Afterwards", page) == ["PTB 17", "overdue"]


async def test_searching_and_filtering(engine, stored, api, cold):
    await create(api, name="Hot 100%", notes="New Pyromark", start=at(7200), end=at(8400))
    time, columns = plateaus([HOT[0], HOT[4]], period_s=5, wind_m_s=6.0)
    await store(engine, stored, time + 7200, columns)

    async def names(**wanted):
        return [test["name"] for test in (await get(api, TESTS, **wanted))["items"]]

    assert await names() == ["Hot 100%", "A test"]
    assert await names(search="pyromark HOT") == await names(search="%") == ["Hot 100%"]
    assert await names(t_in_min=500) == await names(wind_min=5) == await names(start=at(3000)) == ["Hot 100%"]
    assert await names(flux_min=550e3) == await names(wind_max=0) == await names(end=at(3000)) == ["A test"]
    assert await names(flux_min=300e3, flux_max=380e3) == await names(search="\0") == []
    await post(api, f"{cold}/exclusions", level=at(900), reason="Cloud")
    assert await names(flux_min=550e3) == []


async def test_a_table_of_levels_is_read_kept_and_edited(stored, api):
    read = (await api.post(f"{LEVELS}/table", content=levels_csv(COLD + HOT).encode("cp1252"))).json()
    assert "Max wall" in read["notes"][-1]
    unstored = await post(api, f"{LEVELS}/analysis", levels=read["levels"], min_ratio=2)
    test = await create(api, levels=read["levels"], min_ratio=2)
    assert (await get(api, f"{test}/result"))["levels"] == unstored["levels"]
    assert loss_w(unstored) == pytest.approx(12_735, abs=0.5)
    await post(api, f"{test}/exclusions", level=2, reason="Doubtful")
    await post(api, f"{test}/saved")
    assert not (await get(api, f"{test}/saved/1/changes"))["changed"]
    assert (await get(api, test))["levels"] == 10


async def test_a_report_says_where_the_load_correction_comes_from(engine, plant, api):
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, power_on={"load_slopes": []}))
    test = await create(api, levels=stated_levels([COLD[0], COLD[5]]))
    assert (await get(api, f"{test}/result"))["levels"][0]["kpis"]["loss_power_on_corrected"]["value"]
    assert "the corrected result takes it from the tube model" in (await api.get(f"{test}/report")).text


async def test_placeholder_uncertainties_are_warned_of(engine, plant, api):
    note = tomllib.loads(new_plant_file("new", "opcua", "opc.tcp://plc:4840", camera=False))["uncertainty"]["note"]
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, uncertainty={"note": note}))
    result = await get(api, await create(api, levels=stated_levels(COLD[:1])) + "/result")
    assert "rests on placeholders" in result["warnings"][0]


async def test_users_text_stays_text_in_a_report_that_needs_nothing_else(api, cold):
    markup = "<b id=x>{{ 7*7 }}</style>"
    await api.patch(cold, json={"name": markup, "notes": markup})
    await post(api, f"{cold}/exclusions", level=at(1500), reason=markup)
    await post(api, f"{cold}/saved", note=markup)
    page = (await api.get(f"{cold}/saved/1/report")).text
    assert page.count("&lt;b id=x&gt;{{ 7*7 }}&lt;/style&gt;") == 5
    assert not re.search(r"<b id|<script|https?:|src=|url\(", page)
    assert "Simulated plant" in page


async def test_bad_input_is_refused_with_its_cause(api, cold):
    whole = {"name": "x", "start": at(0), "end": at(60)}
    for path, body, cause in [
        (TESTS, whole | {"name": " "}, "name"),
        (TESTS, whole | {"notes": "a\0b"}, "control characters"),
        (TESTS, whole | {"end": at(0)}, "before end"),
        (TESTS, whole | {"end": at(32 * 86_400)}, "31 days"),
        (TESTS, whole | {"end": "2026-06-21T12:00"}, "offset"),
        (TESTS, whole | {"min_ratio": 1}, "min_ratio"),
        (TESTS, whole | {"levels": stated_levels(COLD)}, "either"),
        (TESTS, {"name": "x", "levels": stated_levels(COLD, flux=350)}, "Level 1 has flux = 350 W/m2"),
        (TESTS, {"name": "x", "levels": stated_levels(COLD, flow=1e308)}, "Level 1 has flow"),
        (TESTS, {"name": "x", "levels": stated_levels(COLD, t_wall=653)}, "t_wall"),
        (TESTS, {"name": "x", "levels": stated_levels(COLD, t_in="NaN")}, "finite"),
        (f"{cold}/exclusions", {"level": at(300), "reason": ""}, "reason"),
        (f"{cold}/exclusions", {"level": 1, "reason": "x"}, "a time within it"),
        (f"{cold}/exclusions", {"level": at(600), "reason": "x"}, "no level at"),
        (f"{cold}/exclusions", {"level": at(300), "paired_with": at(1500), "reason": "x"}, "do not form a pair"),
        (f"{LEVELS}/table", {}, "The file"),
    ]:
        response = await api.post(path, json=body)
        assert (response.status_code, cause in response.text) == (422, True), response.text
    for path, status in [(f"{TESTS}/{10**30}", 422), (f"{TESTS}/9/result", 404), (f"{cold}/saved/9/report", 404)]:
        assert (await api.get(path)).status_code == status
    assert (await api.get(TESTS, params={"wind_min": "nan"})).status_code == 422
    assert (await get(api, TESTS))["total"] == 1
