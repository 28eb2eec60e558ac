import asyncio
import gc
import itertools
import os
import shutil
from pathlib import Path

import asyncpg
import httpx
import pytest
from argon2 import PasswordHasher

from heliowatch.api.app import create_api
from heliowatch.auth import passwords
from heliowatch.plant.loading import load_example
from heliowatch.storage import plants
from heliowatch.storage.database import connect, open_database
from heliowatch.storage.embedded import embedded_database
from tests.support.clocks import SteppedClock
from tests.support.recordings import T0

_LONGEST_FIRST = ("deployment", "end_to_end", "cli", "api", "worker", "acquisition", "simulators", "analysis")
_database_numbers = itertools.count()
_with_template = set()


def pytest_collection():
    """Searching the loaded libraries for garbage, over and over, would take longer than many of the tests."""
    gc.disable()


def pytest_collection_modifyitems(items):
    """The long tests first, so that the short ones fill the gaps at the end."""

    def place(item):
        folder = item.path.parent.name
        return _LONGEST_FIRST.index(folder) if folder in _LONGEST_FIRST else len(_LONGEST_FIRST)

    items.sort(key=place)


def pytest_collection_finish():
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()


def lacking(what):
    """A system package that is missing skips its tests on a user's machine, but fails them in CI."""
    if os.environ.get("CI"):
        pytest.fail(f"CI must install {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def plant():
    return load_example("hpms2")


@pytest.fixture(scope="session")
def real_samples():
    if not os.environ.get("HELIOWATCH_SAMPLES"):
        pytest.skip("HELIOWATCH_SAMPLES does not name a folder of real files")
    return Path(os.environ["HELIOWATCH_SAMPLES"])


@pytest.fixture(scope="session")
def chromium_path():
    preferred = os.environ.get("HELIOWATCH_CHROMIUM", "chromium-headless-shell")
    names = (preferred, "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None) or lacking("Chromium")


@pytest.fixture(scope="session")
def embedded_server(tmp_path_factory):
    with embedded_database(tmp_path_factory.mktemp("embedded"), settings={"fsync": "off"}) as url:
        yield url


@pytest.fixture(scope="session")
def timescale_server(tmp_path_factory):
    controls = sorted(Path("/usr/share/postgresql").glob("*/extension/timescaledb.control"))
    if not controls:
        lacking("TimescaleDB (.ci/install-timescaledb installs it)")
    binaries = Path("/usr/lib/postgresql") / controls[-1].parts[-3] / "bin"
    settings = {"shared_preload_libraries": "timescaledb", "timescaledb.max_background_workers": "0", "fsync": "off"}
    with embedded_database(tmp_path_factory.mktemp("timescale"), binaries, settings) as url:
        yield url


@pytest.fixture(params=["embedded", "timescale"])
def backend(request):
    return request.param


async def _create(server, name, like="template1"):
    connection = await asyncpg.connect(server)
    await connection.execute(f"CREATE DATABASE {name} TEMPLATE {like} STRATEGY FILE_COPY")
    await connection.close()
    return f"{server.rpartition('/')[0]}/{name}"


@pytest.fixture
def new_database(request, backend):
    """Makes an empty database, or quickly a copy of a migrated one, and returns its URL."""
    server = request.getfixturevalue(f"{backend}_server")

    async def create(migrated=False):
        if migrated and server not in _with_template:
            async with open_database(await _create(server, "migrated")):
                _with_template.add(server)
        return await _create(server, f"test_{next(_database_numbers)}", "migrated" if migrated else "template1")

    return create


@pytest.fixture
def database_url(new_database):
    return asyncio.run(new_database())


@pytest.fixture
async def engine(new_database):
    async with connect(await new_database(migrated=True)) as engine:
        yield engine


@pytest.fixture
async def stored(engine, plant):
    async with engine.begin() as connection:
        return await plants.register(connection, plant)


@pytest.fixture
def cheap_hashes(monkeypatch):
    """Argon2 at its lightest. A hash names its settings, so another process checks these as quickly."""
    monkeypatch.setattr(passwords, "_hasher", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


@pytest.fixture
def clock():
    return SteppedClock(T0)


@pytest.fixture
async def api(engine, clock):
    transport = httpx.ASGITransport(create_api(engine, clock))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
        yield client
