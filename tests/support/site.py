"""The web part and a worker as a program, on a database that a test has filled. Far lighter than the demo."""

import asyncio
import concurrent.futures
import contextlib
import subprocess

from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import free_port
from tests.support.programs import started
from tests.support.recordings import catch_up, store


def fill(database_url, plant, *recording, health=False):
    """Registers the plant and, given times, columns and perhaps frames, stores and analyses them."""

    async def run():
        async with open_database(database_url) as engine:
            async with engine.begin() as connection:
                stored = await plants.register(connection, plant)
            if recording:
                await store(engine, stored, *recording)
                await catch_up(engine, health)

    # Playwright keeps an event loop running in the test's own thread.
    with concurrent.futures.ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, run()).result()


@contextlib.contextmanager
def site(database_url):
    arguments = ("serve", "--database", database_url, "--part", "web", "--part", "worker")
    with started(*arguments, port=free_port(), stdout=subprocess.PIPE) as server:
        assert server.url in server.process.stdout.readline()
        yield server
