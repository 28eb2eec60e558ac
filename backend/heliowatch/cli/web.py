"""Serves the API and the dashboard on one port."""

from collections.abc import Mapping

import httpx
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch.acquisition.intake import Intake
from heliowatch.api.app import create_api, is_api_path
from heliowatch.auth.exposure import Exposure
from heliowatch.clock import Clock
from heliowatch_dashboard.app import create_dashboard


def create_site(engine: AsyncEngine, clock: Clock, intakes: Mapping[str, Intake], exposure: Exposure) -> ASGIApp:
    """Two applications side by side, so that neither answers for the other's mistyped paths."""
    api = create_api(engine, clock, intakes, exposure)
    dashboard = create_dashboard(httpx.AsyncClient(transport=httpx.ASGITransport(api), base_url="http://localhost"))

    async def site(scope: Scope, receive: Receive, send: Send) -> None:
        await (api if is_api_path(scope["path"]) else dashboard)(scope, receive, send)

    return site
