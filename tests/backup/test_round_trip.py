"""What comes back is compared row by row, as PostgreSQL prints it, with what was there."""

import asyncio
import hashlib
import json
import resource
import stat
import zipfile

import asyncpg
import numpy as np
import pytest
from sqlalchemy import text

from heliowatch.backup import archive, catalogue, saving
from heliowatch.backup.restoring import restore
from heliowatch.backup.saving import save
from heliowatch.errors import HeliowatchError
from heliowatch.storage import frames, retention
from heliowatch.storage.database import connect, open_database
from tests.support.history import register
from tests.support.recordings import T0, changed, store

AWKWARD = "tab\t, line\n, backslash \\N \\. and \U0001f31e"
TIME = T0 + np.array([0.000001, 1, 8 * 86_400])
VALUES = np.array([0.1 + 0.2, np.nan, 5e-324])
PIXELS_C = np.random.default_rng(0).uniform(290, 600, (40, 20))
one_database = pytest.mark.parametrize("backend", ["embedded"])


async def contents(url):
    connection = await asyncpg.connect(url)
    try:
        query = "SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname IN ('public', 'lab')"
        rows = "SELECT to_json(t)::text FROM {} t"
        names = [name for (name,) in await connection.fetch(query)]
        return {name: sorted(row for (row,) in await connection.fetch(rows.format(name))) for name in names}
    finally:
        await connection.close()


async def load(path, url):
    async with connect(url) as engine:
        with archive.reading(path) as backup:
            return await restore(engine, backup)


@pytest.fixture
async def source(new_database, plant):
    async with connect(url := await new_database(migrated=True)) as engine:
        stored = await register(engine, changed(plant, name=AWKWARD))
        await store(engine, stored, TIME, {"flow": VALUES}, {T0: PIXELS_C})
        async with engine.begin() as connection:
            await connection.execute(text("INSERT INTO reasons (text) VALUES (:text)"), {"text": AWKWARD})
        yield url, engine, stored


@pytest.fixture
async def path(source, tmp_path):
    await save(source[1], tmp_path / "plant.zip")
    return tmp_path / "plant.zip"


def rewritten(path, change):
    """A sound ZIP file, whose members `change` has altered."""
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    manifest = json.loads(members[archive.MANIFEST])
    change(members, manifest)
    with zipfile.ZipFile(other := path.with_name("other.zip"), "w") as file:
        for name, content in (members | {archive.MANIFEST: json.dumps(manifest)}).items():
            file.writestr(name, content)
    return other


async def test_everything_comes_back_with_its_frames_and_counters(source, path, new_database, plant):
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    target = await new_database()
    assert await load(path, target) == []
    assert await contents(target) == await contents(source[0])
    async with open_database(target) as engine:
        other = await register(engine, changed(plant, id="other"))
        async with engine.connect() as connection:
            frame = await frames.latest(connection, "hpms2", T0)
    assert min(other.tag_ids.values()) == len(plant.tags) + 1
    np.testing.assert_allclose(frame.pixels_c, PIXELS_C, atol=0.025, rtol=0)


@one_database
async def test_an_installation_moves_from_the_embedded_database_to_timescale(source, path, timescale_server):
    server = await asyncpg.connect(timescale_server)
    await server.execute("CREATE DATABASE moved")
    await server.close()
    await load(path, target := f"{timescale_server.rpartition('/')[0]}/moved")
    assert await contents(target) == await contents(source[0])
    async with connect(target) as engine, engine.connect() as connection:
        assert await connection.scalar(text("SELECT count(*) FROM show_chunks('samples')")) == 2
        # Where a compressed chunk would lie. Its rows are read through the hypertable.
        await connection.execute(text("CREATE TABLE _timescaledb_internal.compress_hyper_9_9_chunk (packed bytea)"))
        assert {table.namespace for table in await catalogue.tables(connection)} == {None}


async def test_the_snapshot_is_of_one_moment_while_the_plant_goes_on(source, new_database, tmp_path, monkeypatch):
    url, engine, stored = source
    before, copy = await contents(url), saving._copy

    async def while_writing(driver, table, number, file):
        await store(engine, stored, TIME[:1] + 10 * number, {"flow": VALUES[:1]})
        async with engine.begin() as connection:
            assert not await retention.take_turn(connection)
        return await copy(driver, table, number, file)

    monkeypatch.setattr(saving, "_copy", while_writing)
    await save(engine, tmp_path / "plant.zip")
    await load(tmp_path / "plant.zip", target := await new_database(migrated=True))
    assert await contents(target) == before != await contents(url)


@one_database
async def test_tables_that_the_program_does_not_know_are_kept(source, new_database, tmp_path):
    async with source[1].begin() as connection:
        await connection.execute(text("CREATE SCHEMA lab"))
        await connection.execute(text('CREATE TABLE lab."a/""b" (id serial, "x y" numeric(5,2), at timestamptz[])'))
        await connection.execute(text('INSERT INTO lab."a/""b" VALUES (DEFAULT, 1.5, ARRAY[now()])'))
    await save(source[1], tmp_path / "plant.zip")
    target = await new_database(migrated=True)
    assert await load(tmp_path / "plant.zip", target) == ['lab.a/"b']
    assert await contents(target) == await contents(source[0])


@one_database
async def test_only_an_empty_database_is_restored_into_and_only_once(source, path, new_database):
    before = await contents(source[0])
    with pytest.raises(HeliowatchError, match="already holds data"):
        await load(path, source[0])
    target = await new_database(migrated=True)
    outcomes = await asyncio.gather(load(path, target), load(path, target), return_exceptions=True)
    assert sorted(type(outcome).__name__ for outcome in outcomes) == ["HeliowatchError", "list"]
    assert await contents(target) == await contents(source[0]) == before


@one_database
async def test_a_bad_or_newer_file_is_refused_and_leaves_nothing(path, new_database):
    def other_value(members, manifest):
        members["tables/samples.tsv"] = members["tables/samples.tsv"].replace(b"0.3", b"0.4")

    def unloadable(members, manifest):
        members["tables/tags.tsv"] += b"no row\n"
        (entry,) = (entry for entry in manifest["tables"] if entry["name"] == "tags")
        entry["sha256"] = hashlib.sha256(members["tables/tags.tsv"]).hexdigest()

    target = await new_database()
    for change, message in (
        (other_value, "samples does not match its checksum"),
        (lambda members, _: members.pop("tables/frames.tsv"), "frames cannot be read"),
        (lambda _, manifest: manifest.pop("tables"), "manifest is incomplete"),
        (lambda _, manifest: manifest.update(format=2), "newer Heliowatch"),
        (lambda _, manifest: manifest.update(revision="9999"), "newer than this Heliowatch"),
        (unloadable, "Nothing was changed"),
    ):
        with pytest.raises(HeliowatchError, match=message):
            await load(rewritten(path, change), target)
    assert await contents(target) == {}


@one_database
def test_no_cut_or_flipped_bit_passes_for_other_data(path):
    def read():
        with archive.reading(path) as backup:
            return backup.manifest, [b"".join(backup.blocks(entry)) for entry in backup.manifest.tables]

    whole, expected, refused = path.read_bytes(), read(), 0
    for place in range(0, len(whole), 97):
        path.write_bytes(whole[:place])
        with pytest.raises(HeliowatchError, match="cut short"):
            read()
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            assert read() == expected
        except HeliowatchError:
            refused += 1
    assert refused > len(whole) / 97 / 2


@one_database
async def test_a_backup_that_fails_leaves_the_one_before(source, path):
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(HeliowatchError, match="--overwrite"):
        await save(source[1], path)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(HeliowatchError, match=r"Cannot write .*: File too large"):
            await save(source[1], path, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ([file.name for file in path.parent.iterdir()], path.read_bytes()) == (["plant.zip"], before)
