"""Retention, on short recordings that lie days apart. TimescaleDB starts a chunk 4 days after T0, and each week."""

import asyncio

import numpy as np
import pytest
from sqlalchemy import text

from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage import aging, changes, chunks, expiry, health_marks, retention
from heliowatch.storage.retention import Kind
from heliowatch.worker.expiring import expire_once
from tests.compatibility.filling import settle
from tests.support.history import PLANT, between, fetch, register, with_pump
from tests.support.logs import Importer, csv_bytes, frame_files
from tests.support.recordings import T0, changed, plateaus, store, uniform_frames
from tests.support.references import COLD

DAY_S = 86_400
NOW = T0 + 60 * DAY_S
ALL_KINDS = {"samples_days": 30, "frames_days": 30, "results_days": 30}
one_database = pytest.mark.parametrize("backend", ["embedded"])


@pytest.fixture
async def stored(engine, plant, clock):
    """Without a tube model, whose margins take most of the time."""
    clock.time = NOW
    return await register(engine, changed(with_pump(plant), tubes=None))


@pytest.fixture
def ask(engine):
    async def ask(query):
        async with engine.connect() as connection:
            return list(await connection.scalars(text(query)))

    return ask


@pytest.fixture
def days(ask):
    """The days after T0 on which a table has rows."""

    async def days(table, which="true"):
        day = f"CAST(floor((extract(epoch FROM time) - {T0 - T0 % DAY_S}) / {DAY_S}) AS integer)"
        return await ask(f"SELECT DISTINCT {day} FROM {table} WHERE {which} ORDER BY 1")

    return days


async def record(engine, stored, day):
    time, columns = plateaus([COLD[1], COLD[5]], seconds=300, period_s=5)
    await store(engine, stored, time + day * DAY_S, columns, uniform_frames(time + day * DAY_S))


async def pump(engine, stored, *days):
    """Ten minutes of a tag that no KPI reads."""
    for day in days:
        await store(engine, stored, T0 + day * DAY_S + np.arange(0.0, 600, 5), {"pump": np.full(120, 4.0)})


async def keep(api, path=PLANT, **edit):
    response = await api.patch(f"{path}/retention", json=edit)
    assert response.status_code == 200, response.text
    return response.json()


async def expire(engine, clock):
    for turns in range(200):
        if not await expire_once(engine, clock):
            return turns
    raise AssertionError("expiry never finishes")


async def new_test(api, day, start_s=0, end_s=600):
    within = between(T0 + day * DAY_S + start_s, T0 + day * DAY_S + end_s)
    response = await api.post(f"{PLANT}/tests", json={"name": "A test", **within})
    assert response.status_code == 201, response.text
    return f"/tests/{response.json()['id']}"


async def test_old_data_goes_while_tests_and_history_stay_the_same(engine, plant, api, clock, ask, days):
    clock.time = NOW
    stored = await register(engine, with_pump(plant))
    for day in (0, 1, 59):
        await record(engine, stored, day)
    await settle(engine)
    test = await new_test(api, 1, start_s=60)
    past = between(T0, T0 + 2 * DAY_S)

    async def answers():
        paths = ("/tags/flow/series", "/kpis/series", "/kpis/daily", "/levels")
        return [await fetch(api, path, **past) for path in paths]

    before, result = await answers(), await fetch(api, f"{test}/result")
    assert max(filter(None, before[0]["value"])) == pytest.approx(COLD[5].flow_kg_s)
    assert (len(before[3]["items"]), len(result["levels"])) == (4, 2)
    assert await expire(engine, clock) == 0

    preview = (await api.post(f"{PLANT}/retention/preview", json=ALL_KINDS)).json()
    assert (preview["samples"]["due_rows"], preview["frames"]["due_rows"]) == (18 * 120, 30)
    assert await expire(engine, clock) == 0
    assert await keep(api, **ALL_KINDS) == preview
    await expire(engine, clock)
    for tables in aging.TABLES.values():
        for table in tables:
            assert await days(table) == [1, 59]
    assert await ask("SELECT count(*) FROM samples") == [2 * 18 * 120]
    assert (await answers(), await fetch(api, f"{test}/result")) == (before, result)
    state = await fetch(api, "/retention")
    assert (state["samples"]["due"], state["samples"]["expired"]) == ([], preview["samples"]["due"])

    first_minutes = between(T0, T0 + 600)
    zoomed = await fetch(api, "/tags/flow/series", **first_minutes)
    assert (zoomed["step_s"], zoomed["value"][0]) == (60, pytest.approx(COLD[1].flow_kg_s))
    assert (await fetch(api, "/kpis/series", **between(T0 + DAY_S, T0 + DAY_S + 600)))["step_s"] == 1
    assert (await fetch(api, ""))["history_start"] == first_minutes["start"]
    for response in (
        await api.get(f"{PLANT}/tags/flow/samples", params=first_minutes),
        await api.get(f"{PLANT}/tags/flow/series", params={"step_s": 5, **first_minutes}),
        await api.get(f"{PLANT}/kpis/series", params={"step_s": 90, **first_minutes}),
        await api.get(f"{PLANT}/export", params=first_minutes),
        await api.post(f"{PLANT}/tests", json={"name": "Too late", **first_minutes}),
        await api.patch(PLANT + test, json=first_minutes),
    ):
        assert (response.status_code, "UTC have expired" in response.text) == (422, True)
    assert "4.311" in (await api.get(f"{PLANT}/export", params={"step_s": 60, **first_minutes})).text

    # A changed plant file recomputes the recent day, and leaves what can no longer be computed.
    rollups = f"SELECT CAST(r AS text) FROM rollups r WHERE time < '{to_datetime(T0 + DAY_S - 36_000)}' ORDER BY 1"
    summed = await ask(rollups)
    await register(engine, changed(with_pump(plant), receiver={"absorptance": 0.9}))
    await settle(engine, health=False)
    assert await ask(rollups) == summed
    assert await days("kpis", "revision = 2") == [1, 59]


@one_database
async def test_each_kind_has_its_own_days_and_batches_are_bounded(engine, stored, api, clock, ask, days, monkeypatch):
    monkeypatch.setitem(aging.ROWS_AT_ONCE, Kind.FRAMES, 6)
    await record(engine, stored, 0)
    await settle(engine)
    await keep(api, frames_days=30, samples_days=60)
    left = [30]
    while await expire_once(engine, clock):
        left += await ask("SELECT count(*) FROM frames")
    assert sorted(set(left)) == [0, 6, 12, 18, 24, 30]
    assert (await days("samples"), await days("kpis")) == ([0], [0])
    async with engine.connect() as connection:
        await expiry.check_test_range(connection, stored.id, T0, T0 + 600)
        assert await expiry.warnings(connection, stored.id, T0, T0 + 600) == [
            "The IR frames from 2026-06-21 10:00 to 2026-06-21 10:10 UTC have expired. This result goes without them."
        ]
    assert "IR frames" in (await fetch(api, f"{await new_test(api, 0)}/result"))["warnings"][0]
    clock.time += DAY_S
    assert (await keep(api, samples_days=None))["frames"]["keep_days"] == 30
    assert await expire(engine, clock) == 0


@one_database
async def test_nothing_goes_before_it_is_analysed_and_rolled_up(engine, stored, api, clock, days):
    await pump(engine, stored, 0)
    await settle(engine)
    await pump(engine, stored, 5)
    assert (await keep(api, samples_days=30))["waiting"]
    await expire(engine, clock)
    assert await days("samples") == [5]
    async with engine.begin() as connection:
        await connection.execute(text("DELETE FROM changes"))
    await expire(engine, clock)
    assert await days("samples") == [5]
    await settle(engine)
    async with engine.begin() as connection:
        await health_marks.mark(connection, stored.id, T0 + 5 * DAY_S, T0 + 5 * DAY_S)
    await expire(engine, clock)
    assert await days("samples") == [5]
    await settle(engine)
    await expire(engine, clock)
    assert (await days("samples"), await days("rollups")) == ([], [0, 5])

    await pump(engine, stored, -10, 3)
    await settle(engine)
    await expire(engine, clock)
    assert await days("samples") == [-10, 3]


@one_database
async def test_a_worker_that_saw_the_old_edge_is_waited_for(engine, stored, api, clock, days):
    await pump(engine, stored, 0)
    await settle(engine)
    await keep(api, samples_days=30)
    assert await expire_once(engine, clock)
    async with engine.begin() as connection:
        assert await changes.retention_edge(connection, stored.id) > T0
        await changes.put_back(connection, stored.id, [(T0, T0 + 600)])
    async with engine.begin() as worker:
        await changes.claim(worker, stored.id)
        assert (await expire(engine, clock), await days("samples")) == (0, [0])
    async with engine.begin() as other:
        assert await retention.take_turn(other)
        assert await expire(engine, clock) == 0
    await asyncio.gather(expire(engine, clock), expire(engine, clock))
    assert await days("samples") == []


@one_database
@pytest.mark.parametrize("saved", ["saved", "acceptance/saved"])
async def test_a_saved_result_keeps_its_range_and_a_deleted_test_does_not(engine, stored, api, clock, days, saved):
    await record(engine, stored, 0)
    await pump(engine, stored, 2, 4)
    await settle(engine)
    test = await new_test(api, 0)
    assert (await api.post(f"{PLANT}{test}/{saved}", json={"note": r"\u0000"})).status_code == 201
    assert (await api.patch(PLANT + test, json=between(T0 + 2 * DAY_S, T0 + 2 * DAY_S + 60))).is_success
    before = await fetch(api, f"{test}/{saved}/1/changes")
    await keep(api, samples_days=30)
    await expire(engine, clock)
    assert (await days("samples"), await fetch(api, f"{test}/{saved}/1/changes")) == ([0, 2], before)
    assert (await api.delete(PLANT + test, params={"with_saved": True})).is_success
    await expire(engine, clock)
    assert await days("samples") == []


@one_database
async def test_imports_of_old_logs_are_kept_or_answered(engine, stored, api, clock, ask, days):
    importer = Importer(api)
    time, columns = plateaus([COLD[1]], seconds=300, period_s=5)
    files = {"log.csv": csv_bytes(time, columns), **frame_files(uniform_frames(time[:8]))}
    await keep(api, **ALL_KINDS)
    first = await importer.store(files)
    await importer.store(files)
    await settle(engine)
    assert await expire(engine, clock) == 0
    clock.time += 31 * DAY_S
    await expire(engine, clock)
    for table in ("samples", "frames", "covered_samples", "covered_frames"):
        assert await ask(f"SELECT count(*) FROM {table}") == [0]
    refused = await importer.settled(await importer.call("POST", f"/imports/{first['id']}/undo", 202))
    assert (refused["state"], "can no longer be undone" in refused["problem"]) == ("stored", True)
    async with engine.connect() as connection:
        with pytest.raises(HeliowatchError, match="raw samples from 2026-06-21 10:00 to 2026-06-21 10:05 UTC have exp"):
            await expiry.check_test_range(connection, stored.id, T0, T0 + 300)

    assert "has expired" in str(await importer.preview(files))
    again = await importer.store(files)
    await settle(engine)
    clock.time += 100 * DAY_S
    await expire(engine, clock)
    async with engine.connect() as connection:
        await expiry.check_test_range(connection, stored.id, T0, T0 + 300)
    (level,) = (await fetch(api, f"{await new_test(api, 0, end_s=300)}/result"))["levels"]
    assert level["kpis"]["thermal_power"]["value"] == pytest.approx(COLD[1].flow_kg_s * 74_859)
    await importer.undo(again)
    assert await days("samples") == []


@one_database
async def test_an_import_of_frames_alone_is_held_to_the_same_rules(engine, stored, api, clock, days):
    importer, files = Importer(api), frame_files(uniform_frames(T0 + np.arange(0.0, 40, 5)))
    await pump(engine, stored, 0)
    first = await importer.store(files)
    await settle(engine)
    await keep(api, samples_days=30)
    await expire(engine, clock)
    refused = await importer.settled(await importer.call("POST", f"/imports/{first['id']}/undo", 202))
    assert (refused["state"], await days("frames")) == ("stored", [0])

    late = await importer.store(frame_files(uniform_frames(T0 + 2 * DAY_S + np.arange(0.0, 40, 5))))
    await settle(engine)
    await keep(api, frames_days=30)
    await expire(engine, clock)
    assert await days("frames") == [2]
    await importer.undo(late)
    assert await days("frames") == []


@pytest.mark.parametrize("backend", ["timescale"])
async def test_a_chunk_is_dropped_only_if_every_row_of_every_plant_may_go(engine, stored, api, clock, ask, days):
    other = await register(engine, changed(stored.plant, id="other"))
    await pump(engine, stored, 0, 7, 14, 29)
    await pump(engine, other, 0, 7)
    await settle(engine)
    await new_test(api, 14)
    count = "SELECT count(*) FROM timescaledb_information.chunks WHERE hypertable_name = 'samples'"
    await keep(api, samples_days=30)
    await keep(api, "/api/v1/plants/other", samples_days=55)
    async with engine.connect() as reader:
        await reader.execute(text("SELECT count(*) FROM samples"))
        await expire(engine, clock)
        assert await days("samples") == [0, 7, 14, 29]
    await expire(engine, clock)
    # Day 29 is due, but shares its chunk with days that are not.
    assert (await ask(count), await days("samples", f"tag_id = {stored.tag_ids['pump']}")) == ([3], [14, 29])
    assert await days("samples", f"tag_id = {other.tag_ids['pump']}") == [7]
    assert (await fetch(api, "/api/v1/plants/other/retention"))["samples"]["expired"]
    async with engine.connect() as connection:
        assert await chunks.around(connection, "samples", T0) is None


@one_database
async def test_settings_are_checked_and_the_longest_removes_nothing(engine, stored, api, clock):
    await pump(engine, stored, 0)
    for days in (0, -1, 1.5, True, "30", 10**30):
        response = await api.patch(f"{PLANT}/retention", json={"samples_days": days})
        assert (response.status_code, response.json()["detail"][:13]) == (422, "samples_days:")
    assert (await api.patch(f"{PLANT}/retention", json={"rollups_days": 1})).status_code == 422
    assert (await keep(api, samples_days=36_500))["samples"]["due"] == []
    assert await expire(engine, clock) == 0
