import asyncio
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from sqlalchemy import text

from heliowatch.analysis.recording import Series
from heliowatch.api import health
from heliowatch.api.app import create_api
from heliowatch.auth.identity import Caller
from heliowatch.auth.roles import Role
from heliowatch.storage import database, heartbeats, sources
from heliowatch.storage.database import connect, open_database
from heliowatch.storage.heartbeats import Acquiring, Heartbeat
from heliowatch.storage.recordings import write_tags
from heliowatch.storage.sources import SourceState, SpoolState
from heliowatch_simulators.link import Link
from tests.support.accounts import add_accounts, client_of
from tests.support.clocks import eventually
from tests.support.recordings import T0, catch_up, plateaus, store
from tests.support.references import COLD

EMPTY = SpoolState(0, 0, 0, 1000, 0, 0, None)


@pytest.fixture
def backend():
    return "embedded"


async def failing(api, route="status"):
    response = await api.get(f"/api/v1/health/{route}")
    found = {check["name"]: " ".join(check["problems"]) for check in response.json()["checks"] if not check["ok"]}
    assert (response.status_code, response.json()["status"]) == ((503, "failing") if found else (200, "ok"))
    return found


async def test_the_status_names_each_fault_while_the_process_stays_ready(api, engine, stored, clock, cheap_hashes):
    async def running(spool=EMPTY, problem=None, **problems):
        async with engine.begin() as connection:
            acquiring = (Acquiring("hpms2", "s", True, spool),)
            await heartbeats.beat(connection, "p", Heartbeat("mast", 7, ("acquisition", "worker"), acquiring, problems))
            states = [SourceState("plc", "opcua", not problem, problem)]
            await sources.report(connection, "hpms2", states, spool, clock.now())

    assert list(await failing(api)) == ["worker"]
    await running(problem="No connection.")
    assert await failing(api) == {
        "sources": "hpms2: Source plc: No connection.",
        "data": "hpms2: No data has arrived yet.",
    }

    await store(engine, stored, *plateaus(COLD[:1], seconds=31))
    clock.time = T0 + 31
    await running()
    assert await failing(api) == {"analysis": "hpms2: The results end 30 s before the data."}
    await catch_up(engine)
    await running()
    assert await failing(api) == {}

    await running(SpoolState(5, 0, 1000, 1000, 0, 0, "The spool is full."), disk=["No room."], worker=["It fails."])
    assert await failing(api) == {
        "spool": "hpms2, in process 7 on mast: The spool is full.",
        "disk": "In process 7 on mast: No room.",
        "worker": "In process 7 on mast: It fails.",
    }
    async with engine.begin() as connection:
        bad = Series.of(np.array([T0 + 31.0]), np.array([np.nan]))
        await write_tags(connection, stored, dict.fromkeys(stored.plant.tags, bad))
    assert "No good value is arriving for flow" in (await failing(api))["data"]

    clock.time += 50
    async with engine.begin() as connection:
        await connection.execute(text("UPDATE heartbeats SET seen = now() - interval '16 s'"))
    found = await failing(api)
    assert (list(found), found["data"]) == (["worker", "acquisition", "data"], "hpms2: No data for 50 s.")
    assert await failing(api, "ready") == {}

    await add_accounts(engine)
    async with client_of(create_api(engine, clock)) as stranger:
        assert list(await failing(stranger)) == list(found)
        assert "hpms2" not in (await stranger.get("/api/v1/health/status")).text


@pytest.mark.parametrize(("schema", "words"), [("9999", "newer than this Heliowatch"), ("0001", "heliowatch migrate")])
async def test_a_schema_that_changes_under_a_process_makes_it_unready(api, engine, schema, words):
    async with engine.begin() as connection:
        await connection.execute(text(f"UPDATE alembic_version SET version_num = '{schema}'"))
    assert words in (await failing(api, "ready"))["schema"]


async def test_with_the_database_frozen_or_gone_it_is_alive_but_not_ready(new_database, clock, monkeypatch):
    async with open_database(url := await new_database()):
        link = Link(0)
    link.server_port = urlsplit(url).port
    await link.open()
    relayed = url.replace(f":{link.server_port}/", f":{link.port}/")
    known = {"hw_probe": Caller("probe", Role.VIEWER, "token")}
    async with connect(relayed) as engine, client_of(create_api(engine, clock, own_tokens=known)) as api:
        api.headers["Authorization"] = "Bearer hw_probe"
        assert await failing(api, "ready") == {}
        monkeypatch.setattr(health, "PATIENCE_S", 0.2)
        monkeypatch.setattr(database, "_CLOSING_S", 0.2)
        link.flowing.clear()
        async with asyncio.timeout(60):
            assert list(await failing(api, "ready")) == ["database"]
        await eventually(lambda: engine.pool.checkedout() == 0)
        monkeypatch.undo()
        await link.cut()
        assert list(await failing(api)) == ["database"]
        assert (await api.get("/api/v1/health/live")).json()["status"] == "ok"
        assert (await api.get("/api/v1/health")).status_code == 503
        assert "\nheliowatch_database_up 0.0\n" in (await api.get("/metrics")).text


async def test_a_full_disk_is_not_blamed_on_the_database(stored, api, monkeypatch):
    open_ = Path.open
    monkeypatch.setattr(Path, "open", lambda path, mode: open_(Path("/dev/full") if "w" in mode else path, mode))
    response = await api.post("/api/v1/plants/hpms2/levels/table", content=b"flow\n1\n")
    assert (response.status_code, response.json()["detail"]) == (
        503,
        "The server cannot write a temporary file: No space left on device. Free some room in its TMPDIR.",
    )
