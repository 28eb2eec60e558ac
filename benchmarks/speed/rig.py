"""What every measurement stands on: TimescaleDB, Heliowatch as a program, and a stopwatch."""

import asyncio
import contextlib
import re
import statistics
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import asyncpg
import httpx
import psutil
import tomlkit
from sqlalchemy.ext.asyncio import AsyncEngine

from benchmarks.speed.report import NotMeasuredError, require
from heliowatch import processes
from heliowatch.plant.schema import Plant
from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch.storage.embedded import embedded_database, free_port
from heliowatch.storage.plants import StoredPlant

SizeT = TypeVar("SizeT")
_SETTINGS = {"shared_preload_libraries": "timescaledb", "timescaledb.max_background_workers": "0"}
_VERSIONS = """
    SELECT 'PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1) || ', TimescaleDB ' || default_version
    FROM pg_available_extensions WHERE name = 'timescaledb'"""
PATIENCE_S = 1800.0


@contextlib.asynccontextmanager
async def _connected(url: str) -> AsyncIterator[Any]:
    connection = await asyncpg.connect(url)
    try:
        yield connection
    finally:
        await connection.close()


@dataclass(frozen=True)
class Database:
    url: str
    engine: AsyncEngine
    stored: StoredPlant

    def bare(self) -> contextlib.AbstractAsyncContextManager[Any]:
        """The driver's own connection, for baselines."""
        return _connected(self.url)

    async def value(self, query: str) -> Any:
        async with self.bare() as connection:
            return await connection.fetchval(query)


@dataclass(frozen=True)
class Server:
    """`api` leads to the plant's routes."""

    url: str
    api: httpx.AsyncClient
    process: psutil.Process

    @property
    def peak_bytes(self) -> int:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())
        assert found
        return 1024 * int(found[1])

    async def get(self, path: str, **parameters: Any) -> Any:
        return (await self.api.get(path, params=parameters)).raise_for_status().json()


def family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children(recursive=True)]


def cpu_s(process: psutil.Process) -> float:
    """With that of its children, living or ended."""
    total = 0.0
    for each in family(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(each.cpu_times()[:4])
    return total


async def wait_until(holds: Callable[[], Awaitable[object]], what: str, patience_s: float = PATIENCE_S) -> None:
    deadline = time.monotonic() + patience_s
    while True:
        with contextlib.suppress(httpx.TransportError):
            if await holds():
                return
        require(time.monotonic() < deadline, f"{what} took over {patience_s:g} s.")
        await asyncio.sleep(0.1)


class Rig:
    """With `by_cpu`, time is the CPU time of all processes of the run, which other programs disturb far less."""

    def __init__(self, stack: contextlib.ExitStack, *, quick: bool, by_cpu: bool) -> None:
        self.quick = quick
        self._stack, self._by_cpu = stack, by_cpu
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heliowatch-bench-")))
        self._url: str | None = None
        self._databases = 0
        self.versions: dict[str, str] = {}

    def size(self, full: SizeT, quick: SizeT) -> SizeT:
        return quick if self.quick else full

    @contextlib.contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self._folder) as name:
            yield Path(name)

    def own_now(self) -> float:
        """For work within this process."""
        return time.process_time() if self._by_cpu else time.perf_counter()

    def now(self) -> float:
        return self.own_now() + (sum(map(cpu_s, psutil.Process().children())) if self._by_cpu else 0)

    async def timed(self, work: Awaitable[object]) -> float:
        began = self.now()
        await work
        return self.now() - began

    async def medians(self, rounds: int, *works: Callable[[], Awaitable[object]]) -> list[float]:
        """They take turns, so that all meet the same machine. A first round warms up, and does not count."""
        taken = [[await self.timed(work()) for work in works] for _ in range(rounds + 1)]
        return [statistics.median(each) for each in zip(*taken[1:], strict=True)]

    @property
    def postgres(self) -> psutil.Process:
        return psutil.Process(int((self._folder / "database/cluster/postmaster.pid").read_text().split()[0]))

    def _timescale(self) -> str:
        if self._url is None:
            controls = sorted(Path("/usr/share/postgresql").glob("*/extension/timescaledb.control"))
            require(controls, "TimescaleDB is missing. .ci/install-timescaledb installs it.")
            binaries = Path("/usr/lib/postgresql") / controls[-1].parts[-3] / "bin"
            self._url = self._stack.enter_context(embedded_database(self._folder, binaries, _SETTINGS))
        return self._url

    @contextlib.asynccontextmanager
    async def database(self, plant: Plant) -> AsyncIterator[Database]:
        """An empty one with the plant registered. It is dropped afterwards, so that its upkeep slows nothing else."""
        self._databases += 1
        server, name = self._timescale(), f"bench_{self._databases}"
        async with _connected(server) as admin:
            self.versions["database"] = await admin.fetchval(_VERSIONS)
            await admin.execute(f"CREATE DATABASE {name}")
            try:
                async with open_database(url := f"{server.rpartition('/')[0]}/{name}") as engine:
                    async with engine.begin() as connection:
                        database = Database(url, engine, await plants.register(connection, plant))
                    chunked = "SELECT count(*) FROM timescaledb_information.hypertables"
                    require(await database.value(chunked), "The database has no hypertables.")
                    await admin.execute("CHECKPOINT")
                    yield database
            finally:
                await admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

    @contextlib.asynccontextmanager
    async def server(
        self, database: Database, *parts: str, document: dict[str, Any] | None = None
    ) -> AsyncIterator[Server]:
        """`heliowatch serve` with these parts, or with all. Acquisition needs the `document` of a plant file."""
        with self.folder() as folder, (folder / "log").open("wb") as log:
            url = f"http://127.0.0.1:{(port := free_port())}"
            options = [f"--database={database.url}", f"--port={port}", *(f"--part={part}" for part in parts)]
            if document:
                (folder / "plant.toml").write_text(tomlkit.dumps(document))
                options += [f"--plant={folder / 'plant.toml'}", f"--spool={folder / 'spool'}"]
            child = processes.start([sys.executable, "-m", "heliowatch", "serve", *options], output=log)
            routes = f"{url}/api/v1/plants/{database.stored.id}"
            try:
                async with httpx.AsyncClient(base_url=routes, timeout=PATIENCE_S, trust_env=False) as api:

                    async def answers() -> bool:
                        if child.poll() is not None:
                            raise NotMeasuredError(f"Heliowatch has ended: {(folder / 'log').read_text()[-500:]}")
                        return (await api.get("/sources")).is_success

                    await wait_until(answers, "Starting Heliowatch")
                    yield Server(url, api, psutil.Process(child.pid))
            finally:
                await asyncio.to_thread(processes.stop, child)
