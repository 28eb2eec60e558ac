"""Databases whose contents are costly to make: each is filled once, and every test gets a copy."""

import itertools

import asyncpg

from heliowatch.storage.database import connect

_numbers = itertools.count()
_originals = {}


async def _copy(url):
    server, _, name = url.rpartition("/")
    copy = f"filled_{next(_numbers)}"
    connection = await asyncpg.connect(f"{server}/postgres")
    await connection.execute(f"CREATE DATABASE {copy} TEMPLATE {name} STRATEGY FILE_COPY")
    await connection.close()
    return f"{server}/{copy}"


async def filled(new_database, backend, fill):
    """The URL of a database as `fill(engine)` leaves it."""
    if (backend, fill) not in _originals:
        async with connect(url := await new_database(migrated=True)) as engine:
            await fill(engine)
        _originals[backend, fill] = await _copy(url)
        return url
    return await _copy(_originals[backend, fill])
