"""Heliowatch as separate processes, and the ways to hurt them."""

import asyncio
import contextlib
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import httpx
import psutil

from heliowatch import processes
from heliowatch.storage.embedded import embedded_database, free_port


class Monitor:
    """Acquisition has a web part of its own, so that pushes reach both the spool and, through `api`, the database."""

    def __init__(self, folder: Path, plant_file: Path, database: str) -> None:
        self.database = database
        self._folder = folder
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        ports = {"acquisition": free_port(), "api": free_port()}
        acquiring = ["--part=acquisition", f"--plant={plant_file}", f"--spool={folder / 'spool'}"]
        self._arguments = {
            "acquisition": [*acquiring, "--part=web", f"--port={ports['acquisition']}"],
            "worker": ["--part=worker"],
            "api": ["--part=web", f"--port={ports['api']}"],
        }
        self.webs = {
            name: httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}/api/v1/plants/hpms2", timeout=8, trust_env=False)
            for name, port in ports.items()
        }

    async def get(self, path: str, **parameters: Any) -> Any:
        """None while there is no good answer."""
        web = self.webs["api"]
        with contextlib.suppress(httpx.TransportError):
            if (response := await web.get(str(web.base_url).rstrip("/") + path, params=parameters)).is_success:
                return response.json()
        return None

    def start(self, part: str) -> None:
        command = [sys.executable, "-m", "heliowatch", "serve", f"--database={self.database}", *self._arguments[part]]
        with (self._folder / f"{part}.log").open("ab") as log:
            self._running[part] = processes.start(command, output=log)

    def ended_by_themselves(self) -> list[str]:
        logs = {part: self._folder / f"{part}.log" for part, child in self._running.items() if child.poll() is not None}
        return [f"{part}: {log.read_text()[-2000:]}" for part, log in logs.items()]

    @contextlib.asynccontextmanager
    async def killed(self, part: str) -> AsyncIterator[None]:
        """Started again afterwards, as a service manager would."""
        processes.stop(self._running.pop(part), signal.SIGKILL)
        yield
        self.start(part)

    def _signal_database(self, how: signal.Signals) -> None:
        with contextlib.suppress(OSError, IndexError, psutil.NoSuchProcess):
            server = psutil.Process(int((self._folder / "database/cluster/postmaster.pid").read_text().split()[0]))
            if server.ppid() == psutil.Process().pid:  # the file may still name one that has gone
                for process in (server, *server.children()):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.send_signal(how)

    @contextlib.asynccontextmanager
    async def database_frozen(self) -> AsyncIterator[None]:
        self._signal_database(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal_database(signal.SIGCONT)

    @contextlib.asynccontextmanager
    async def database_killed(self) -> AsyncIterator[None]:
        """The embedded server restarts by itself, so it is killed again for as long as the fault lasts."""

        async def keep_killing() -> None:
            while True:
                self._signal_database(signal.SIGKILL)
                await asyncio.sleep(0.1)

        killing = asyncio.create_task(keep_killing())
        try:
            yield
        finally:
            killing.cancel()

    async def stop(self) -> None:
        for web in self.webs.values():
            await web.aclose()
        for child in self._running.values():
            await asyncio.to_thread(processes.stop, child)


@contextlib.asynccontextmanager
async def monitoring(folder: Path, plant_file: Path) -> AsyncIterator[Monitor]:
    with embedded_database(folder) as database:
        monitor = Monitor(folder, plant_file, database)
        try:
            for part in ("acquisition", "worker", "api"):
                monitor.start(part)
            yield monitor
        finally:
            await monitor.stop()
