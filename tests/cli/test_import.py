import asyncio
import json
import signal
import subprocess
import tempfile

import httpx
import pytest
from sqlalchemy import text

from heliowatch.storage.database import connect
from heliowatch.storage.embedded import free_port
from tests.support.clocks import eventually, wait_for
from tests.support.logs import Importer, csv_bytes, frame_files
from tests.support.programs import started
from tests.support.recordings import plateaus, uniform_frames
from tests.support.references import COLD
from tests.support.site import fill, site

WAITING_WITH_SAMPLES_WRITTEN = """
    SELECT count(*) FROM pg_locks waiting JOIN pg_locks held USING (pid)
    WHERE NOT waiting.granted AND held.relation = 'samples'::regclass AND held.mode = 'RowExclusiveLock'"""


@pytest.fixture
def backend():
    return "embedded"


def test_from_the_preview_to_kpis_and_back(run, tmp_path, database_url):
    time, columns = plateaus(COLD[:1], period_s=10)
    columns["Salt flow [t/h]"], columns["ST\x1b87"] = 3.6 * columns.pop("flow"), columns.pop("wind")
    (tmp_path / "log.csv").write_bytes(csv_bytes(time, columns, "%Y-%m-%d %H:%M:%S"))
    (tmp_path / "frames").mkdir()
    for name, content in frame_files(uniform_frames(time[:10])).items():
        (tmp_path / "frames" / name).write_bytes(content)
    command = ("import", "--plant", "hpms2", "--database", database_url)
    files = (tmp_path / "log.csv", "--frames", tmp_path / "frames", "--map", "ST\x1b87=wind:km/h")

    unconfirmed = run(*command, *files)
    assert (unconfirmed.code, "only guessed" in unconfirmed.err) == (1, True)
    for words in (
        "2026-06-21 10:00:00 to 10:09:50 UTC",
        "a guess",
        "5 of 8 rows × 4 columns",
        "taken as UTC",
        "ST 87",
    ):
        assert words in unconfirmed.out
    shifted = json.loads(run(*command, *files, "--timezone", "+02:00", "--preview", "--json").out)
    assert shifted["tables"][0]["period"]["start"] == "2026-06-21T08:00:00+00:00"
    assert "No frame is from the time of the tables" in shifted["warnings"][0]

    stored = run(*command, *files, "--yes")
    for words in ("Import 1 is stored", "1,080 new samples", "5 new frames", "KPIs have been computed"):
        assert words in stored.out, stored.err
    assert "0 new samples, 1,080 already there" in run(*command, tmp_path / "log.csv").out
    assert "Import 1 is undone" in run(*command, "--undo", 1).out
    assert [each["state"] for each in json.loads(run(*command, "--list", "--json").out)["items"]] == [
        "stored",
        "undone",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((), "Give the files"), (("absent.csv",), "Cannot read absent.csv"), (("a.csv", "--map", "flow"), "COLUMN=TAG")],
)
def test_a_wrong_command_is_refused_before_a_database_is_opened(run, tmp_path, arguments, words):
    assert words in run("import", "--plant", "hpms2", "--data", tmp_path / "data", *arguments).err
    assert not (tmp_path / "data").exists()


async def test_a_server_killed_during_an_import_leaves_nothing(run, tmp_path, new_database, plant, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (log := tmp_path / "log.csv").write_text("time,flow\n2026-06-21T10:00:00Z,5\n")
    fill(url := await new_database(migrated=True), plant)
    with started("serve", "--database", url, "--part", "web", port=free_port(), stdout=subprocess.PIPE) as server:
        assert server.url in server.process.stdout.readline()
        async with (
            connect(url) as engine,
            engine.begin() as holding,
            httpx.AsyncClient(base_url=server.url, timeout=120, trust_env=False) as client,
        ):
            # An import writes its mapping after its samples, so it waits here with those written.
            await holding.execute(text("LOCK import_mappings IN SHARE MODE"))
            upload = await Importer(client).upload({"log.csv": log.read_bytes()})
            await Importer(client).call("POST", "/imports", 202, json={"upload": upload})
            await eventually(lambda: holding.scalar(text(WAITING_WITH_SAMPLES_WRITTEN)))
            server.stop(signal.SIGKILL)
            await holding.execute(text("UPDATE heartbeats SET seen = now() - interval '16 s'"))
    with site(url, work=False) as server:
        wait_for(lambda: server.get("/imports/1")["state"] != "running")
        assert (server.get("/imports/1")["state"], server.get("")["first_sample"]) == ("failed", None)
        again = await asyncio.to_thread(run, "import", log, "--plant", "hpms2", "--url", server.url)
        assert "1 new sample." in again.out
        assert server.get(f"/uploads/{upload}")["files"] == 1
        assert len(list(tmp_path.glob("heliowatch-upload-*"))) == 1
    assert list(tmp_path.glob("heliowatch-upload-*")) == []
