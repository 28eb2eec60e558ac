import numpy as np
import pytest

from heliowatch.clock import to_datetime
from tests.support.history import PLANT, between, fetch, register
from tests.support.recordings import T0, catch_up, changed, plateaus, store, uniform_frames
from tests.support.references import COLD

RISE_J_KG = 74_859  # solar salt from 290 to 340 degC (Zavoico 2001)
AUTUMN_MIDNIGHT = 1_792_879_200  # 2026-10-25 00:00 in Madrid, where that day has 25 hours
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


@on_both_databases
async def test_days_are_the_plants_and_gaps_add_nothing(engine, plant, api, clock):
    stored = await register(engine, changed(plant, site={"timezone": "Europe/Madrid"}))
    time, columns = plateaus([COLD[1], COLD[5], COLD[5]])
    time += AUTUMN_MIDNIGHT - 1200 - T0
    await store(engine, stored, time, columns, uniform_frames(time[:1200]))
    clock.time = AUTUMN_MIDNIGHT + 5 * 86_400
    within = between(AUTUMN_MIDNIGHT - 1, AUTUMN_MIDNIGHT + 26 * 3600)
    assert (await fetch(api, "/kpis/daily", **within))["pending"]
    await catch_up(engine)
    page = await fetch(api, "/kpis/daily", **within, limit=2)
    rest = await fetch(api, page["next"])
    first, long, empty = page["items"] + rest["items"]
    assert (page["pending"], rest["next"]) == (False, None)
    assert [long[key] for key in ("date", "start", "end")] == [
        "2026-10-25",
        "2026-10-25T00:00:00+02:00",
        "2026-10-26T00:00:00+01:00",
    ]

    energy = long["energies"]["thermal_power"]
    assert (energy["value"], energy["unit"]) == (pytest.approx(9.433 * RISE_J_KG * 600), "J")
    # 3 % of flow, 2 % of heat capacity and twice 2 K in 50 K: a day's errors are shared, and do not average out.
    assert energy["U95"] / energy["value"] == pytest.approx(2 * np.linalg.norm([0.03, 0.02, 0.04, 0.04]), rel=0.01)
    assert (energy["covered_s"], long["coverage"]) == (600, pytest.approx(600 / 90_000))
    # The camera stops at midnight, and its last frame counts for 45 s.
    assert long["efficiencies"]["efficiency_semi_analytical"]["energy_share"] == pytest.approx(26 / 600)

    seconds = await fetch(api, "/kpis/series", **between(time[0], AUTUMN_MIDNIGHT), step_s=1, limit=5000)
    power, ratio = (np.array(seconds["kpis"][n]["value"], float) for n in ("thermal_power", "efficiency_power_on"))
    found = first["efficiencies"]["efficiency_power_on"]
    assert found["value"] == pytest.approx(power[ratio > 0].sum() / np.nansum(power / ratio))
    assert found["covered_s"] == (ratio > 0).sum() < first["energies"]["thermal_power"]["covered_s"]

    for quantity in (*empty["energies"].values(), *empty["efficiencies"].values()):
        assert (quantity["value"], quantity["U95"], quantity["covered_s"]) == (None, None, 0)
        assert "No data" in quantity["reason"]


@on_both_databases
async def test_the_frame_nearest_to_a_moment_says_how_far_it_is(engine, stored, plant, api, clock):
    async def at(time):
        return await fetch(api, "/maps/wall_temperature/at", time=to_datetime(time).isoformat())

    assert (await at(T0))["reason"] == "No IR frame has been stored."
    frames = {T0 + 0.25: np.full((8, 4), 380.0), T0 + 100.0: np.full((8, 4), 400.0)}
    await store(engine, stored, np.empty(0), {}, frames)
    for time, hottest, offset_s, current in [(10, 380, -9.75, True), (90, 400, 10, True), (9000, 400, -8900, False)]:
        found = await at(T0 + time)
        assert (found["peak"]["value"], found["offset_s"], found["current"]) == (hottest, offset_s, current)

    clock.time = T0 + 101
    latest = await fetch(api, "/maps/wall_temperature/latest")
    assert await at(clock.time) == {**latest, "offset_s": -1, "current": True}
    await register(engine, changed(plant, camera={"shape": [480, 640]}))
    assert "has 8 rows and 4 columns" in (await at(T0))["reason"]


async def test_the_ends_of_time_are_answered(api, stored):
    for path in ("kpis/daily", "kpis/series", "tags/flow/series", "tags/flow/samples", "export"):
        response = await api.get(f"{PLANT}/{path}?start=1970-01-02T00:00:00Z&end=2199-12-31T00:00:00Z")
        assert response.status_code == 200, response.text
