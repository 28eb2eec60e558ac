"""What the API says of failed instruments, and how calibrations and camera settings reach the stored results."""

import numpy as np
import pytest
from sqlalchemy import select

from heliowatch.clock import to_datetime
from heliowatch.storage import plants, samples, tables
from heliowatch.worker import computing, ranges, revising
from heliowatch.worker.worker import work_once
from tests.support.recordings import T0, catch_up, changed, plateaus, store, uniform_frames
from tests.support.references import COLD

# The reference losses are for an area rounded to 1.295 m2.
REFERENCE_SCALE = 0.5888 * 2.2 / 1.295
PLANT = "/api/v1/plants/hpms2"
END = T0 + 1199
POWER_W = 9.433 * 74_859


@pytest.fixture
def backend():
    return "embedded"


def at(seconds):
    return to_datetime(T0 + seconds).isoformat()


@pytest.fixture
def call(api, clock):
    clock.time = END + 0.5

    async def call(path, body=None, status=None, **parameters):
        response = await api.request("GET" if body is None else "POST", PLANT + path, json=body, params=parameters)
        assert response.status_code == status if status else response.is_success, response.text
        return response.json()

    return call


async def filled(engine, stored, time, columns, frames=None):
    await store(engine, stored, time, columns, frames)
    await catch_up(engine)


async def register(engine, plant):
    async with engine.begin() as connection:
        return await plants.register(connection, plant)


async def stored_column(engine, name):
    async with engine.connect() as connection:
        return np.array(list(await connection.scalars(select(tables.kpis.c[name]).order_by("time"))), float)


async def test_failed_sensors_are_named_and_the_results_carry_on(call, engine, stored):
    time, columns = plateaus([COLD[1], COLD[5]])
    columns["t_out_2"][1000:], columns["flux_3"][1000:] = 395, np.nan
    await filled(engine, stored, time, columns, uniform_frames(time))
    tags = {tag["name"]: tag for tag in (await call("/tags"))["items"]}
    assert {name: tag["quality"] for name, tag in tags.items() if tag["reason"]} == {
        "t_out_2": "disagrees",
        "flux_3": "not_a_number",
    }
    assert [tags["t_out_2"][key] for key in ("value", "raw_value", "left_out", "age_s")] == [None, 395, True, 0.5]
    assert "carry on with t_out_1 and t_out_3" in tags["t_out_2"]["reason"]
    kpis = (await call("/kpis/latest"))["kpis"]
    assert kpis["thermal_power"]["value"] == pytest.approx(POWER_W)
    assert kpis["efficiency_power_on"]["value"] == pytest.approx(0.913, abs=1e-3)
    flux = await call("/maps/flux/latest", source="radiometers")
    assert (len(flux["sensors"]), "without flux_3" in flux["method"]) == (7, True)
    assert (await call("/camera"))["usable"]

    await store(engine, stored, time[:0], {}, {END + 0.2: np.zeros((8, 4))})
    camera, wall = await call("/camera"), await call("/maps/wall_temperature/latest")
    assert (camera["usable"], wall["values"]) == (False, None)
    assert "far colder" in camera["reason"] == wall["reason"]


async def test_a_back_dated_record_recomputes_only_its_range_and_can_be_withdrawn(call, engine, stored, monkeypatch):
    monkeypatch.setattr(ranges, "BATCH_S", 200)
    time, columns = plateaus([COLD[5], COLD[5]])
    await store(engine, stored, time, columns, last=END - 10)
    await catch_up(engine)
    await call("/calibrations", {"instrument": "flow", "valid_from": at(900)})
    await catch_up(engine)
    entry = await call("/calibrations", {"instrument": "flow", "valid_from": at(400), "gain": 1.1, "due": "2026-06-21"})
    assert [entry[key] for key in ("status", "valid_until", "unit")] == ["superseded", at(900), "kg/s"]
    job = await call("/recomputation")
    assert [job[key] for key in ("revision", "done", "progress", "start")] == [3, False, 0, at(400)]

    await store(engine, stored, time, columns, first=END - 10)
    await work_once(engine)
    assert (await call("/kpis/latest"))["time"] == at(1199)
    assert 0 < (await call("/recomputation"))["progress"] < 1
    await catch_up(engine)
    assert (await call("/recomputation"))["done"]
    power_w = await stored_column(engine, "thermal_power")
    assert power_w[[399, 600, 1199]] == pytest.approx([POWER_W, 1.1 * POWER_W, POWER_W])
    assert (await stored_column(engine, "revision"))[[399, 400]].tolist() == [1, 3]
    async with engine.connect() as connection:
        (raw,) = (await samples.read(connection, [stored.tag_ids["flow"]], T0, END)).values()
    assert set(raw.value) == {9.433}

    path = f"/calibrations/{entry['id']}/withdrawal"
    assert (await call(path, {"reason": "Wrong meter"}))["withdrawal_reason"] == "Wrong meter"
    assert "already been withdrawn" in (await call(path, {}, 422))["detail"]
    await catch_up(engine)
    assert (await stored_column(engine, "thermal_power"))[60:] == pytest.approx(POWER_W)
    assert [entry["status"] for entry in (await call("/calibrations"))["items"]] == ["in_force", "withdrawn"]


async def test_records_from_the_file_and_entered_ones_live_together_across_restarts(call, engine, plant):
    in_file = changed(plant, calibrations=[{"instrument": "dni", "valid_from": at(-9e6), "due": "2026-06-20"}])
    await register(engine, in_file)
    await call("/calibrations", {"instrument": "absorptance", "valid_from": at(5000), "value": 0.9})
    again = await register(engine, in_file)
    assert (again.revision, len(again.plant.calibrations)) == (2, 2)
    entered, from_file = (await call("/calibrations"))["items"]
    assert (entered["status"], from_file["origin"], from_file["overdue"]) == ("scheduled", "plant_file", True)
    assert "plant file" in (await call(f"/calibrations/{from_file['id']}/withdrawal", {}, 422))["detail"]

    await call("/calibrations", {"instrument": "flux_8", "valid_from": at(0)})
    assert (await register(engine, changed(plant, tags={"flux_8": None}))).revision == 4
    found = {entry["instrument"]: entry["status"] for entry in (await call("/calibrations"))["items"]}
    assert found == {"absorptance": "scheduled", "flux_8": "unused", "dni": "withdrawn"}


async def test_a_bad_record_gets_a_sentence_and_changes_nothing(call, stored):
    good = {"instrument": "flow", "valid_from": at(0)}
    await call("/calibrations", good, 201)
    for change, words in [
        ({}, "already has a record"),
        ({"instrument": "flo"}, "expected an instrument out of flow"),
        ({"instrument": "absorptance", "value": 93}, "value: expected less than or equal to 1"),
        ({"gain": 0}, "gain: expected"),
        ({"offset": "NaN"}, "offset: expected"),
        ({"certificate": "a\0b"}, "certificate: expected one line"),
        ({"valid_from": "2026-06-21T10:00:00"}, "with an offset"),
        ({"valid_from": "0001-01-01T00:00:00+05:00"}, "from 1970"),
        ({"ofset": 1}, "ofset"),
    ]:
        assert words in (await call("/calibrations", good | change, 422))["detail"]
    assert "no calibration record" in (await call(f"/calibrations/{10**30}/withdrawal", {}, 404))["detail"]
    assert "at most 48 h" in (await call("/calibrations/in-situ", status=422, start=at(-1e6)))["detail"]
    assert "no isothermal" in (await call("/calibrations/in-situ", {"start": at(0), "end": at(900)}, 422))["detail"]
    assert (await call(""))["revision"] == 2


async def test_an_in_situ_check_is_offered_and_accepted(call, engine, stored):
    time, columns = plateaus([COLD[5]._replace(t_out_c=289.4, flux_kw_m2=0), COLD[5]])
    for number in (1, 2, 3):
        columns[f"t_out_{number}"] += 2
    await filled(engine, stored, time, columns)
    (check,) = (await call("/calibrations/in-situ"))["items"]
    assert abs(check["offset"]["value"] - 2) < check["offset"]["u"] < 0.4
    accepted = await call("/calibrations/in-situ", {"start": check["start"], "end": check["end"]}, 201)
    assert {e["instrument"]: e["offset"] for e in accepted["items"]} == {
        record["instrument"]: record["offset"] for record in check["records"]
    }
    await catch_up(engine)
    assert (await call("/kpis/latest"))["kpis"]["thermal_power"]["value"] == pytest.approx(POWER_W, rel=1e-3)
    assert (await call(""))["revision"] == 2


async def test_a_new_region_reduces_the_stored_frames_again(call, engine, stored, plant, monkeypatch):
    monkeypatch.setattr(revising, "FRAMES_PER_BATCH", 25)
    time, columns = plateaus([COLD[2]], seconds=1200)
    frames = uniform_frames(time)
    for pixels_c in frames.values():
        pixels_c[4:] = 300
    frames[T0 + 300.0] = np.full((2, 2), 380.0)
    await filled(engine, stored, time, columns, frames)
    await register(engine, changed(plant, camera={"region": {"top": 0, "left": 0, "rows": 4, "columns": 4}}))
    assert (await call("/recomputation"))["frames_left"] == 60
    assert "waits to be reduced again" in (await call("/camera"))["reason"]
    assert (await call("/frames/latest"))["mean"] == pytest.approx(380)

    await work_once(engine)
    assert (await call("/recomputation"))["frames_left"] == 35
    loss_w = await stored_column(engine, "loss_radiative")
    assert np.isnan(loss_w[:700]).all()  # their frames still hold the old region's numbers
    assert loss_w[760:] == pytest.approx(10_314 * REFERENCE_SCALE, abs=1)
    await catch_up(engine)
    assert (await call("/recomputation"))["done"]
    loss_w = await stored_column(engine, "loss_radiative")
    assert loss_w[[100, 600, 1199]] == pytest.approx(10_314 * REFERENCE_SCALE, abs=1)
    assert np.isnan(loss_w[310])


async def test_the_live_power_on_value_does_not_wait_for_a_long_backlog(call, engine, stored, monkeypatch):
    time, columns = plateaus([COLD[1], COLD[5]])
    await store(engine, stored, time - 86_400, columns)
    await store(engine, stored, time, columns, last=END)
    await catch_up(engine)
    before_w = (await call("/kpis/latest"))["kpis"]["loss_power_on"]["value"]
    monkeypatch.setattr(ranges, "BATCH_S", 300)
    await call("/calibrations", {"instrument": "flow", "valid_from": at(-1e6), "gain": 1.1})
    await work_once(engine)
    await store(engine, stored, time, columns, first=END)
    await work_once(engine)
    assert (await call("/recomputation"))["progress"] < 0.1
    assert (await call("/kpis/latest"))["kpis"]["loss_power_on"]["value"] == pytest.approx(1.1 * before_w)
    await catch_up(engine)
    loss_w = await stored_column(engine, "loss_power_on")
    assert loss_w[np.isfinite(loss_w)] == pytest.approx(1.1 * before_w)
    assert np.isfinite(loss_w).sum() > 800


async def test_the_live_power_on_value_outlasts_a_back_dated_record(call, engine, stored):
    time, columns = plateaus([COLD[1], COLD[5]])
    await store(engine, stored, time, columns, last=END - 10)
    await catch_up(engine)
    await call("/calibrations", {"instrument": "flow", "valid_from": at(-86_400), "gain": 1.02})
    await store(engine, stored, time, columns, first=END - 10)
    async with engine.begin() as connection:  # as if the record had come in the middle of the worker's turn
        await computing.live_seconds(connection, stored.id)
    assert (await call("/kpis/latest"))["kpis"]["efficiency_power_on"]["reason"] is None
    await work_once(engine)
    latest = await call("/kpis/latest")
    assert (latest["time"], latest["kpis"]["efficiency_power_on"]["reason"]) == (at(1199), None)
