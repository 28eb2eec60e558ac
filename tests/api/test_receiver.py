import numpy as np
import pytest
from sqlalchemy import delete, func, select

from heliowatch.clock import to_datetime
from heliowatch.storage import changes, health, plants, tables
from heliowatch_dashboard.live import maps as live_maps
from heliowatch_dashboard.receiver.looks import Look
from heliowatch_dashboard.receiver.tables import caption
from tests.support.health import constant, run
from tests.support.recordings import T0, catch_up, changed, store

PLANT, END = "/api/v1/plants/hpms2", T0 + 320


@pytest.fixture(scope="module")
def simulated(plant):
    return run(plant, constant(450))


@pytest.fixture
async def get(api, engine, stored, clock, simulated):
    _, recorded = simulated
    await store(engine, stored, recorded.time, recorded.tags, recorded.frames)
    clock.time = END + 0.5

    async def get(path, status=200, **parameters):
        response = await api.get(PLANT + path, params=parameters)
        assert response.status_code == status, response.text
        return response.json()

    return get


def iso(time):
    return to_datetime(time).isoformat()


async def test_what_is_stored_is_what_is_shown(get, engine, simulated):
    await catch_up(engine, health=True)
    now = await get("/receiver/health", maps="ir,film_temperature,camera")
    async with engine.connect() as connection:
        kept = await health.latest(connection, "hpms2", END)
    assert (now["time"], now["steady"], now["source"], kept.time) == (iso(END), True, "ir", END)
    for name, margin in now["margins"].items():
        worst = kept.margins[name]
        assert (margin["value"], margin["u"], margin["panel"]) == pytest.approx(
            (worst.reading.value, worst.reading.u, worst.panel)
        )
    film = now["margins"]["film_temperature"]
    assert (film["margin"], film["standing"]) == (pytest.approx(620 - film["value"]), "clear")
    assert np.max(now["maps"]["film_temperature"]["values"]) == pytest.approx(film["value"], abs=0.01)
    assert await get("/maps/film_temperature/latest") == now["maps"]["film_temperature"]
    assert await get("/maps/flux/latest") == now["flux"]["ir"]
    assert now["flux"]["ir"]["concentration_ratio"] == pytest.approx(450e3 / 900, rel=0.01)
    assert now["flux"]["radiometers"]["values"] is None
    (profile,) = now["profiles"]
    assert profile["values"]["freezing"][:: len(profile["panel"]) - 1] == pytest.approx([290, 340], abs=0.4)
    assert profile["values"]["pressure_drop"][-1] == pytest.approx(now["margins"]["pressure_drop"]["value"])

    series = await get("/receiver/series", start=iso(END - 20), end=iso(END + 20), step_s=5)
    trend = series["trends"]["film_temperature"]
    assert (trend["value"][4], trend["U95"][4]) == pytest.approx((film["value"], film["U95"]))
    assert (trend["value"][5], "No data" in trend["reason"][5]) == (None, True)
    whole = (await get("/receiver/series", start=iso(END - 20), end=iso(END + 20), step_s=40))["trends"]
    assert max(whole["film_temperature"]["value"]) == pytest.approx(max(trend["value"][:5]), abs=1)


@pytest.mark.parametrize("backend", ["embedded"])
async def test_old_data_is_withheld_but_can_be_replayed(get, clock):
    live = await get("/receiver/health")
    clock.time = END + 60
    stale = await get("/receiver/health", maps="wall_temperature")
    assert (stale["stale"], stale["margins"]["peak_flux"]["value"], stale["maps"]["wall_temperature"]["values"]) == (
        True,
        None,
        None,
    )
    for name in ("flux", "film_temperature"):
        assert (await get(f"/maps/{name}/latest"))["values"] is None
    assert await get("/receiver/health", time=iso(END)) == live
    assert "No data was recorded" in (await get("/receiver/health", time=iso(T0 - 999)))["steady_reason"]
    assert "There is no map 'x'" in (await get("/receiver/health", 422, maps="x"))["detail"]
    assert "32 days" in (await get("/receiver/series", 422, start=iso(T0 - 1e7)))["detail"]


@pytest.mark.parametrize("backend", ["embedded"])
async def test_health_follows_deleted_data_and_a_changed_plant(get, engine, plant):
    await catch_up(engine, health=True)
    async with engine.begin() as connection:
        await connection.execute(delete(tables.samples).where(tables.samples.c.time > to_datetime(END - 100)))
        await changes.mark(connection, "hpms2", END - 100, END)
        await plants.register(connection, changed(plant, tubes={"material": None}))
    await catch_up(engine, health=True)
    async with engine.connect() as connection:
        kept = await health.latest(connection, "hpms2", END)
        assert await connection.scalar(select(func.count()).select_from(health.health)) == 220 / 5
    assert (kept.time, "tubes.material" in kept.margins["thermal_stress"].reading.reason) == (END - 100, True)


@pytest.mark.parametrize("backend", ["embedded"])
async def test_a_caveat_is_stored_and_shown_beside_its_value(get, engine, plant):
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, averaging={"min_flow_kg_s": 50}))
    await catch_up(engine, health=True)
    async with engine.connect() as connection:
        kept = (await health.latest(connection, "hpms2", END)).margins["wall_temperature"]
    shown = (await get("/receiver/health"))["margins"]["wall_temperature"]
    assert (kept.reading.reason, shown["reason"], list(kept.caveats)) == (None, None, shown["caveats"])
    assert "crown may be hotter" in kept.caveats[0]


@pytest.mark.parametrize("backend", ["embedded"])
async def test_without_tubes_the_flux_is_only_interpolated(get, engine, plant):
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, tubes=None))
    assert "[tubes]" in (await get("/receiver"))["reason"]
    assert "[tubes]" in (await get("/maps/film_temperature/latest"))["reason"]
    flux = await get("/maps/flux/latest")
    assert ("Interpolated" in flux["method"], flux["U95"], len(flux["sensors"])) == (True, None, 8)


@pytest.mark.parametrize("backend", ["embedded"])
async def test_each_map_says_that_its_camera_is_saturated(get, engine, plant, simulated):
    top_c = max(frame.max() for frame in simulated[1].frames.values()) - 10
    assert not (await get("/maps/wall_temperature/latest"))["saturated"]
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, camera={"range_c": [0, top_c]}))
    await catch_up(engine)
    wall, flux = await get("/maps/wall_temperature/latest"), await get("/maps/flux/latest")
    assert (wall["saturated"], wall["peak"]["value"], flux["saturated"]) == (True, pytest.approx(top_c), True)
    assert "where the camera saturates" in live_maps.wall_caption(wall, await get(""))
    assert live_maps.flux_caption(flux).startswith("Peak above")
    now, geometry = await get("/receiver/health", maps="film_temperature"), await get("/receiver")
    assert "saturated" in str(caption(now["maps"]["film_temperature"], Look.of("film_temperature", geometry), geometry))
