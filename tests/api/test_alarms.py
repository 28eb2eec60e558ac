"""Alarms through the database and the API, driven by a tag that needs no analysis."""

import asyncio

import numpy as np
import pytest
from sqlalchemy import update

from heliowatch.clock import to_datetime
from heliowatch.storage import sources, tables
from heliowatch.storage.sources import SourceState, SpoolState
from heliowatch.worker.alarming import evaluate_once
from tests.support.accounts import add_accounts, sign_in
from tests.support.alarms import alarms_of, happenings, pump, with_pump_alarm
from tests.support.history import PLANT, fetch, register, with_pump
from tests.support.recordings import T0, changed, plateaus, store
from tests.support.references import COLD

PUMP = f"{PLANT}/alarms/pump_high"
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
async def stored(engine, plant):
    return await register(engine, with_pump_alarm(plant))


@on_both_databases
async def test_from_raised_to_normal_with_several_workers_and_operators(engine, stored, clock, api):
    for _ in range(4):
        clock.time += 5
        await store(engine, stored, np.array([clock.time]), {"pump": np.array([12.0])})
        await asyncio.gather(*(evaluate_once(engine, clock) for _ in range(3)))
    alarm = (await fetch(api, "/alarms"))["items"][0]
    assert (alarm["name"], alarm["state"], alarm["occurrence"]) == ("pump_high", "unacknowledged", 1)
    assert alarm["raised"] == to_datetime(T0 + 15).isoformat()
    assert alarm["cause"]["message"] == "12 bar is above the limit of 10 bar."
    (summary,) = (await fetch(api, "/api/v1/alarms"))["items"]
    assert (summary["counts"]["unacknowledged"], summary["first"]["name"], summary["stale"]) == (1, "pump_high", False)

    body = {"occurrence": 1, "note": "Valve <b>opened</b>"}
    replies = await asyncio.gather(*(api.post(f"{PUMP}/acknowledgement", json=body) for _ in range(2)))
    assert sorted(reply.status_code for reply in replies) == [200, 409]

    await pump(engine, stored, clock, *[9.5] * 4, *[np.nan] * 4, 2, *[None] * 8)
    alarm = (await alarms_of(api))["pump_high"]
    assert (alarm["state"], alarm["present"]["known"]) == ("acknowledged", False)
    await pump(engine, stored, clock, 2, 2, 2)
    assert (await alarms_of(api))["pump_high"]["state"] == "normal"

    first = await fetch(api, "/alarms/journal", limit=2)
    entries = first["items"] + (await fetch(api, first["next"]))["items"]
    assert [(entry["event"], entry["actor"], entry["note"]) for entry in entries] == [
        ("returned", None, None),
        ("acknowledged", "local user", "Valve <b>opened</b>"),
        ("raised", None, None),
    ]
    assert await happenings(api, end=to_datetime(T0 + 16).isoformat()) == [("pump_high", "raised")]
    assert await happenings(api, alarm="reynolds") == []


async def test_shelving_ends_on_time_even_without_a_worker(engine, stored, clock, api):
    await pump(engine, stored, clock, 12, 12, 12)
    shelved = await api.post(f"{PUMP}/shelving", json={"duration_s": 600, "note": "Gauge in repair"})
    assert (shelved.json()["state"], shelved.json()["active"]) == ("shelved", True)
    assert (await fetch(api, "/api/v1/alarms"))["items"][0]["first"] is None

    clock.time += 600
    listing = await fetch(api, "/alarms", state="unacknowledged")
    assert (listing["stale"], listing["total"], listing["items"][0]["present"]) == (True, 1, None)
    assert (await api.post(f"{PUMP}/acknowledgement", json={"occurrence": 1})).status_code == 409
    assert (await api.post(f"{PUMP}/acknowledgement", json={"occurrence": 2})).status_code == 200
    await api.post(f"{PUMP}/shelving", json={"duration_s": 600, "note": "Still in repair"})
    assert (await api.delete(f"{PUMP}/shelving")).json()["state"] == "unacknowledged"

    await register(engine, changed(stored.plant, alarms={"added": {}}))
    await evaluate_once(engine, clock)
    assert "pump_high" not in await alarms_of(api)
    story = ["raised", "shelved", "shelving_expired", "acknowledged", "shelved", "unshelved", "removed"]
    assert [event for _, event in await happenings(api)] == story


async def test_bad_requests_change_nothing(engine, stored, clock, api):
    await pump(engine, stored, clock, 12, 12, 12)
    for path, body, status in [
        ("pump_high/acknowledgement", "{}", 422),
        ("pump_high/acknowledgement", '{"occurrence": 99999999999999999999}', 422),
        ("pump_high/acknowledgement", '{"occurrence": 1, "note": "\\u0000"}', 422),
        ("pump_high/acknowledgement", '{"occurrence": 1, "note": "\\ud800"}', 422),
        ("pump_high/acknowledgement", '{"occurrence": 1, "note": "%s"}' % ("x" * 501), 422),
        ("pump_high/shelving", '{"duration_s": 60, "note": " "}', 422),
        ("pump_high/shelving", '{"duration_s": 43201, "note": "Too long"}', 422),
        ("pu%00mp/shelving", '{"duration_s": 60, "note": "Unknown"}', 404),
        ("reynolds/acknowledgement", '{"occurrence": 1}', 409),
        ("webhook/test", "", 422),
    ]:
        reply = await api.post(f"{PLANT}/alarms/{path}", content=body, headers={"content-type": "application/json"})
        assert reply.status_code == status, (path, body, reply.text)
    assert (await api.delete(f"{PUMP}/shelving")).status_code == 409
    assert (await api.get(f"{PLANT}/alarms/journal?alarm=%00")).status_code == 422
    assert await happenings(api) == [("pump_high", "raised")]


async def test_answering_takes_an_operator_whose_name_is_kept(engine, stored, clock, api, cheap_hashes):
    await pump(engine, stored, clock, 12, 12, 12)
    await add_accounts(engine, wall="viewer", shift="operator")
    viewer, operator = [await sign_in(api, name) for name in ("wall", "shift")]
    for method, route, body in [
        ("POST", "acknowledgement", {"occurrence": 1}),
        ("POST", "shelving", {"duration_s": 60, "note": "Gauge in repair"}),
        ("DELETE", "shelving", None),
    ]:
        replies = [await api.request(method, f"{PUMP}/{route}", json=body, headers=who) for who in (viewer, operator)]
        assert [reply.status_code for reply in replies] == [403, 200]
    entries = (await api.get(f"{PLANT}/alarms/journal", headers=viewer)).json()["items"]
    assert [entry["actor"] for entry in entries] == ["shift", "shift", "shift", None]


async def report(engine, clock, connected):
    async with engine.begin() as connection:
        state = SourceState("plc", "opcua", connected, None if connected else "No connection.")
        await sources.report(connection, "hpms2", [state], SpoolState(0, 0, 0, 1, 0, 0, None), clock.now())


async def test_imported_and_late_data_raise_nothing_and_start_no_watch(engine, stored, clock, api):
    time, columns = plateaus([COLD[0]], seconds=60, period_s=5)
    columns["pump"] = np.full(len(time), 12.0)
    await store(engine, stored, time, columns)
    async with engine.begin() as connection:
        await connection.execute(update(tables.samples).values(import_id=1))
    await store(engine, stored, time - 600, columns)
    for _ in range(12):
        await report(engine, clock, connected=False)
        await evaluate_once(engine, clock)
        clock.time += 15
    assert await happenings(api) == []
    assert (await fetch(api, "/alarms"))["has_been_live"] is False


async def test_acknowledging_a_lost_source_leaves_the_process_alarm_as_it_was(engine, stored, clock, api):
    await store(engine, stored, *plateaus([COLD[0]], seconds=5))
    await report(engine, clock, connected=True)
    await pump(engine, stored, clock, 12, 12, 12)
    await pump(engine, stored, clock, *[None] * 20)
    assert await happenings(api) == [("pump_high", "raised"), ("source_stale.plc", "raised")]
    await api.post(f"{PLANT}/alarms/source_stale.plc/acknowledgement", json={"occurrence": 1})
    alarms = await alarms_of(api)
    assert (alarms["source_stale.plc"]["state"], alarms["pump_high"]["state"]) == ("acknowledged", "unacknowledged")
    assert alarms["source_stale.plc"]["cause"]["message"] == "Acquisition is not running."


async def test_a_thermocouple_that_fails_low_does_not_clear_its_alarm(engine, plant, clock, api):
    hot = {"tag": "t_out_1", "above": 330, "on_delay_s": 0, "off_delay_s": 0}
    stored = await register(engine, changed(with_pump(plant), alarms={"added": {"hot": hot}}))
    time, columns = plateaus([COLD[0]], seconds=60)
    columns["t_out_1"][20:] = 200
    await store(engine, stored, time, columns)
    for clock.time in (T0 + 10, T0 + 20, T0 + 21, T0 + 40, T0 + 55):
        await evaluate_once(engine, clock)
    alarm = (await alarms_of(api))["hot"]
    assert alarm["state"] == "unacknowledged"
    assert "disagrees with the other sensors" in alarm["present"]["message"]
