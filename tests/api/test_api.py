import re
from datetime import datetime

import numpy as np
import pytest
from sqlalchemy.ext.asyncio import create_async_engine

from heliowatch.clock import to_datetime
from heliowatch.storage.embedded import free_port
from tests.support.recordings import T0, catch_up, plateaus, store, uniform_frames
from tests.support.references import COLD

PLANT = "/api/v1/plants/hpms2"
END = T0 + 1199
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


def between(start, end):
    return {"start": to_datetime(start).isoformat(), "end": to_datetime(end).isoformat()}


@pytest.fixture
async def get(api, engine, stored, clock):
    """A client for a plant that has run at 280 and then at 600 kW/m2, ten minutes each."""
    time, columns = plateaus([COLD[1], COLD[5]])
    frames = uniform_frames(time)
    frames[T0 + 1180.0][1, 3] = 420
    await store(engine, stored, time, columns, frames)
    await catch_up(engine)
    clock.time = END + 0.5

    async def get(path, **parameters):
        response = await api.get(path if path.startswith("/api") else PLANT + path, params=parameters or None)
        assert response.status_code == 200, response.text
        return response.json()

    return get


async def test_latest_is_live_and_then_withheld(get, clock, engine, stored):
    latest = await get("/kpis/latest")
    assert datetime.fromisoformat(latest["time"]) == to_datetime(END)
    assert (latest["steady"], latest["stale"], latest["methods_agree"], latest["age_s"]) == (True, False, True, 0.5)
    power = latest["kpis"]["thermal_power"]
    assert power == {
        "value": pytest.approx(9.433 * 74_859),
        "unit": "W",
        "u": power["u"],
        "U95": 2 * power["u"],
        "reason": None,
    }
    assert latest["kpis"]["efficiency_power_on"]["value"] == pytest.approx(0.913, abs=1e-3)
    assert latest["conditions"]["flux"] == {"value": pytest.approx(600e3), "unit": "W/m2"}

    clock.time += 60
    latest = await get("/kpis/latest")
    assert (latest["steady"], latest["stale"], latest["methods_agree"]) == (False, True, None)
    for quantity in latest["kpis"].values():
        assert (quantity["value"], quantity["u"], quantity["U95"]) == (None, None, None)
        assert "No data for 60" in quantity["reason"]
    assert {(tag["value"], tag["quality"]) for tag in (await get("/tags"))["items"]} == {(None, "stale")}

    clock.time -= 3660
    latest = await get("/kpis/latest")
    assert (latest["stale"], latest["kpis"]["thermal_power"]["value"]) == (True, None)
    assert "ahead. Check the clocks" in latest["steady_reason"]

    clock.time += 3660 + 181 * 86_400
    assert "No data for 181 days." in (await get("/kpis/latest"))["steady_reason"]
    for kind in ("flux", "wall_temperature"):
        found = await get(f"/maps/{kind}/latest")
        assert found["values"] is None
        assert found["reason"]
    assert (await get("/frames/latest"))["stale"]
    assert (await get("/kpis/budgets"))["budgets"]["thermal_power"]["contributions"] == []

    await store(engine, stored, np.array([clock.time]), {"flow": np.array([5.0])})
    assert "check the worker" in (await get("/kpis/latest"))["steady_reason"]


@on_both_databases
async def test_series_page_without_loss_and_weigh_efficiency_by_energy(get):
    page = await get("/kpis/series", **between(T0 - 600, END + 1), step_s=1, limit=700)
    time, power, efficiency = [], [], []
    while True:
        time += page["time"]
        power += page["kpis"]["thermal_power"]["value"]
        efficiency += page["kpis"]["efficiency_semi_analytical"]["value"]
        if not page["next"]:
            break
        page = await get(page["next"])
    assert time == [to_datetime(second).isoformat() for second in range(T0 - 600, END + 1)]
    power, efficiency = np.array(power, float), np.array(efficiency, float)

    coarse = await get("/kpis/series", **between(T0 - 1200, END + 1), step_s=1200, names="efficiency_semi_analytical")
    (found,) = coarse["kpis"].values()
    assert found["value"] == [None, pytest.approx(np.nansum(power) / np.nansum(power / efficiency))]
    assert abs(found["value"][1] - np.nanmean(efficiency)) > 1e-3
    assert (found["min"][1], found["max"][1]) == pytest.approx((np.nanmin(efficiency), np.nanmax(efficiency)))
    assert found["reason"] == ["No data was recorded, or it has not been analysed yet.", None]
    assert coarse["steady_share"] == [None, pytest.approx(0.72, abs=0.02)]


@on_both_databases
async def test_tags(get):
    first = await get("/tags", limit=10)
    tags = {tag["name"]: tag for tag in first["items"] + (await get(first["next"]))["items"]}
    assert len(tags) == first["total"] == 18
    assert [tags["flux_1"][key] for key in ("value", "unit", "source_unit")] == [pytest.approx(600e3), "W/m2", "kW/m2"]

    series = await get("/tags/flow/series", **between(T0, T0 + 2400), step_s=1200)
    assert series["value"] == [pytest.approx((4.311 * 600 + 9.433 * 599.5) / 1199.5), None]
    assert (series["min"], series["max"]) == ([4.311, None], [9.433, None])

    page = await get("/tags/t_out_1/samples", **between(T0, T0 + 5), limit=3)
    rest = await get(page["next"])
    assert page["time"] + rest["time"] == [to_datetime(T0 + second).isoformat() for second in range(5)]
    assert (rest["value"], rest["quality"], rest["next"]) == ([340, 340], ["good", "good"], None)


async def test_levels_pair_across_pages_and_budgets_match_their_kpis(get):
    page = await get("/levels", limit=1)
    (low,), (high,) = page["items"], (await get(page["next"]))["items"]
    assert (low["paired_with"], high["paired_with"]) == ([high["start"]], [low["start"]])
    ratio = 600 / 280
    assert low["kpis"]["loss_power_on"]["value"] == pytest.approx(74_859 * (9.433 - ratio * 4.311) / (ratio - 1))
    alone = (await get("/levels", **between(T0 + 600, END)))["items"]
    assert [level["kpis"]["loss_power_on"]["value"] for level in alone] == [None]

    for kpis, found in (
        (low["kpis"], await get("/levels/budgets", level=low["start"])),
        ((await get("/kpis/latest"))["kpis"], await get("/kpis/budgets")),
    ):
        assert "plant file" in found["load_slope_origin"]
        for name, budget in found["budgets"].items():
            assert np.linalg.norm([line["u"] for line in budget["contributions"]]) == pytest.approx(kpis[name]["u"])


async def test_maps(get):
    wall, flux, frame = [await get(f"/{path}/latest") for path in ("maps/wall_temperature", "maps/flux", "frames")]
    assert wall["values"][1] == frame["values"][1] == [380, 380, 380, 420]
    assert wall["peak"] == pytest.approx({"x_m": 0.5888 * 7 / 8, "y_m": 2.2 * 6.5 / 8, "value": 420})
    assert (wall["unit"], wall["U95"], frame["shape"], frame["seen"]) == ("degC", 40, [8, 4], 1)
    assert flux["unit"] == "W/m2"
    assert flux["source"] == "ir"
    fitted = await get("/maps/flux/latest", source="radiometers")
    # The tube model loses some 4 kW more of 777 than the one-dimensional model that made these levels.
    assert np.array(fitted["values"]) == pytest.approx(600e3, rel=0.01)


async def test_a_plant_with_no_data_yet(api, stored):
    assert (await api.get("/api/v1/health")).json()["status"] == "ok"
    assert [plant["id"] for plant in (await api.get("/api/v1/plants")).json()["items"]] == ["hpms2"]
    latest = (await api.get(f"{PLANT}/kpis/latest")).json()
    assert (latest["time"], latest["steady"]) == (None, False)
    assert "No data has arrived yet" in latest["kpis"]["efficiency_power_on"]["reason"]
    for path in ("levels", "kpis/series", "kpis/budgets", "tags", "tags/flow/series", "maps/flux/latest", "sources"):
        assert (await api.get(f"{PLANT}/{path}")).status_code == 200


async def test_mistakes_get_a_sentence(api, stored):
    for path, status, words in [
        ("/api/v1/plants/hpms3/kpis/latest", 404, "The plants are: hpms2"),
        ("/api/v1/plants/a%00'b/kpis/latest", 404, "There is no plant"),
        (f"{PLANT}/tags/flo/series", 404, "no tag 'flo'"),
        (f"{PLANT}/frames/latest", 404, "no IR frame"),
        (f"{PLANT}/levels/budgets?level=2026-06-21T09:00:00Z", 404, "No level"),
        (f"{PLANT}/levels/budgets", 422, "level: Field required"),
        (f"{PLANT}/kpis/series?names=power", 422, "The KPIs are: thermal_power"),
        (f"{PLANT}/kpis/series?start=2026-06-21T09:00:00", 422, "start: expected ISO 8601 with an offset"),
        (f"{PLANT}/kpis/series?start=2026-06-21T09:00:00+02:00", 422, "%2B"),
        (f"{PLANT}/kpis/series?start=2030-01-01T00:00:00Z", 422, "start must be before end"),
        (f"{PLANT}/kpis/series?end=0001-01-01T00:00:00Z", 422, "end: expected a time from 1970"),
        (f"{PLANT}/kpis/series?limit=99999", 422, "limit: expected less than or equal to 5000"),
    ]:
        response = await api.get(path)
        assert (response.status_code, words in response.json()["detail"]) == (status, True), response.text


async def test_a_database_that_is_away(api):
    api._transport.app.state.engine = create_async_engine(f"postgresql+asyncpg://u@127.0.0.1:{free_port()}/x")
    response = await api.get("/api/v1/health")
    assert response.status_code == 503
    assert "The database does not answer" in response.json()["detail"]


async def test_the_schema_is_typed_and_the_docs_need_no_other_host(api):
    schema = (await api.get("/openapi.json")).json()
    for address, path in schema["paths"].items():
        for operation in path.values():
            for response in operation["responses"].values():
                assert response.get("content", {}).get("application/json", {}).get("schema") != {}, address
    assert schema["components"]["schemas"]["Quantity"]["examples"]
    links = re.findall(r'(?:src|href)="([^"]+)"', (await api.get("/docs")).text)
    assert len(links) == 3
    for link in links:
        assert link.startswith("/docs/")
        assert (await api.get(link)).status_code == 200
