import asyncio
import gzip

import numpy as np
import pytest
from sqlalchemy import text

from heliowatch.analysis.recording import Series
from heliowatch.api import import_work
from heliowatch.clock import to_datetime
from heliowatch.importing import text as text_files
from heliowatch.plant.loading import load_example
from heliowatch.plant.tags import Role
from heliowatch.storage import frames, plants, samples
from heliowatch.storage.recordings import write_tags
from tests.support.logs import Importer, csv_bytes, frame_files
from tests.support.recordings import T0, catch_up, changed, plateaus, store, uniform_frames
from tests.support.references import COLD

NOW = T0 + 30 * 86_400
on_both_databases = pytest.mark.parametrize("backend", ["embedded", "timescale"])


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def importer(api, stored, clock):
    clock.time = NOW
    return Importer(api)


@pytest.fixture
def rows(engine):
    async def rows(query="SELECT extract(epoch FROM time)::float8 - :t0, value FROM samples ORDER BY tag_id, time"):
        async with engine.connect() as connection:
            return [tuple(row) for row in await connection.execute(text(query), {"t0": T0})]

    return rows


@pytest.fixture
def paused(monkeypatch):
    """Holds an import after its first table, with its rows written but not committed."""
    reached, resume, table = asyncio.Event(), asyncio.Event(), import_work._Storing.table

    async def slowly(self, planned):
        await table(self, planned)
        reached.set()
        await resume.wait()

    monkeypatch.setattr(import_work._Storing, "table", slowly)
    yield reached, resume
    resume.set()


def flows(values, name="log.csv"):
    """`values` are pairs of seconds from T0 and flow."""
    seconds, flow = zip(*values, strict=True)
    return {name: csv_bytes(T0 + np.array(seconds), {"flow": flow})}


@on_both_databases
async def test_a_slow_log_and_frames_get_kpis_and_lose_them_when_undone(importer, engine, rows):
    time, columns = plateaus([COLD[1], COLD[5]], period_s=40)
    columns["flow [t/h]"] = 3.6 * columns.pop("flow")
    files = {"log.csv.gz": gzip.compress(csv_bytes(time, columns)), **frame_files(uniform_frames(time))}
    record = await importer.store(files)
    assert record["outcome"]["samples"] == {"new": 30 * 18, "duplicates": 0, "conflicts": 0}
    assert (record["outcome"]["frames"]["new"], record["analysing"]) == (30, True)
    assert await rows("SELECT hold_s FROM samples UNION SELECT hold_s FROM frames") == [(60,)]
    await catch_up(engine)
    assert not (await importer.settled(record))["analysing"]
    period = {"start": record["start"], "end": record["end"]}
    levels = (await importer.call("GET", "/levels", params=period))["items"]
    powers = [level["kpis"]["thermal_power"]["value"] for level in levels]
    assert powers == pytest.approx([COLD[index].flow_kg_s * 74_859 for index in (1, 5)])
    assert all(level["kpis"]["efficiency_semi_analytical"]["value"] for level in levels)

    await importer.undo(record)
    await catch_up(engine)
    for table in ("samples", "frames", "kpis", "levels"):
        assert await rows(f"SELECT count(*) FROM {table}") == [(0,)]
    assert "nothing to undo" in (await importer.call("POST", f"/imports/{record['id']}/undo", 409))["detail"]


async def test_times_and_missing_values_are_stored_exactly(importer, engine, stored):
    log = "time,flow,wind\n2026-06-21T10:00:00.000001Z,5.431,\n2026-06-21T12:00:01.5+02:00,Bad Input,2\n"
    await importer.store({"log.csv": log})
    async with engine.connect() as connection:
        (flow,) = (await samples.read(connection, [stored.tag_ids["flow"]], T0, T0 + 2)).values()
    assert (flow.time.tolist(), flow.value[0], flow.quality.tolist()) == ([T0 + 0.000001, T0 + 1.5], 5.431, [0, 10])


@pytest.mark.parametrize(("backend", "block_bytes"), [("embedded", text_files.BLOCK_BYTES), ("timescale", 61)])
async def test_what_is_stored_or_comes_first_wins(importer, engine, stored, rows, monkeypatch, block_bytes):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", block_bytes)
    await store(engine, stored, T0 + np.array([0.0, 1]), {"flow": np.array([5.0, 5.1])})
    record = await importer.store(flows([(0, 5.0), (1, 6.1), (2, 5.2), (3, 5.3), (4, 5.4), (3, 5.3), (2, 6.2)]))
    assert record["outcome"]["samples"] == {"new": 3, "duplicates": 2, "conflicts": 2}
    assert [(c["time"], c["kept"], c["dropped"], c["kept_from"]) for c in record["outcome"]["conflict_examples"]] == [
        ("2026-06-21T10:00:01+00:00", 5.1, 6.1, "stored data"),
        ("2026-06-21T10:00:02+00:00", 5.2, 6.2, "this import"),
    ]
    assert await rows() == [(0, 5.0), (1, 5.1), (2, 5.2), (3, 5.3), (4, 5.4)]
    await importer.undo(record)
    assert await rows() == [(0, 5.0), (1, 5.1)]


@on_both_databases
async def test_undoing_an_import_leaves_the_later_ones_whole(importer, engine, rows):
    def files(values):
        return flows(values) | frame_files({T0 + second: np.full((2, 2), 100.0 * flow) for second, flow in values})

    async def holds(expected):
        assert await rows() == expected
        async with engine.connect() as connection:
            found = await frames.read(connection, "hpms2", T0, T0 + 9)
        assert found.time.tolist() == [T0 + second for second, _ in expected]
        assert found.moments[:, 0] == pytest.approx([100 * flow + 273.15 for _, flow in expected])

    first = await importer.store(files([(0, 1), (1, 1), (2, 1)]))
    second = await importer.store(files([(1, 1), (2, 2), (3, 2)]))
    assert second["outcome"]["frames"] == second["outcome"]["samples"] == {"new": 1, "duplicates": 1, "conflicts": 1}
    again = await importer.store(files([(1, 1), (2, 3), (3, 2)]))
    await holds([(0, 1), (1, 1), (2, 1), (3, 2)])
    await importer.undo(first)
    await holds([(1, 1), (2, 2), (3, 2)])
    await importer.undo(second)
    await holds([(1, 1), (2, 3), (3, 2)])
    await importer.undo(again)
    await holds([])
    assert await rows("SELECT id FROM covered_samples UNION ALL SELECT import_id FROM covered_frames") == []


async def test_an_undone_import_does_not_come_back(importer, rows):
    first, second = [await importer.store(flows([(0, flow), (1, flow)])) for flow in (1, 2)]
    await importer.undo(second)
    assert await rows() == [(0, 1), (1, 1)]
    await importer.undo(first)
    assert await rows() == []


@on_both_databases
async def test_a_running_import_is_unseen_and_holds_up_only_other_imports(importer, engine, stored, rows, paused):
    reached, resume = paused
    record = await importer.start(flows([(0, 5), (1, 5)]))
    await reached.wait()
    async with asyncio.timeout(60):
        # A month later, so TimescaleDB needs a new chunk.
        async with engine.begin() as connection:
            await write_tags(connection, stored, {"flow": Series.of(np.array([float(NOW)]), np.array([7.0]))})
        await catch_up(engine)
    assert await rows() == [(NOW - T0, 7)]
    assert (await importer.call("GET", "/imports"))["items"][0]["state"] == "running"
    assert "under way" in (await importer.start(flows([(5, 5)]), 409))["detail"]
    resume.set()
    assert (await importer.settled(record))["state"] == "stored"
    assert len(await rows()) == 3


async def test_a_cancelled_import_stores_nothing_and_can_be_started_again(importer, rows, paused):
    reached, resume = paused
    upload = await importer.upload(flows([(0, 5), (1, 5)]))
    record = await importer.call("POST", "/imports", 202, json={"upload": upload})
    await reached.wait()
    assert "being imported" in (await importer.call("DELETE", f"/uploads/{upload}", 422))["detail"]
    assert (await importer.call("POST", f"/imports/{record['id']}/cancel"))["state"] == "cancelled"
    resume.set()
    while (await importer.call("GET", f"/uploads/{upload}"))["importing"]:
        await asyncio.sleep(0.02)
    assert await rows() == []
    await importer.settled(await importer.call("POST", "/imports", 202, json={"upload": upload}))
    assert len(await rows()) == 2


async def test_values_converted_for_an_older_plant_file_are_not_stored(importer, engine, plant, rows, paused):
    reached, resume = paused
    record = await importer.start(flows([(0, 5), (1, 5)]))
    await reached.wait()
    async with engine.begin() as connection:
        await plants.register(connection, changed(plant, tags={"flow": {"role": "flow", "unit": "t/h"}}))
    resume.set()
    assert "changed during the import" in (await importer.settled(record))["problem"]
    assert await rows() == []


@on_both_databases
async def test_a_late_failure_stores_nothing(importer, engine, rows):
    async with engine.begin() as connection:
        await connection.execute(text("ALTER TABLE frames ADD CONSTRAINT refused CHECK (seen < 1)"))
    files = flows([(0, 5), (1, 5)]) | frame_files({T0: np.full((2, 2), 400.0)})
    record = await importer.settled(await importer.start(files))
    assert record["state"] == "failed"
    assert "refused" in record["problem"]
    assert await rows() == await rows("SELECT * FROM changes") == await rows("SELECT * FROM import_mappings") == []


async def test_an_import_whose_connections_die_is_not_shown_as_running(importer, rows, paused):
    reached, _ = paused
    record = await importer.start(flows([(0, 5), (1, 5)]))
    await reached.wait()
    await rows("""
        SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()""")
    record = await importer.settled(record)
    assert (record["state"], await rows()) == ("failed", [])
    assert "nothing was stored" in record["problem"]


async def test_a_guess_needs_confirming_and_is_then_remembered(importer):
    files = {"log.csv": csv_bytes(T0 + np.arange(3), {"Mass flow": [18.0] * 3, "TE7": [290.0] * 3, "wind": [1] * 3})}
    assert "'Mass flow' as flow" in (await importer.start(files, 422))["detail"]
    mapping = [
        {"column": "Mass flow", "tag": "flow", "unit": "t/h"},
        {"column": "TE7", "tag": "t_in_2"},
        {"column": "wind", "tag": None},
    ]
    await importer.store(files, mapping=mapping)
    (tables,) = (await importer.preview({"next day.csv": files["log.csv"]}))["tables"]
    assert [(each["tag"], each["unit"], each["basis"]) for each in tables["columns"]] == [
        ("flow", "t/h", "remembered"),
        ("t_in_2", "degC", "remembered"),
        (None, None, "remembered"),
    ]
    other = {"other.csv": csv_bytes(T0 + np.arange(3), {"TE7": [290.0] * 3})}
    assert (await importer.preview(other))["tables"][0]["columns"][0]["tag"] is None


async def test_a_tag_that_is_logged_less_often_keeps_its_own_pace(importer, rows):
    time = T0 + np.arange(121)
    await importer.store({"log.csv": csv_bytes(time, {"flow": 5.0, "wind": np.where(time % 60, np.nan, 3.0)})})
    query = "SELECT hold_s, count(*), count(value) FROM samples GROUP BY hold_s ORDER BY hold_s"
    assert await rows(query) == [(2, 121, 121), (90, 3, 3)]


async def test_the_list_is_paged_and_unknown_imports_are_not_found(importer):
    made = [(await importer.store(flows([(second, 5)])))["id"] for second in range(3)]
    page = await importer.call("GET", "/imports", params={"limit": 2})
    assert ([each["id"] for each in page["items"]], page["total"]) == (made[:0:-1], 3)
    assert page["items"][0]["start"] == to_datetime(T0 + 2).isoformat()
    for unknown in (9, -1, 10**30):
        await importer.call("GET", f"/imports/{unknown}", 404)


async def test_a_slow_log_of_a_trough_is_read_in_the_date_order_of_its_site(api, engine, clock):
    trough, clock.time = changed(load_example("eurotrough"), site={"date_order": "dmy", "timezone": "UTC"}), NOW
    async with engine.begin() as connection:
        await plants.register(connection, trough)
    time, (dni,) = T0 - 19 * 86_400 + 900.0 * np.arange(4), trough.tags_for(Role.DNI)
    log = csv_bytes(time, {dni: [900.0, 901, 902, 903]}, "%d/%m/%Y %H:%M:%S")
    preview = await Importer(api, trough.id).preview({"log.csv": log})
    assert preview["tables"][0]["period"]["start"].startswith("2026-06-02T10:00")
    assert "set runs.duration_s to 3600" in " ".join(preview["warnings"])
