"""Two acquisitions of one plant, each with a link of its own to the real database, and a real Modbus server."""

import asyncio
import contextlib
from urllib.parse import urlsplit

import pytest
from pydantic import TypeAdapter
from sqlalchemy import text

from heliowatch.acquisition import standby
from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.spool import open_spool
from heliowatch.acquisition.standby import LeasedIntake, spool_id
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.sources import SourceSettings
from heliowatch.storage import leases, plants, samples, sources
from heliowatch.storage.database import connect, open_database
from heliowatch.storage.leases import Claimant
from heliowatch_simulators.link import Link
from tests.support.clocks import eventually, running
from tests.support.sources import serving


class Pair:
    def __init__(self, url, engine, stored, plant, folder):
        self.url, self.engine, self.stored, self.plant, self.folder = url, engine, stored, plant, folder

    @contextlib.asynccontextmanager
    async def started(self, name):
        link, registered = Link(0), asyncio.Event()
        link.server_port = urlsplit(self.url).port
        await link.open()
        registered.set()
        url = self.url.replace(f":{link.server_port}/", f":{link.port}/")
        async with connect(url, name) as engine, connect(url, name, isolation_level="AUTOCOMMIT") as control:
            with open_spool(self.folder / name, "hpms2", 10**6) as spool:
                claimant = Claimant("hpms2", spool_id(self.folder / name), name)
                intake = LeasedIntake(engine, self.plant, Clock(), spool, control, claimant)
                async with running(intake.acquire(registered)):
                    yield intake, link
        await link.cut()

    async def flows(self):
        async with self.engine.connect() as connection:
            return (await samples.read(connection, [self.stored.tag_ids["flow"]], 0, 4e9)).popitem()[1]

    async def sees(self, value):
        async def stored():
            return value in (await self.flows()).value

        await eventually(stored)

    async def take(self, spool, term_s, *, seize=True):
        async with self.engine.begin() as connection:
            return await leases.take(connection, Claimant("hpms2", spool, f"on {spool}"), term_s, seize=seize)


@pytest.fixture
async def server():
    async with serving("modbus") as server:
        yield server


@pytest.fixture
async def pair(new_database, plant, server, tmp_path, monkeypatch):
    monkeypatch.setattr(standby, "TERM_S", 2.0)
    monkeypatch.setattr(standby, "ASK_S", 0.1)
    source = TypeAdapter(SourceSettings).validate_python(server.source() | {"period_s": 0.1})
    plant = plant.model_copy(update={"sources": {"plc": source}})
    async with open_database(url := await new_database()) as engine:
        async with engine.begin() as connection:
            stored = await plants.register(connection, plant)
        yield Pair(url, engine, stored, plant, tmp_path)


async def test_a_lease_passes_only_once_it_has_run_out_or_to_the_same_spool(pair):
    assert (await pair.take("a", 3600)).seized_from is None
    assert await pair.take("b", 3600) is None
    assert (await pair.take("a", -1, seize=False)).seized_from is None
    assert await pair.take("b", 3600, seize=False) is None
    rivals = await asyncio.gather(*(pair.take(spool, 3600) for spool in "bcde"))
    assert [lease.seized_from for lease in rivals if lease] == ["on a"]


async def test_cut_off_it_spools_the_standby_takes_over_and_the_spool_is_delivered_once(pair, server):
    async with pair.started("first") as (first, link):
        await pair.sees(5.0)
        async with pair.started("second") as (second, _):
            await eventually(lambda: second.standing_by)
            await link.cut()
            await server.publish(server.values | {"flow": 6.0}, Clock().now())
            await eventually(lambda: not second.standing_by)
            took_over = Clock().now()
            await pair.sees(6.0)
            assert not first.standing_by
            waiting = first._spool.newest(10**6, 1).values()
            spooled = [time for entry in waiting for tag, time, _, _ in entry.as_rows() if tag == "flow"]
            assert min(spooled) < took_over

            await link.open()
            await eventually(lambda: first.standing_by and first.spool_state().samples == 0)
            found = await pair.flows()
            assert [int((abs(found.time - time) < 2e-6).sum()) for time in spooled] == [1] * len(spooled)
            assert set(found.quality) == {Quality.GOOD}
            async with pair.engine.connect() as connection:
                (state,) = await sources.states(connection, "hpms2", Clock().now())
            assert state.connected
        # One that stops gives up its lease.
        await eventually(lambda: not first.standing_by)
        await server.publish(server.values | {"flow": 7.0}, Clock().now())
        await pair.sees(7.0)


async def test_after_an_outage_of_the_database_the_holder_has_a_term_to_return(pair, monkeypatch):
    monkeypatch.setattr(standby, "TERM_S", 3600)
    await pair.take("holder", 3600)
    async with pair.started("second") as (second, link):
        await eventually(lambda: second.standing_by)
        await link.cut()
        await eventually(lambda: second._failed > 0)
        await pair.take("holder", -1)
        await link.open()
        await eventually(lambda: second._asked > second._failed + 0.5)
        assert second.standing_by
        monkeypatch.setattr(standby, "TERM_S", 0.5)
        await eventually(lambda: not second.standing_by)


async def test_the_successor_ends_the_transaction_in_which_the_holder_hangs(pair):
    async with connect(pair.url, "on hung") as engine, engine.connect() as hung:
        await hung.execute(text("LOCK samples"))
        await pair.take("hung", -1)
        async with pair.started("second"):
            await pair.sees(5.0)
        await hung.invalidate()


@pytest.mark.parametrize("succeeded", [False, True])
async def test_what_is_read_just_after_a_hang_counts_only_without_a_successor(pair, succeeded):
    async with pair.started("first") as (first, link):
        await pair.sees(5.0)
        link.flowing.clear()
        if succeeded:
            async with pair.engine.begin() as connection:
                await connection.execute(text("UPDATE leases SET spool = 'other', expires = 'infinity'"))
        first._asked -= 3600
        first.add([Sample("flow", 1000.0, 9.0, Quality.GOOD)])
        link.flowing.set()
        await (eventually(lambda: first.standing_by) if succeeded else pair.sees(9.0))
    assert (9.0 in (await pair.flows()).value) != succeeded
