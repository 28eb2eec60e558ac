import asyncio
import contextlib
import io
import sqlite3
import struct

import httpx
import numpy as np
import pytest
from sqlalchemy import event

from heliowatch.acquisition.driver import Sample
from heliowatch.acquisition.intake import Intake
from heliowatch.acquisition.spool import Entry, SpoolFullError, open_spool
from heliowatch.analysis.recording import Quality
from heliowatch.api.app import create_api
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage import frames, samples
from tests.support.clocks import eventually, running
from tests.support.recordings import T0

PLANT = "/api/v1/plants/hpms2"


def flow(second):
    return [Sample("flow", T0 - 1000 + second, float(second), Quality.GOOD)]


def pushed(second):
    return {"samples": [{"tag": "flow", "time": T0 - 1000 + second, "value": second}]}


def npy(pixels_c):
    file = io.BytesIO()
    np.save(file, pixels_c)
    return file.getvalue()


class Rig:
    """An intake with its API. While `away` is set, the pool refuses; `make faults` stops a real server."""

    def __init__(self, engine, stored, clock, folder):
        self.engine, self.stored, self.clock, self.folder, self.away = engine, stored, clock, folder, False

        @event.listens_for(engine.sync_engine, "engine_connect")
        def refuse(connection):
            if self.away:
                connection.close()
                raise ConnectionRefusedError("refused")

    @contextlib.asynccontextmanager
    async def started(self, limit_bytes=10**6):
        registered = asyncio.Event()
        registered.set()
        with open_spool(self.folder, "hpms2", limit_bytes) as self.spool:
            self.intake = Intake(self.engine, self.stored.plant, self.clock, self.spool)
            transport = httpx.ASGITransport(create_api(self.engine, self.clock, {"hpms2": self.intake}))
            async with (
                running(self.intake.run(registered)),
                httpx.AsyncClient(transport=transport, base_url="http://localhost") as api,
            ):
                yield api

    async def stored_flows(self):
        await eventually(lambda: self.spool.depth.bytes == 0)
        async with self.engine.connect() as connection:
            series = (await samples.read(connection, [self.stored.tag_ids["flow"]], 0, T0)).popitem()[1]
        assert (series.time - T0 + 1000).tolist() == series.value.tolist()  # each at its own time
        return series.value.tolist()


@pytest.fixture
def rig(engine, stored, clock, tmp_path):
    return Rig(engine, stored, clock, tmp_path)


async def test_data_outlasts_an_outage_and_a_restart_and_is_stored_once(rig):
    rig.away = True
    async with rig.started() as api:
        rig.intake.add(flow(1))
        for _ in range(2):
            assert (await api.post(f"{PLANT}/samples", json=pushed(2))).json() == {"samples": 1, "frames": 0}
        frame = await api.post(
            f"{PLANT}/frames", params={"time": to_datetime(T0).isoformat()}, content=npy(np.full((4, 4), 400.5))
        )
        assert frame.status_code == 200
        state = (await api.get(f"{PLANT}/spool")).json()
        assert (state["samples"], state["frames"]) == (3, 1)
        assert "The database does not answer" in state["fault"]
    rig.away = False
    async with rig.started() as api:
        assert await rig.stored_flows() == [1, 2]
        assert (await api.get(f"{PLANT}/spool")).json()["fault"] is None
    async with rig.engine.connect() as connection:
        assert (await frames.latest(connection, "hpms2", T0)).max_k == pytest.approx(673.65)


@pytest.mark.parametrize(("limit_bytes", "words"), [(300, "The spool is full"), (10**6, "disk is full")])
async def test_with_no_room_the_newest_is_counted_as_dropped_and_a_push_is_refused(rig, api, limit_bytes, words):
    rig.away = True
    async with rig.started(limit_bytes) as own_api:
        rig.spool._file.execute("PRAGMA max_page_count = 1")  # SQLite then fails as it does on a full disk
        sent = 0
        while rig.spool.losses.samples < 3:
            sent += 1
            rig.intake.add(flow(sent))
            await eventually(lambda sent=sent: rig.spool.depth.samples + rig.spool.losses.samples == sent)
        refused = await own_api.post(f"{PLANT}/samples", json=pushed(999))
        assert (refused.status_code, words in refused.json()["detail"]) == (503, True)
        rig.away = False
        assert await rig.stored_flows() == list(range(1, sent - 2))

        async def reported():
            return (await api.get(f"{PLANT}/spool")).json()["dropped_samples"] == 3

        await eventually(reported)
    async with rig.started():
        assert "3 samples and 0 frames have been dropped" in rig.intake.spool_state().fault


async def test_a_full_spool_loses_nothing_while_the_database_answers(rig):
    async with rig.started(limit_bytes=1) as api:
        assert (await api.post(f"{PLANT}/samples", json=pushed(5))).status_code == 200
        assert await rig.stored_flows() == [5]
        assert "The spool is full" in rig.intake.spool_state().fault


async def test_frames_leave_room_for_the_samples_that_cannot_be_read_again(rig):
    rig.away, frame = True, Entry.of_frame(T0, np.full((4, 4), 400.0))
    async with rig.started(limit_bytes=10_000):
        with pytest.raises(SpoolFullError, match="kept for samples"):  # noqa: PT012
            while True:
                await rig.intake.keep(frame)
        for second in range(10):
            rig.intake.add(flow(second))
            await eventually(lambda sent=second + 1: rig.spool.depth.samples + rig.spool.losses.samples == sent)
        assert "The spool is full" in rig.intake.spool_state().fault
        rig.away = False
        assert await rig.stored_flows() == list(range(10))
        await eventually(lambda: rig.intake.spool_state().fault is None)


async def test_a_spool_that_cannot_even_be_emptied_is_no_outage_of_the_database(rig):
    with open_spool(rig.folder, "hpms2", 10**6) as spool:
        spool.add(Entry.of_samples(flow(1)))
    rig.away = True
    async with rig.started() as api:
        rig.spool._file.execute("PRAGMA query_only = true")  # on a full disk, too, a removal finds no room for its log
        await eventually(lambda: rig.intake.spool_state().fault)
        rig.away = False
        await eventually(lambda: rig.intake.spool_state().fault.startswith("The spool cannot be emptied"))
        rig.intake.add(flow(2))
        assert (await api.post(f"{PLANT}/samples", json=pushed(3))).status_code == 200
        rig.spool._file.execute("PRAGMA query_only = false")
        await eventually(lambda: not rig.intake._polled)
        assert (await rig.stored_flows(), rig.spool.losses.samples) == ([1, 2, 3], 0)


async def test_an_entry_that_cannot_be_stored_blocks_no_other(rig):
    with open_spool(rig.folder, "hpms2", 10**6) as spool:
        for entry in (Entry(7, 0, b"damaged"), Entry.of_samples([Sample("gone", T0, 1.0, Quality.GOOD), *flow(1)])):
            spool.add(entry)
    async with rig.started():
        assert await rig.stored_flows() == [1]
        assert rig.spool.losses.samples == 8


def test_a_spool_that_is_in_use_damaged_or_newer(tmp_path):
    with (
        open_spool(tmp_path, "a", 1),
        pytest.raises(HeliowatchError, match="Another Heliowatch"),
        open_spool(tmp_path, "a", 1),
    ):
        pass
    (tmp_path / "b.sqlite").write_text("not a spool" * 100)
    with pytest.raises(HeliowatchError, match="Cannot use the spool"), open_spool(tmp_path, "b", 1):
        pass
    with contextlib.closing(sqlite3.connect(tmp_path / "a.sqlite")) as file:
        file.execute("PRAGMA user_version = 2")
    with pytest.raises(HeliowatchError, match="newer"), open_spool(tmp_path, "a", 1):
        pass


def test_a_frame_keeps_its_camera_and_one_spooled_without_any_is_the_only_cameras():
    pixels_c = np.array([[400.5, 380]], dtype=np.float32)
    np.save(file := io.BytesIO(), pixels_c)
    for entry, camera in (
        (Entry(0, 1, struct.pack("<d", T0) + file.getvalue()), ""),
        (Entry.of_frame(T0, pixels_c, "north"), "north"),
    ):
        time, read_c, name = entry.as_frame()
        assert (time, read_c.tolist(), name) == (T0, [[400.5, 380]], camera)
