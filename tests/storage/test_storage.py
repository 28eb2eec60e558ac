import asyncio
import importlib
import pkgutil

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

import heliowatch_migrations
from heliowatch import storage
from heliowatch.analysis.recording import Quality, Series
from heliowatch.errors import HeliowatchError
from heliowatch.storage import changes, frames, plants, samples, schema, tables
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import free_port
from tests.support.recordings import T0, changed

SERIES = Series.of(T0 + np.array([0.000001, 1.5, 2]), np.array([5.431, np.inf, -0.25]))


async def test_the_migrations_build_the_tables_that_queries_expect(engine, backend):
    for module in pkgutil.iter_modules(storage.__path__):
        importlib.import_module(f"heliowatch.storage.{module.name}")
    async with engine.connect() as connection:
        assert (
            await connection.run_sync(lambda c: compare_metadata(MigrationContext.configure(c), tables.metadata)) == []
        )
        if backend == "timescale":
            found = await connection.scalars(text("SELECT hypertable_name FROM timescaledb_information.hypertables"))
            assert set(found) == {"samples", "frames", "kpis", "health"}


def test_the_schemas_that_the_files_are_named_after_are_those_of_alembic():
    scripts = ScriptDirectory(heliowatch_migrations.__path__[0]).walk_revisions()
    assert schema.known() == tuple(script.revision for script in scripts)


async def test_two_processes_may_migrate_at_once_and_a_newer_database_is_refused(new_database):
    url = await new_database()

    async def run(statement):
        async with open_database(url) as engine, engine.begin() as connection:
            await connection.execute(text(statement))

    await asyncio.gather(run("SELECT * FROM samples"), run("SELECT * FROM samples"))
    await run("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(HeliowatchError, match="newer than this Heliowatch"):
        await run("SELECT 1")


@pytest.mark.parametrize("url", ["mysql://u:secret@127.0.0.1/x", "postgresql://u:secret@127.0.0.1:{port}/x", "secret"])
async def test_a_wrong_address_is_one_sentence_without_the_password(url):
    with pytest.raises(HeliowatchError, match="Expected --database") as raised:
        async with open_database(url.format(port=free_port())):
            pass
    assert "secret" not in str(raised.value)


async def test_samples_come_back_exactly_and_are_never_changed(engine, stored):
    async with engine.begin() as connection:
        assert await samples.write(connection, stored.id, {1: SERIES}) == 3
        assert await samples.write(connection, stored.id, {1: Series.of(SERIES.time, np.zeros(3))}) == 0
        found = (await samples.read(connection, [1, 2], T0, T0 + 2))[1]
        assert (await changes.claim(connection, stored.id)).ranges == [(T0 + 0.000001, T0 + 2)]
    assert found.time.tolist() == SERIES.time.tolist()
    np.testing.assert_array_equal(found.value, [5.431, np.nan, -0.25])
    assert found.quality.tolist() == [Quality.GOOD, Quality.NOT_A_NUMBER, Quality.GOOD]


async def test_a_batch_with_duplicates_stores_the_rest_at_the_same_times(engine, stored):
    times = np.sort(T0 + np.random.default_rng(1).uniform(0, 100, 500))  # finer than the database's microseconds
    async with engine.begin() as connection:
        assert await samples.write(connection, stored.id, {1: Series.of(times[:300], np.ones(300))}) == 300
        assert await samples.write(connection, stored.id, {1: Series.of(times, np.zeros(500))}) == 200
        twice = samples.Rows(np.array([2, 3, 2]), np.full(3, T0), np.array([7.0, 8, 9]), np.zeros(3, dtype=int))
        assert await samples.write_rows(connection, stored.id, twice) == 2
        assert await samples.write(connection, stored.id, {}) == 0
        found = await samples.read(connection, [1, 2], T0, T0 + 100)
    assert found[1].value.tolist() == [1] * 300 + [0] * 200
    assert found[2].value.tolist() == [7]


async def test_the_database_itself_refuses_nan(engine):
    async with engine.connect() as connection:
        with pytest.raises(IntegrityError):
            await connection.execute(text("INSERT INTO samples VALUES (now(), 'NaN', 1, 0)"))


async def test_a_write_that_fails_leaves_neither_samples_nor_a_mark(engine, stored):
    async with engine.connect() as connection:
        await samples.write(connection, stored.id, {1: SERIES})
        await connection.rollback()
        assert await samples.extent(connection, [1]) is None
        assert await changes.waiting_plants(connection) == []


async def test_only_a_changed_configuration_is_a_new_revision(engine, stored, plant):
    async with engine.begin() as connection:
        assert (await plants.register(connection, plant.model_copy(update={"sources": {}}))).revision == 1
        revised = await plants.register(connection, changed(plant, receiver={"absorptance": 0.9}))
    assert (revised.revision, revised.plant.receiver.absorptance, revised.tag_ids) == (2, 0.9, stored.tag_ids)
    assert list(revised.plant.tags) == list(plant.tags)


def test_an_image_keeps_a_twentieth_of_a_kelvin_and_its_dead_pixels():
    pixels_c = np.random.default_rng(0).uniform(-40, 1000, (30, 40))
    pixels_c[0, :3] = np.nan, np.inf, 1e9
    decoded = frames.decode_image(frames.encode_image(pixels_c))
    pixels_c[0, :3] = np.nan
    np.testing.assert_allclose(decoded, pixels_c, atol=0.025, rtol=0)
