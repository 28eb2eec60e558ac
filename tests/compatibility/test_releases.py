"""Whatever an earlier release has stored opens whole, and the API gives the values that it gave then."""

import gzip
import json
import shutil
import subprocess

import httpx
import pytest

from heliowatch.acquisition.delivery import deliver
from heliowatch.acquisition.spool import open_spool
from heliowatch.api.app import create_api
from heliowatch.backup import archive
from heliowatch.backup.restoring import restore
from heliowatch.backup.saving import save
from heliowatch.plant.loading import load_plant
from heliowatch.storage.database import connect, open_database
from heliowatch.storage.embedded import bundled_binaries
from tests.compatibility import filling
from tests.compatibility.write_fixture import RELEASES, TRANSIENT, row_counts
from tests.support.accounts import sign_in
from tests.support.clocks import SteppedClock
from tests.support.history import PLANT, between, fetch, register
from tests.support.logs import Importer
from tests.support.recordings import T0

# Sentences are for people and may be reworded, and the rest says what the worker has yet to do after an upgrade.
NOT_PROMISED = {"reason", "problem", "fault", "method", "pending", "pending_since", "analysing"}


@pytest.fixture(params=sorted(path.name for path in RELEASES.iterdir()))
def release(request):
    return RELEASES / request.param


def load_dump(release, url):
    dump = gzip.decompress((release / "database.sql.gz").read_bytes())
    command = [bundled_binaries() / "psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", f"--dbname={url}"]
    subprocess.run(command, input=dump, check=True, stdout=subprocess.DEVNULL)


def client(engine):
    transport = httpx.ASGITransport(create_api(engine, SteppedClock(filling.NOW)))
    return httpx.AsyncClient(transport=transport, base_url="http://localhost")


def assert_holds(found, expected, where):
    """Fields may have been added."""
    if isinstance(expected, dict):
        for key in expected.keys() - NOT_PROMISED:
            assert_holds(found[key], expected[key], f"{where} {key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for place, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{where} {place}")
    else:
        assert found == (pytest.approx(expected, rel=1e-9) if isinstance(expected, float) else expected), where


async def assert_whole(release, engine, api):
    expected, counts = json.loads((release / "expected.json").read_text()), await row_counts(engine)
    for table in expected["rows"].keys() - TRANSIENT:
        assert counts[table] == expected["rows"][table], table
    if "keys" in expected:
        assert (await api.get(PLANT)).status_code == 401
        assert (await api.get(PLANT, headers={"Authorization": expected["keys"]["Authorization"]})).is_success
        await sign_in(api, "admin")
        api.headers["Cookie"] = expected["keys"]["Cookie"]
    for path, reply in expected["replies"].items():
        assert_holds(await fetch(api, path), reply, path)
    for result in ("/tests/1/saved/1", "/tests/1/result"):
        powers = [level["kpis"]["thermal_power"]["value"] for level in (await fetch(api, result))["levels"]]
        assert powers == pytest.approx([row.flow_kg_s * filling.RISE_J_KG for row in filling.LEVELS])


@pytest.mark.parametrize("backend", ["embedded"])
async def test_its_database_spool_and_plant_files_are_taken_over(release, new_database, tmp_path):
    load_dump(release, url := await new_database())
    async with open_database(url) as engine, client(engine) as api:
        await assert_whole(release, engine, api)
        revision = (await fetch(api, ""))["revision"]
        plants = {path.stem: load_plant(str(path)) for path in (release / "plants").iterdir()}
        assert len(plants) >= 4
        stored = await register(engine, plants["hpms2"])
        assert stored.revision == revision

        with open_spool(shutil.copytree(release / "spool", tmp_path / "spool"), "hpms2", 10**6) as spool:
            assert (spool.losses.samples, spool.losses.frames) == (3, 1)
            async with engine.begin() as connection:
                await deliver(connection, stored, spool.newest(100, 100).values())
        spooled = between(filling.END, filling.END + 120)
        assert (await fetch(api, "/tags/flow/samples", **spooled))["value"] == [5.431]
        assert (await fetch(api, "/tags/wind/samples", **spooled))["quality"] == ["bad"]
        assert (await fetch(api, "/maps/wall_temperature/at", time=spooled["end"]))["values"] == [[412.5] * 4] * 8

        # The second import's samples and frames were kept aside, and now take the place of the first's.
        before = await row_counts(engine)
        await Importer(api).undo({"id": 1})
        await filling.settle(engine)
        after = await row_counts(engine)
        assert (after["samples"], after["frames"]) == (before["samples"], before["frames"])
        assert len((await fetch(api, "/levels", **between(T0, filling.END + 120)))["items"]) == len(filling.LEVELS)


@pytest.mark.parametrize("backend", ["timescale"])
async def test_its_backup_restores_into_timescale(release, new_database, embedded_server, tmp_path):
    """A release that could not yet write one is backed up by this program, without being upgraded."""
    if not (path := release / "backup.zip").exists():
        subprocess.run(
            [bundled_binaries() / "psql", embedded_server, "-qc", f"CREATE DATABASE {release.name}"], check=True
        )
        load_dump(release, source := f"{embedded_server.rpartition('/')[0]}/{release.name}")
        async with connect(source) as engine:
            manifest = await save(engine, path := tmp_path / "old.zip")
        assert manifest.revision == release.name.removeprefix("schema_")
    async with connect(await new_database()) as engine, client(engine) as api:
        with archive.reading(path) as backup:
            await restore(engine, backup)
        await assert_whole(release, engine, api)
