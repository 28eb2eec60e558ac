"""The web part and a worker on a database that a test has filled, in a thread, which spares a program's start."""

import asyncio
import concurrent.futures
import contextlib
import threading
import time

import httpx

from heliowatch.cli.demo_history import store_history
from heliowatch.cli.listener import address, listen
from heliowatch.cli.service import Service
from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch_simulators import history
from tests.support.recordings import catch_up, store


def run(coroutine):
    """As `asyncio.run`, which cannot be used in a thread where Playwright keeps an event loop running."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        return pool.submit(asyncio.run, coroutine).result()


def fill(database_url, plant, *recording, health=False):
    """Registers the plant and, given times, columns and perhaps frames, stores and analyses them."""

    async def write():
        async with open_database(database_url) as engine:
            async with engine.begin() as connection:
                stored = await plants.register(connection, plant)
            if recording:
                await store(engine, stored, *recording)
                await catch_up(engine, health)

    run(write())


@contextlib.contextmanager
def fed(database_url, simulation, frame_period_s):
    """Stores what the simulated plant has measured up to now, and then each second as it passes."""
    began, done = threading.Event(), threading.Event()

    async def feed():
        async with open_database(database_url) as engine:
            async with engine.begin() as connection:
                stored = await plants.register(connection, simulation.plant)
                await store_history(connection, stored, history.record(simulation, time.time() - 10, 10, 30))
            began.set()
            while not done.wait(1.01 - time.time() % 1):
                async with engine.begin() as connection:
                    second = history.record(simulation, int(time.time()), 1, frame_period_s)
                    await store_history(connection, stored, second)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        feeding = pool.submit(asyncio.run, feed())
        feeding.add_done_callback(lambda _: began.set())
        began.wait()
        try:
            yield
        finally:
            done.set()
            feeding.result()


class Site:
    def __init__(self, url, client, task, ended):
        self.url, self.client, self._task, self._ended = url, client, task, ended
        self.port = httpx.URL(url).port

    def get(self, path, **parameters):
        """From the plant hpms2."""
        return self.client.get(f"/plants/hpms2{path}", params=parameters).json()

    @contextlib.contextmanager
    def hanging(self):
        """Connections are accepted, but nothing is answered or computed."""
        held, released = threading.Event(), threading.Event()
        self._task.get_loop().call_soon_threadsafe(lambda: (held.set(), released.wait()))
        held.wait()
        try:
            yield
        finally:
            released.set()

    def stop(self):
        """Raises what the service failed with, if it did."""
        if not self._ended.done():
            self._task.get_loop().call_soon_threadsafe(self._task.cancel)
        self._ended.result(60)


@contextlib.contextmanager
def site(database_url, *, work=True, port=0):
    """What `serve --part web --part worker` runs. `client` leads to its API."""
    began = concurrent.futures.Future()

    async def serve(listener):
        began.set_result(asyncio.current_task())
        with listener, contextlib.suppress(asyncio.CancelledError):
            await Service(database_url, [], listener, None, 0, work)._run()

    listener = listen("127.0.0.1", port)
    url = address(listener).rstrip("/")
    with (
        concurrent.futures.ThreadPoolExecutor() as pool,
        httpx.Client(base_url=f"{url}/api/v1", trust_env=False, timeout=60) as client,
    ):
        ended = pool.submit(asyncio.run, serve(listener))
        server = Site(url, client, began.result(), ended)
        try:
            client.get("/health")
            yield server
        finally:
            server.stop()
