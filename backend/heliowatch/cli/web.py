"""Serves the API and the dashboard on one port."""

from collections.abc import Mapping
from dataclasses import dataclass

import httpx
from fastapi import FastAPI
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.types import ASGIApp, Receive, Scope, Send

from heliowatch.acquisition.intake import Intake
from heliowatch.api.app import create_api, is_api_path
from heliowatch.api.body_limit import BodyLimit
from heliowatch.api.rules import MOST_BODY_BYTES
from heliowatch.api.same_site import SameSite
from heliowatch.api.security_headers import SecurityHeaders
from heliowatch.auth.exposure import Exposure
from heliowatch.clock import Clock
from heliowatch_dashboard.app import create_dashboard


@dataclass(frozen=True)
class Site:
    """Two applications side by side, so that neither answers for the other's mistyped paths."""

    api: FastAPI
    dashboard: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self.api if is_api_path(scope["path"]) else self.dashboard)(scope, receive, send)


def create_site(engine: AsyncEngine, clock: Clock, intakes: Mapping[str, Intake], exposure: Exposure) -> Site:
    api = create_api(engine, clock, intakes, exposure)
    dashboard = create_dashboard(httpx.AsyncClient(transport=httpx.ASGITransport(api), base_url="http://localhost"))
    return Site(api, SecurityHeaders(SameSite(BodyLimit(dashboard, MOST_BODY_BYTES), exposure)))
