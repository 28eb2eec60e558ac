import re

import pytest

from heliowatch.api import outcomes
from heliowatch_dashboard.acceptance import results
from heliowatch_dashboard.theme import THEMES
from tests.support.acceptance import HOUR, MIDNIGHT, POWER_W, at, field_log, guideline_field, projection_csv
from tests.support.history import register
from tests.support.level_tables import stated_levels
from tests.support.recordings import T0, plateaus, store, uniform_frames
from tests.support.references import COLD

TEST = "/api/v1/plants/field/tests/1"
ACCEPT = f"{TEST}/acceptance"
START, END = MIDNIGHT + 9 * HOUR + 1800, MIDNIGHT + 12 * HOUR + 1800
RULE = {"rule": "at_least", "tolerance_percent": 1, "model_U95_percent": 2}
TERMS = {"short_test": {"power": RULE, "efficiency": RULE}, "energy_test": {"energy": RULE}}


@pytest.fixture
def backend():
    return "embedded"


async def call(api, method, path, **more):
    response = await api.request(method, path, **more)
    assert response.is_success, response.text
    return response.json() if "json" in response.headers.get("content-type", "") and response.content else response.text


async def attach(api, power_mw, path=ACCEPT, **more):
    query = {"stamps": "start", "efficiency_column": "eta", "name": "model.csv"}
    return await call(
        api, "PUT", f"{path}/projection", params=query, content=projection_csv(START, END, power_mw, **more)
    )


def verdicts(result):
    short = result["short_test"]
    return (
        short["power"]["verdict"],
        short["efficiency"]["verdict"],
        result["energy_test"]["total"]["comparison"]["verdict"],
    )


def text_of(page):
    return " ".join(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S).split())


@pytest.fixture
async def field(engine, api, clock):
    stored = await register(engine, guideline_field())
    await store(engine, stored, *field_log(START, END, period_s=30))
    clock.now = lambda: END + 86_400.0
    await call(api, "POST", "/api/v1/plants/field/tests", json={"name": "Handover", "start": at(START), "end": at(END)})
    return stored


async def test_from_a_range_to_a_verdict_that_stays_as_it_was_saved(engine, api, field):
    bare = await call(api, "GET", f"{ACCEPT}/result")
    assert bare["energy_test"]["total"]["energy"]["value"] == pytest.approx(2 * HOUR * POWER_W, rel=1e-3)
    assert (verdicts(bare), bare["short_test"]["power"]["reason"]) == ((None,) * 3, "No projection is attached.")
    await attach(api, 309)
    assert verdicts(await call(api, "GET", f"{ACCEPT}/result")) == (None,) * 3

    await call(api, "PUT", f"{ACCEPT}/terms", json=TERMS)
    pause = {"start": at(MIDNIGHT + 11 * HOUR), "end": at(MIDNIGHT + 11 * HOUR + 60), "reason": "Turbine trip"}
    await call(api, "POST", f"{ACCEPT}/suspensions", json=pause)
    await call(api, "POST", f"{ACCEPT}/saved")
    saved, report = [await call(api, "GET", f"{ACCEPT}/saved/1{part}") for part in ("", "/report")]
    runs = saved["short_test"]["runs"]
    assert "No run may fail." in report
    assert [run["start"] for run in saved["short_test"]["analysis"]["levels"]] == [run["start"] for run in runs]
    assert verdicts(saved) == ("pass",) * 3  # 306.5 MW is 99.2 % of 309
    assert {run["left_out"] for run in runs} == {None, "Suspended: Turbine trip"}
    assert runs[0]["power"]["projected"] == {"value": 309e6, "unit": "W", "u": 3.09e6, "U95": 6.18e6, "reason": None}
    assert saved["energy_test"]["total"]["comparison"]["projected"]["value"] == 309e6 * (2 * HOUR - 60)
    assert not (await call(api, "GET", f"{ACCEPT}/saved/1/changes"))["changed"]

    await attach(api, 310, efficiency=0.77)
    assert verdicts(await call(api, "GET", f"{ACCEPT}/result")) == ("fail",) * 3
    changes = await call(api, "GET", f"{ACCEPT}/saved/1/changes")
    assert changes["causes"] == ["The test's projection has been changed since."]
    assert "The energy test would go from pass to fail." in changes["differences"]
    assert await call(api, "GET", f"{ACCEPT}/saved/1/report") == report
    (entry,) = (await call(api, "GET", "/api/v1/plants/field/acceptance"))["items"]
    assert (entry["rules"], entry["saved_results"]) == (["power", "efficiency", "energy"], 1)
    assert [(await api.delete(path)).status_code for path in (TEST, ACCEPT)] == [409, 409]
    await call(api, "DELETE", ACCEPT, params={"with_saved": True})
    assert (await call(api, "GET", "/api/v1/plants/field/acceptance"))["items"] == []


async def test_an_outlier_is_set_aside_only_if_the_plant_allows_as_many(engine, api, clock):
    time, columns = field_log(START, END, period_s=30)
    columns["flow"][time >= MIDNIGHT + 11 * HOUR + 2400] *= 0.8
    await store(engine, await register(engine, guideline_field()), time, columns)
    clock.now = lambda: END + 86_400.0
    await call(api, "POST", "/api/v1/plants/field/tests", json={"name": "x", "start": at(START), "end": at(END)})
    await call(api, "PUT", f"{ACCEPT}/terms", json=TERMS)
    await attach(api, 309)
    power = (await call(api, "GET", f"{ACCEPT}/result"))["short_test"]["power"]
    assert (power["failed"], power["verdict"], "do not repeat" in power["reason"]) == (1, None, True)
    await register(engine, guideline_field(runs=guideline_field().runs.model_dump() | {"max_outliers_percent": 20}))
    short = (await call(api, "GET", f"{ACCEPT}/result"))["short_test"]
    assert (short["power"]["verdict"], short["runs"][-1]["left_out"][:7]) == ("pass", "Outlier")


async def test_the_report_follows_the_guidelines_outline_and_users_text_stays_text(api, field):
    markup = "<b id=x>{{ 7*7 }}</style>"
    keys = (await call(api, "GET", ACCEPT))["terms"]["statements"]
    await call(api, "PUT", f"{ACCEPT}/terms", json=TERMS | {"statements": dict.fromkeys(keys, markup)})
    await call(api, "POST", f"{ACCEPT}/suspensions", json={"start": at(START), "end": at(START + 9), "reason": markup})
    await attach(api, 309, step_s=1800)
    page = await call(api, "GET", f"{ACCEPT}/report")
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "Scope and objective",
        "Definitions",
        "Testing methodology",
        "Testing procedure",
        "Data collection and analysis",
        "Appendices",
    ]
    assert page.count("&lt;b id=x&gt;{{ 7*7 }}&lt;/style&gt;") == len(keys) + 1
    assert not re.search(r"<b id|<script|https?:|src=|url\(", page)
    assert "step, 30 min, is longer than a run" in page
    assert "1200.0 kg/s × 255.44 kJ/kg = 306.53 MW" in page


async def test_a_troughs_own_report_has_the_rows_of_tables_6_1_and_6_3(api, field):
    await call(api, "POST", f"{TEST}/exclusions", json={"level": at(MIDNIGHT + 11 * HOUR + 99), "reason": "Washing"})
    await call(api, "POST", f"{TEST}/saved")
    page = text_of(await call(api, "GET", f"{TEST}/saved/1/report"))
    # Mean, b, s, sensitivity and b's contribution, in MW: the guideline has 255.4 and 2976 kW per unit.
    assert "Mass flow, kg/s 1200 12 — 0.255 3.1" in page
    assert "Outlet temperature, °C 393.0 1.0 — 2.98 3.0" in page
    assert "Mean heat capacity, kJ/kg/K 2.480 0.031" in page
    assert re.findall(r"U95, which is (\S+) %", page)[:2] == ["4.2", "5.0"]
    assert re.search(r"Run \d Washing", page)
    assert not re.search("(?i)level|pair|radiometer|absorptance|receiver", page)
    assert not (await call(api, "GET", f"{TEST}/saved/1/changes"))["changed"]


async def test_a_test_too_large_to_read_at_once_gives_the_same_runs(api, field, monkeypatch):
    await call(api, "PATCH", TEST, json={"start": at(MIDNIGHT - 600)})
    await attach(api, 309)
    whole = await call(api, "GET", f"{ACCEPT}/result")
    monkeypatch.setattr(outcomes, "MOST_SAMPLES_AT_ONCE", 10)
    by_day = await call(api, "GET", f"{ACCEPT}/result")
    assert by_day["short_test"]["runs"] == whole["short_test"]["runs"] != []
    assert "each day was searched on its own" in await call(api, "GET", f"{ACCEPT}/report")

    runs = whole["short_test"]["runs"]
    await call(api, "POST", f"{TEST}/exclusions", json={"level": runs[1]["end"], "reason": "Mirrors were washed"})
    assert (await call(api, "GET", TEST))["levels"] is None
    assert "Mirrors were washed" in await call(api, "GET", f"{TEST}/report")
    left_out = [run["left_out"] for run in (await call(api, "GET", f"{ACCEPT}/result"))["short_test"]["runs"]]
    assert left_out[:3] == [None, "Excluded: Mirrors were washed", None]


@pytest.mark.parametrize(("now", "counted_s"), [(START - 99, 0), (START + HOUR, HOUR)])
async def test_a_test_that_has_not_ended_has_no_verdict_and_no_gap_in_the_future(api, field, clock, now, counted_s):
    await call(api, "PUT", f"{ACCEPT}/terms", json=TERMS)
    await attach(api, 300)
    clock.now = lambda: now
    result = await call(api, "GET", f"{ACCEPT}/result")
    total = result["energy_test"]["total"]
    assert (verdicts(result), total["counted_s"], total["covered_s"]) == ((None,) * 3, counted_s, counted_s)
    assert "has not ended yet" in await call(api, "GET", f"{ACCEPT}/report")


async def test_a_range_without_data_gives_reasons_in_every_view(api, field):
    await call(api, "PATCH", TEST, json={"start": at(START - HOUR), "end": at(START - 600)})
    assert "There is no run" in await call(api, "GET", f"{TEST}/report")
    assert "Nothing was recorded" in await call(api, "GET", f"{ACCEPT}/report")
    empty = await call(api, "GET", f"{ACCEPT}/result")
    await call(api, "PUT", f"{ACCEPT}/terms", json={"energy_test": {"enabled": False}})
    assert "at least 1 valid run" in await call(api, "GET", f"{ACCEPT}/report")
    for result in (empty, await call(api, "GET", f"{ACCEPT}/result")):
        assert "No verdict" in str(results.body(result, THEMES["light"], True))


async def test_a_tower_is_compared_level_by_level_and_in_energy(engine, api, stored, clock):
    time, columns = plateaus([COLD[2], COLD[5]], seconds=900, period_s=5)
    await store(engine, stored, time, columns, uniform_frames(time))
    clock.now = lambda: T0 + 86_400.0
    tests = "/api/v1/plants/hpms2/tests"
    await call(api, "POST", tests, json={"name": "Tower", "start": at(T0), "end": at(T0 + 1800)})
    route, terms = f"{tests}/1/acceptance", TERMS | {"short_test": TERMS["short_test"] | {"max_failed_percent": 50}}
    assert "efficiency_method" in (await api.put(f"{route}/terms", json=terms)).text
    terms["short_test"]["efficiency_method"] = "semi_analytical"
    await call(api, "PUT", f"{route}/terms", json=terms)
    model = f"time,Q [kW],eta [%]\n{at(T0 + 900)},400,89\n{at(T0 + 1800)},800,99\n"
    await call(api, "PUT", f"{route}/projection", params={"stamps": "end", "efficiency_column": "eta"}, content=model)
    result = await call(api, "GET", f"{route}/result")
    first, second = result["short_test"]["runs"]
    # 406.56 kW is 5.431 kg/s from 290 to 340 °C by Zavoico's heat capacity.
    assert first["power"]["ratio"] == pytest.approx(406.56 / 400, rel=1e-4)
    assert (first["efficiency"]["projected"]["value"], second["efficiency"]["verdict"]) == (pytest.approx(0.89), "fail")
    assert verdicts(result) == ("pass", "pass", "fail")
    assert "1 of 2 levels pass" in str(results.body(result, THEMES["dark"], True))
    assert "1 of 2 levels pass" in await call(api, "GET", f"{route}/report")
    await call(api, "POST", tests, json={"name": "Table", "levels": stated_levels(COLD)})
    assert "needs a time range" in (await api.get(f"{tests}/2/acceptance/result")).text


async def test_bad_input_is_refused_with_its_cause_and_changes_nothing(api, field):
    pause = {"start": at(START), "end": at(START + 60), "reason": "x"}
    await call(api, "POST", f"{ACCEPT}/suspensions", json=pause)
    await attach(api, 300)
    before = await call(api, "GET", ACCEPT)
    for method, path, body, cause in [
        ("PUT", "terms", {"energy_test": {"energy": {"rule": "at_least"}}}, "with its tolerance"),
        ("PUT", "terms", {"energy_test": {"energy": {"rule": "overlap", "tolerance_percent": 0}}}, "model's U95"),
        ("PUT", "terms", {"energy_test": {"energy": RULE | {"tolerance_percent": "NaN"}}}, "tolerance_percent"),
        ("PUT", "terms", {"energy_test": {"daily_from": "18:00", "daily_to": "06:00"}}, "a later daily_to"),
        ("PUT", "terms", {"energy_test": {"enabled": False}, "short_test": {"enabled": False}}, "or both"),
        ("PUT", "terms", {"short_test": {"efficiency_method": "power_on"}}, "only to a tower"),
        ("PUT", "terms", {"statements": {"scope": "a\0"}}, "control characters"),
        ("POST", "suspensions", pause | {"reason": " "}, "reason"),
        ("POST", "suspensions", pause | {"end": at(START)}, "before end"),
        ("POST", "suspensions", pause | {"start": at(END), "end": at(END + 9)}, "outside the test"),
        ("POST", "suspensions", pause | {"start": at(START + 59)}, "overlaps suspension 1"),
        ("PUT", "projection", "", "empty"),
        ("PUT", "projection", "\0\1\2" * 99, "The projection"),
        ("PUT", "projection?stamps=end", "time,Q (MW)\n2019-06-21 10:00,1\n2019-06-21 11:00,1\n", "--ignore-year"),
        ("PUT", "projection?timezone=Mars", '"Time stamp",Q (MW)\n"Jun 21, 10:00 am",1\n', "not known"),
        ("POST", "projection/columns", "a,b\nc,d\n", "No rows"),
        ("DELETE", "suspensions/9", "", "no suspension"),
    ]:
        content = {"content": body} if isinstance(body, str) else {"json": body}
        response = await api.request(method, f"{ACCEPT}/{path}", **content)
        assert (response.is_client_error, cause in response.text) == (True, True), response.text
    assert await call(api, "GET", ACCEPT) == before
    assert "only to a tower" in (await api.patch(TEST, json={"min_ratio": 2})).text
