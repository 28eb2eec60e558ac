"""The Apache edition refuses to compress, which makes it a real server on which switching compression on fails."""

import pytest
from sqlalchemy import text

from heliowatch.storage import compression
from heliowatch.storage.database import connect
from heliowatch.worker.compressing import set_up_once

pytestmark = pytest.mark.parametrize("backend", ["timescale"])
COMPRESSED = text("SELECT hypertable_name FROM timescaledb_information.hypertables WHERE compression_enabled")


async def test_only_the_edition_that_has_it_is_asked(engine, caplog):
    assert not await set_up_once(engine, set())
    async with engine.connect() as connection:
        can = await connection.scalar(text("SHOW timescaledb.license")) == "timescale"
        assert set(await connection.scalars(COMPRESSED)) == ({"samples", "kpis", "health"} if can else set())
    assert "compression" not in caplog.text


async def test_a_refusal_is_logged_once_for_each_table_and_fails_nothing(engine, caplog, monkeypatch):
    async def claimed(connection):
        return True

    monkeypatch.setattr(compression, "available", claimed)
    logged = set()
    async with engine.connect() as reader:  # so that an edition that can compress fails too
        await reader.execute(text("LOCK TABLE samples, kpis, health IN ACCESS SHARE MODE"))
        assert [await set_up_once(engine, logged) for _ in range(2)] == [False, False]
    assert (logged, caplog.text.count("Cannot switch on compression")) == ({"samples", "kpis", "health"}, 3)


async def test_our_sessions_are_free_of_the_limits_that_compression_brings(new_database):
    url = await new_database()
    async with connect(url) as engine, engine.begin() as connection:
        await connection.execute(text("CREATE EXTENSION IF NOT EXISTS timescaledb"))
        await connection.execute(text(f"ALTER DATABASE {url.rpartition('/')[2]} SET lock_timeout = '2s'"))
    # A name that TimescaleDB does not know would have no row there.
    query = "SELECT setting FROM pg_settings WHERE name = 'lock_timeout' OR name LIKE 'timescaledb.max_tuples_decomp%'"
    async with connect(url) as engine, engine.connect() as connection:
        assert list(await connection.scalars(text(query))) == ["0", "0"]
