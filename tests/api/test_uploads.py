import asyncio
import gzip
import json
import os
import secrets
import socket
import struct
import tempfile
import threading
import time

import numpy as np
import pytest

from heliowatch.api import shared_uploads, uploads
from heliowatch.importing import staging
from heliowatch.storage import heartbeats
from heliowatch.storage.heartbeats import Heartbeat
from tests.support.clocks import eventually
from tests.support.logs import Importer, csv_bytes, frame_files
from tests.support.recordings import T0, plateaus, store
from tests.support.references import COLD

LOG = csv_bytes(T0 + np.arange(3), {"flow": [5.0, 5.1, 5.2]})


@pytest.fixture
def backend():
    return "embedded"


@pytest.fixture
def staged(tmp_path):
    return lambda: [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def importer(api, stored, clock, staged):
    clock.time = T0 + 86_400
    return Importer(api)


async def test_a_preview_describes_the_files_and_stores_nothing(importer, engine, stored):
    time, columns = plateaus(COLD[:1], seconds=7200, period_s=60)
    await store(engine, stored, time[:1], {"dni": columns["dni"][:1]})
    del columns["t_in_3"]
    parts = {"a.csv": slice(0, 30), "b.csv": slice(30, 50), "c.csv": slice(80, None)}
    preview = await importer.preview(
        {
            name: csv_bytes(
                time[part], {tag: values[part] for tag, values in columns.items()}, "%d.%m.%Y %H:%M", sep=";"
            )
            for name, part in parts.items()
        }
    )
    (tables,) = preview["tables"]
    assert [file["rows"] for file in tables["files"]] == [30, 20, 40]
    assert "taken as UTC" in tables["files"][0]["layout"]["notes"][0]
    assert tables["period"] == {
        "start": "2026-06-21T10:00:00+00:00",
        "end": "2026-06-21T11:59:00+00:00",
        "gap_count": 1,
        "gaps": [{"start": "2026-06-21T10:49:00+00:00", "end": "2026-06-21T11:20:00+00:00"}],
    }
    flow = tables["columns"][0]
    assert (flow["tag"], flow["n"], flow["max"], flow["interval_s"]) == ("flow", 90, COLD[0].flow_kg_s, 60)
    overlap, absent, slow = preview["warnings"]
    assert "stored data for dni." in overlap
    assert "no values for t_in_3." in absent
    assert "steady.duration_s to 240" in slow
    assert preview["ready"]
    assert (await importer.call("GET", ""))["last_sample"] == "2026-06-21T10:00:00+00:00"


async def test_an_ambiguous_file_names_the_option_that_settles_it(importer):
    upload = await importer.upload({"my log.csv": "time,flow\n01/06/2026 10:00,5\n01/06/2026 10:01,5\n"})
    (problem,) = (await importer.call("POST", f"/uploads/{upload}/preview"))["problems"]
    assert problem["message"].startswith("my log.csv: Line 2")
    assert problem["options"] == ["date_order"]
    assert "--date-order" in (await importer.call("POST", "/imports", 422, json={"upload": upload}))["detail"]
    options = {"date_order": "dmy", "timezone": "Europe/Madrid"}
    settled = await importer.call("POST", f"/uploads/{upload}/preview", json={"options": options})
    assert settled["tables"][0]["period"]["start"] == "2026-06-01T08:00:00+00:00"


async def test_a_file_that_cannot_be_right_is_refused_by_name(importer):
    for files, name, words in [
        ({"x.csv": csv_bytes([T0, T0 + 90_000], {"flow": [5, 5]})}, "x.csv", "60 min in the future"),
        ({"x.csv": csv_bytes([5, T0], {"flow": [5, 5]})}, "x.csv", "clock was not set"),
        ({"x.csv": csv_bytes([T0, T0 + 1], {"Q7": [5, 5]})}, "x.csv", "No column with values has a tag"),
        ({"x.csv": b""}, "x.csv", "empty"),
        ({"x.csv.gz": gzip.compress(LOG * 50)[:-12]}, "x.csv.gz", "cut short"),
        (
            {"x.gz": gzip.compress(np.random.default_rng(1).bytes(4 << 20))[:-4] + struct.pack("<I", 3 << 30)},
            "x.gz",
            "2048 MiB",
        ),
        ({"frame.csv": "400,401,402\n" * 3}, "frame.csv", "not named by its time"),
        (frame_files({T0 + 90_000: np.full((2, 2), 400.0)}), "20260622T110000Z.npy", "in the future"),
        (
            {f"20260621T10000{n}Z.csv": "400,401,402\n" * rows for n, rows in enumerate([4, 3, 4])},
            "20260621T100001Z.csv",
            "3 × 3 pixels, but the other frames have 4 × 3",
        ),
    ]:
        preview = await importer.preview({"good.csv": LOG, **files})
        (problem,) = preview["problems"]
        assert (preview["ready"], problem["file"]) == (False, name)
        assert problem["message"].startswith(name)
        assert words in problem["message"]


async def test_a_scale_without_an_offset_is_warned_of(importer):
    files = frame_files({T0: np.full((2, 2), 16_000, np.uint16)})
    assert (await importer.preview(files))["problems"][0]["options"] == ["frame_scale", "frame_offset"]
    assert "zero counts are 0 °C" in (await importer.preview(files, options={"frame_scale": 0.04}))["warnings"][-1]
    whole = await importer.preview(files, options={"frame_scale": 0.04, "frame_offset": -273.15})
    assert (whole["frames"]["mean"], len(whole["warnings"])) == (pytest.approx(366.85), 1)


async def test_names_are_labels_and_staged_files_are_cleared(importer, staged, tmp_path):
    record = await importer.start({"../../log.csv": LOG, str(tmp_path / "log.csv"): LOG})
    assert record["contents"]["tables"] == ["../../log.csv", str(tmp_path / "log.csv")]
    await importer.settled(record)
    await eventually(lambda: not staged())

    upload = await importer.upload({"log.csv": b"first", "other.csv": b"other"})
    await importer.call("PUT", f"/uploads/{upload}/files", params={"name": "log.csv"}, content=b"second")
    await importer.call("DELETE", f"/uploads/{upload}/files", 204, params={"name": "other.csv"})
    assert [(path.read_bytes(), "log" in path.name) for path in staged()] == [(b"second", False)]
    await importer.call("DELETE", f"/uploads/{upload}", 204)
    assert staged() == []
    await importer.call("GET", f"/uploads/{upload}", 404)


async def test_forgotten_uploads_and_those_of_a_database_that_is_gone_are_cleared(
    importer, engine, staged, tmp_path, monkeypatch
):
    async def swept():
        async with engine.connect() as connection:
            await shared_uploads.sweep(connection)
        return sorted(path.read_bytes() for path in staged())

    for name, age_s in {"old": staging.KEPT_S + 60, "in use elsewhere": 60}.items():
        (folder := tmp_path / f"heliowatch-upload-{name}").mkdir()
        (folder / "file").write_text(name)
        os.utime(folder, (time.time() - age_s,) * 2)
    upload = await importer.upload({"log.csv": LOG})
    assert await swept() == [b"in use elsewhere", LOG]
    monkeypatch.setattr(staging, "KEPT_S", 0)
    assert await swept() == []
    await importer.call("GET", f"/uploads/{upload}", 404)


@pytest.mark.parametrize(("other_part", "left"), [("worker", 0), ("web", 1)])
async def test_the_last_web_process_takes_its_uploads_with_it(importer, engine, tmp_path, other_part, left):
    async with engine.begin() as connection:
        await heartbeats.beat(connection, "own", Heartbeat(socket.gethostname(), os.getpid(), ("web",)))
        await heartbeats.beat(connection, "other", Heartbeat("mast", 7, (other_part,)))
    sweeping = asyncio.create_task(shared_uploads.keep_sweeping(engine))
    upload = await importer.upload({"log.csv": LOG})
    sweeping.cancel()
    await asyncio.wait([sweeping])
    assert len(list(tmp_path.glob("heliowatch-upload-*"))) == left
    await importer.call("GET", f"/uploads/{upload}", 200 if left else 404)


async def test_a_file_that_comes_while_the_others_are_read_is_not_lost(importer, staged, monkeypatch):
    upload, plan_for = await importer.upload({"log.csv": LOG}), uploads.plan_for

    async def overtaken(*arguments):
        plan = await plan_for(*arguments)
        await importer.call("PUT", f"/uploads/{upload}/files", params={"name": "late.csv"}, content=LOG)
        return plan

    monkeypatch.setattr(uploads, "plan_for", overtaken)
    assert "files changed" in (await importer.call("POST", "/imports", 409, json={"upload": upload}))["detail"]
    assert len(staged()) == 2


async def test_a_process_with_another_temporary_folder_says_so(importer, tmp_path, monkeypatch):
    upload = await importer.upload({"log.csv": LOG})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert "one TMPDIR" in (await importer.call("POST", f"/uploads/{upload}/preview", 404))["detail"]
    assert "cannot keep uploads" in (await importer.call("POST", "/uploads", 422))["detail"]


async def test_files_that_arrive_side_by_side_keep_to_the_limits(importer, staged, monkeypatch):
    monkeypatch.setattr(staging, "MOST_FILES", 3)
    address = f"/api/v1/plants/hpms2/uploads/{await importer.upload({})}"
    names = [
        secrets.token_hex(8) + "".join(chr(0x4E00 + secrets.randbelow(20_000)) for _ in range(980)) for _ in "12345"
    ]
    sending = (importer.api.put(f"{address}/files", params={"name": name}, content=LOG) for name in names)
    assert sorted(reply.status_code for reply in await asyncio.gather(*sending)) == [200, 200, 200, 413, 413]
    assert ((await importer.api.get(address)).json()["bytes"], len(staged())) == (3 * len(LOG), 3)


async def test_a_previews_progress_is_shown_while_it_lasts(importer, monkeypatch):
    seen, examine = threading.Event(), uploads.examine

    def slowly(plant, upload, files, options, progress):
        progress(0.25)
        seen.wait(60)
        return examine(plant, upload, files, options, progress)

    async def reading():
        return (await importer.call("GET", address))["reading"]

    monkeypatch.setattr(uploads, "examine", slowly)
    address = f"/uploads/{await importer.upload({'log.csv': LOG})}"
    preview = asyncio.ensure_future(importer.call("POST", f"{address}/preview"))
    assert await eventually(reading) == 0.25
    seen.set()
    assert ((await preview)["ready"], await reading()) == (True, None)


async def test_a_file_beyond_the_limit_is_refused_without_reading_on(importer, staged, monkeypatch):
    address, pieces = f"/uploads/{await importer.upload({})}/files?name=big.csv", []

    async def endless():
        while True:
            pieces.append(None)
            yield bytes(2**20)

    refusal = await importer.call("PUT", address, 413, content=endless(), headers={"content-length": str(3 << 30)})
    assert (pieces, refusal["detail"]) == ([], "big.csv is larger than the limit of 2048 MiB. Export it in parts.")
    monkeypatch.setattr(staging, "MOST_UPLOAD_BYTES", 3 << 20)
    assert "3 MiB together" in (await importer.call("PUT", address, 413, content=endless()))["detail"]
    assert (len(pieces), staged()) == (4, [])
    await importer.call("PUT", address, content=bytes(3 << 20))


async def test_bad_requests_get_a_sentence(importer):
    upload = await importer.upload({"log.csv": LOG, "nul.csv": b"time,a\0b\n2026-06-21T10:00:00Z,1\n"})
    await importer.call("PUT", f"/uploads/{upload}/files", 422, params={"name": "a\0b"}, content=LOG)
    await importer.call("PUT", f"/uploads/{upload}/files", 422, params={"name": "a"}, files={"file": LOG})
    for body, words in [
        ({"options": {"date_order": "ydm"}}, "date_order"),
        ({"options": {"time_zone": "UTC"}}, "time_zone"),
        ({"options": {"frame_scale": float("nan")}}, "frame-scale"),
        ({"options": {"sheet": "a\0"}}, "sheet"),
        ({"options": {"timezone": "Mars/Olympus"}}, "Mars/Olympus"),
        ({"options": {"header_line": 10**30}}, "line"),
        ({"mapping": [{"column": "flow", "tag": "fl\0w"}]}, "no tag"),
        ({"mapping": [{"column": "flow", "tag": "\ud800"}]}, "tag"),
        ({"mapping": [{"column": "flow", "tag": "flow", "unit": "9**9**9**9"}]}, "9**9"),
        ({"mapping": [{"column": "flow", "tag": "flow", "unit": "bar"}]}, "expects flow in kg/s"),
    ]:
        content, headers = json.dumps({"upload": upload, **body}), {"content-type": "application/json"}
        assert words in (await importer.call("POST", "/imports", 422, content=content, headers=headers))["detail"]
    assert "no file yet" in (await importer.start({}, 422))["detail"]
    await importer.call("POST", "/imports", 404, json={"upload": "../x"})


async def test_text_that_is_not_unicode_is_refused(importer):
    path, headers = f"/uploads/{await importer.upload({'log.csv': LOG})}/preview", {"content-type": "application/json"}
    for key in ("column", "tag", "unit", "file"):
        body = json.dumps({"mapping": [{"column": "flow", "tag": "flow", key: "\ud800"}]})
        assert f"mapping.0.{key}" in (await importer.call("POST", path, 422, content=body, headers=headers))["detail"]
