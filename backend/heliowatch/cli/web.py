"""Serves the API and the dashboard on one port."""

import asyncio
import contextlib
import socket
from collections.abc import Iterator

import httpx
import uvicorn
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch.api.app import create_api, is_api_path
from heliowatch.clock import Clock
from heliowatch_dashboard.app import create_dashboard


def create_site(engine: AsyncEngine, clock: Clock) -> ASGIApp:
    """Two applications side by side, so that neither answers for the other's mistyped paths."""
    api = create_api(engine, clock)
    dashboard = create_dashboard(httpx.AsyncClient(transport=httpx.ASGITransport(api), base_url="http://localhost"))

    async def site(scope: Scope, receive: Receive, send: Send) -> None:
        await (api if is_api_path(scope["path"]) else dashboard)(scope, receive, send)

    return site


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to the service, which has other parts to stop."""
        yield


async def run_web(engine: AsyncEngine, clock: Clock, listener: socket.socket) -> None:
    config = uvicorn.Config(
        create_site(engine, clock), lifespan="off", log_config=None, access_log=False, timeout_graceful_shutdown=2
    )
    server = _Server(config)
    serving = asyncio.ensure_future(server.serve([listener]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        await serving
