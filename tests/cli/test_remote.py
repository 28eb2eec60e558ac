"""How commands reach the data, and mistakes in saying where it is."""

import asyncio

import pytest

from heliowatch.storage import alarms, changes
from heliowatch.storage.database import connect
from tests.support.history import register
from tests.support.recordings import plateaus, store
from tests.support.references import COLD
from tests.support.site import fill, site


@pytest.mark.parametrize("url", ["127.0.0.1:8050", "http://127.0.0.1:99999", "http://[1", "http://"])
def test_an_address_that_is_none(run, url):
    assert "--url is an address such as" in run("report", "--plant", "hpms2", "--url", url).err


def test_a_name_too_long_for_a_file(run):
    assert "There is no file" in run("plan", "--plant", "x" * 300).err


@pytest.mark.parametrize("backend", ["embedded"])
def test_mistakes_that_need_a_server(run, database_url, plant):
    fill(database_url, plant)
    hour = ("--start", "2026-06-21T10:00Z", "--end", "2026-06-21T11:00Z")
    with site(database_url, work=False) as server:
        for arguments, cause in [
            (("--plant", "hpms2", "--url", f"{server.url}/plants/hpms2/live"), "Give only the server"),
            (("--plant", "", "--url", server.url), "Give the plant's id"),
            (("--plant", "\udcff", "--url", server.url), "There is no plant"),
            (("--plant", "x" * 300, "--database", database_url), "There is no plant"),
            (("Latin-1 \udcff", *hour, "--plant", "hpms2", "--url", server.url), "UTF-8"),
        ]:
            ended = run("report", *arguments)
            assert (ended.code, cause in ended.err) == (1, True), ended.err


@pytest.mark.parametrize("command", [("report",), ("accept",), ("import", "--list"), ("import", "--undo", 1)])
def test_a_mistyped_data_folder_does_not_pass_for_an_empty_one(run, tmp_path, command):
    assert "There is no data folder" in run(*command, "--plant", "hpms2", "--data", tmp_path / "dta").err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("backend", ["embedded"])
async def test_a_command_that_only_reads_starts_no_worker(run, new_database, plant):
    async with connect(url := await new_database(migrated=True)) as engine:
        await store(engine, await register(engine, plant), *plateaus(COLD[:1], seconds=5))
        assert "no tests yet" in (await asyncio.to_thread(run, "report", "--plant", "hpms2", "--database", url)).out
        async with engine.connect() as connection:
            assert (await alarms.watch(connection, "hpms2")).evaluated is None
            assert await changes.waiting_plants(connection) == ["hpms2"]
