"""A trough field through the database, the worker and REST."""

import io

import pandas as pd
import pytest
from fastapi.routing import iter_route_contexts

from heliowatch.clock import to_datetime
from heliowatch.storage import plants
from tests.support.fields import APERTURE_M2, POWER_W, during, field, log
from tests.support.recordings import T0, catch_up, store

FIELD = field()
EFFICIENCY = POWER_W / 950 / APERTURE_M2


@pytest.fixture
def backend():
    return "embedded"


def minutes(first, last):
    return {"start": to_datetime(T0 + 60 * first).isoformat(), "end": to_datetime(T0 + 60 * last).isoformat()}


@pytest.fixture
async def trough(engine):
    async with engine.begin() as connection:
        return await plants.register(connection, FIELD)


@pytest.fixture
def get(api):
    async def get(path, status=200, **parameters):
        response = await api.get(f"/api/v1/plants/field{path}", params=parameters)
        assert response.status_code == status, response.text
        return response.json() if "json" in response.headers["content-type"] else response.text

    return get


async def test_runs_are_the_same_however_the_data_arrives(engine, trough, get, clock):
    data = log(FIELD, 30, flow=during(12.5, 99, 1000, 1200))
    for first, last in ((21, 26.1), (0, 11), (11, 21)):
        await store(engine, trough, *data, first=T0 + 60 * first, last=T0 + 60 * last)
        await catch_up(engine)
    clock.time = T0 + 26 * 60 + 6
    latest, progress = await get("/kpis/latest"), await get("/runs/progress")
    assert list(latest["kpis"]) == ["thermal_power", "efficiency", "incident_power", "parasitic_power"]
    assert (latest["steady"], latest["kpis"]["efficiency"]["value"]) == (True, pytest.approx(EFFICIENCY / 1.2))
    assert ("flux" in latest["conditions"], latest["conditions"]["ani"]["value"]) == (False, 950)
    assert (progress["phase"], progress["run_done_s"], progress["pre_test_done_s"]) == ("valid", 480, 300)
    assert {check["met"] for check in progress["criteria"]} == {True}
    budget = (await get("/kpis/budgets"))["budgets"]["efficiency"]
    assert budget["u_systematic"] == pytest.approx(latest["kpis"]["efficiency"]["u"])

    await store(engine, trough, *data, first=T0 + 60 * 26.1)
    await catch_up(engine)
    clock.time = T0 + 7200
    found = await get("/runs")
    assert [{key: run[key] for key in ("start", "end")} for run in found["items"]] == [minutes(5, 12), minutes(18, 28)]
    assert found["items"][0]["kpis"]["thermal_power"]["value"] == pytest.approx(POWER_W)
    assert (found["repeatability"]["passed"], found["pending"]) == (False, False)
    period = await get("/runs/period", **minutes(18, 28))
    assert (period["valid"], period["kpis"]) == (True, found["items"][1]["kpis"])
    stale = await get("/runs/progress")
    assert (stale["phase"], stale["run_done_s"], stale["reason"][:11]) == ("waiting", 0, "No data for")


async def test_history_exports_and_tests_have_only_the_fields_kpis(engine, trough, api, get, clock):
    await store(engine, trough, *log(FIELD, 20))
    await catch_up(engine)
    clock.time = T0 + 7200
    series = await get("/kpis/series", **minutes(2, 20), step_s=60)
    assert series["kpis"].keys() == {"thermal_power", "efficiency", "incident_power", "parasitic_power"}
    assert series["kpis"]["efficiency"]["value"] == pytest.approx([EFFICIENCY] * 18)
    (day,) = (await get("/kpis/daily", **minutes(0, 20)))["items"]
    assert day["efficiencies"]["efficiency"]["value"] == pytest.approx(EFFICIENCY)
    incident = day["energies"]["incident_power"]
    assert incident["value"] == pytest.approx(950 * APERTURE_M2 * incident["covered_s"])
    table = pd.read_csv(io.StringIO(await get("/export", **minutes(2, 20), step_s=60)))
    assert table["efficiency [1]"].tolist() == pytest.approx([EFFICIENCY] * 18)
    assert not [name for name in table if "loss" in name]

    made = (await api.post("/api/v1/plants/field/tests", json={"name": "Power test", **minutes(0, 20)})).json()
    assert (made["levels"], made["extents"]["efficiency"]["max"]) == (2, pytest.approx(EFFICIENCY))
    result = await get(f"/tests/{made['id']}/result")
    assert (result["repeatability"]["passed"], result["pairs"]) == (True, [])
    assert result["levels"][0]["u_systematic"]["thermal_power"] == pytest.approx(6464.5e3, rel=1e-4)
    assert (await get(f"/tests/{made['id']}/monte-carlo"))["trusted"]


async def test_no_run_says_why(engine, trough, get, clock):
    assert (await get("/runs"))["notes"][0].startswith("No data was recorded")
    await store(engine, trough, *log(FIELD, 20, t_out=lambda minute: 380 + minute / 2))
    await catch_up(engine)
    clock.time = T0 + 7200
    assert (await get("/runs"))["notes"][1].endswith("Outlet drifted by over 1 K in 5 min.")
    criteria = {each["name"]: each for each in (await get("/runs/rejections", **minutes(0, 20)))["criteria"]}
    assert criteria["t_out_drift"]["alone_s"] > 900
    assert criteria["t_out_variability"]["rejected_s"] == 0


async def test_what_is_for_the_other_kind_is_refused_with_a_sentence(trough, stored, api, get):
    for path in ("/levels", "/plan/inputs"):
        assert "trough field" in (await get(path, 422))["detail"]
    for path in ("/kpis/series", "/kpis/daily"):
        assert "does not apply to a trough" in (await get(path, 422, names="loss_power_on"))["detail"]
    assert "after its start" in (await get("/runs/period", 422, **minutes(0, 3000)))["detail"]
    for path in ("runs", "runs/progress", "runs/period", "runs/rejections", "export?kpis=efficiency"):
        response = await api.get(f"/api/v1/plants/hpms2/{path}")
        assert (response.status_code, "tower" in response.json()["detail"]) == (422, True)
    paths = [route.path_format for route in iter_route_contexts(api._transport.app.routes) if route.methods == {"GET"}]
    of_a_plant = [path for path in paths if path.count("{") == 1 and "{plant}" in path]
    assert len(of_a_plant) > 30
    for path in of_a_plant:
        assert (await api.get(path.replace("{plant}", "field"))).status_code < 500, path
