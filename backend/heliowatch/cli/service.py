"""Runs the parts of the monitor in one process until it is told to stop."""

import asyncio
import socket
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.cli.asgi import serve_app
from heliowatch.cli.listener import address
from heliowatch.cli.signals import run_until_signal
from heliowatch.cli.web import create_site
from heliowatch.clock import Clock
from heliowatch.plant.schema import Plant
from heliowatch.storage.database import open_database
from heliowatch.storage.plants import StoredPlant, register
from heliowatch.worker.worker import run_worker


def run(
    url: str,
    plants: Sequence[Plant],
    listener: socket.socket | None,
    *,
    acquire: bool = True,
    work: bool = True,
    prepare: Callable[[AsyncEngine, list[StoredPlant]], Coroutine[Any, Any, None]] | None = None,
) -> None:
    """`prepare` runs once the plants are registered, before any part starts."""

    async def parts() -> None:
        clock = Clock()
        async with open_database(url) as engine:
            async with engine.begin() as connection:
                stored = [await register(connection, plant) for plant in plants]
            if prepare:
                await prepare(engine, stored)
            async with asyncio.TaskGroup() as group:
                for plant in plants if acquire else ():
                    group.create_task(run_acquisition(engine, plant, clock))
                if work:
                    group.create_task(run_worker(engine))
                if listener:
                    group.create_task(serve_app(create_site(engine, clock), listener))
                where = f"at {address(listener)}" if listener else "without the dashboard"
                print(f"Heliowatch is running {where} (Ctrl-C stops it)", flush=True)

    run_until_signal(parts())
