import asyncio
import logging

import pytest
from sqlalchemy import text

from heliowatch.cli import vitals
from heliowatch.cli.logs import OneLine
from heliowatch.cli.vitals import Vitals
from heliowatch.storage import heartbeats
from heliowatch.storage.database import connect, open_database
from heliowatch.storage.embedded import free_port
from heliowatch.storage.heartbeats import Heartbeat
from heliowatch.worker import expiring, worker
from tests.support.clocks import eventually, running


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def registered(monkeypatch, caplog):
    monkeypatch.setattr(heartbeats, "BEAT_S", 0.05)
    monkeypatch.setattr(worker, "_RETRY_S", 0.01)
    caplog.set_level(logging.INFO, "heliowatch")
    (event := asyncio.Event()).set()
    return event


async def test_a_failing_loop_is_named_and_logged_once_and_so_is_its_recovery(engine, registered, monkeypatch, caplog):
    turns, mended = [], asyncio.Event()

    async def broken(engine):
        turns.append(None)
        async with engine.connect() as connection:
            await connection.execute(text("SELECT 1" if mended.is_set() else "SELECT 1 / 0"))

    monkeypatch.setattr(expiring, "expire_once", broken)
    own = Vitals(engine, "own", ("worker",))
    async with running(own.keep_beating(registered), worker.run_worker(engine, own.progress)):
        await eventually(lambda: len(turns) > 3 and own.readiness().checks[0].ok)
        assert own.readiness().detail == "The worker cannot expire old data: division by zero."
        mended.set()
        await eventually(lambda: own.readiness().status_code == 200)
        monkeypatch.setattr(worker, "STUCK_S", 0)
        assert "minutes to compute results" in own.readiness().detail
    assert caplog.messages == [
        "The worker cannot expire old data: division by zero.",
        "The worker can expire old data again.",
    ]


async def test_an_outage_is_one_line_however_many_loops_meet_it(registered, caplog):
    async with connect(f"postgresql://nobody@127.0.0.1:{free_port()}/none") as engine:
        own = Vitals(engine, "own", ("worker",))
        async with running(own.keep_beating(registered), worker.run_worker(engine, own.progress)):
            await eventually(lambda: caplog.messages and "build rollups" in own.progress.failures)
    assert (
        [own.readiness().detail] == caplog.messages == ["The database does not answer: nothing listens at its address."]
    )


async def test_a_process_that_hangs_loses_its_locks_and_one_that_is_heard_keeps_them(
    new_database, registered, monkeypatch, caplog
):
    monkeypatch.setattr(vitals, "EVICTED_AFTER_S", 0.2)
    async with (
        open_database(url := await new_database()),
        connect(url, "own", isolation_level="AUTOCOMMIT") as control,
        control.connect() as asking,
        connect(url, "hung") as hung_engine,
        hung_engine.connect() as hung,
        connect(url, "busy") as busy_engine,
        busy_engine.connect() as busy,
    ):
        for key, (name, connection) in enumerate({"hung": hung, "busy": busy}.items()):
            await connection.execute(text(f"SELECT pg_advisory_xact_lock({key})"))
            await heartbeats.beat(asking, name, Heartbeat(name, 7, ("worker",)))
        await asking.execute(text("UPDATE heartbeats SET seen = now() + interval '1 h' WHERE process = 'busy'"))
        async with running(Vitals(control, "own", ("worker",)).keep_beating(registered)):
            await eventually(lambda: asking.scalar(text("SELECT pg_try_advisory_xact_lock(0)")))
            await eventually(lambda: "process 7 on hung" in caplog.text)
        assert not await asking.scalar(text("SELECT pg_try_advisory_xact_lock(1)"))
        assert [each.host for each in await heartbeats.living(asking)] == ["busy"]
        await hung.invalidate()


def test_a_peers_words_cannot_forge_a_line_of_the_log():
    record = logging.makeLogRecord({"msg": "Source %s", "args": ("Süd\nERROR \x1b[2J",)})
    assert OneLine().format(record) == r"Source Süd\nERROR \x1b[2J"
