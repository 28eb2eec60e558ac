"""Assembles the routes behind the gate."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.routing import BaseRoute

from heliowatch.acquisition.intake import Intake
from heliowatch.api import (
    acceptance,
    accounts,
    acquisition,
    alarms,
    calibrations,
    exports,
    health,
    history,
    home,
    imports,
    kpis,
    levels,
    maps,
    metrics,
    planning,
    plants,
    push,
    receiver,
    retention,
    runs,
    tags,
    tests,
)
from heliowatch.api.gate import Gate, describe_access
from heliowatch.api.refusals import answer_errors
from heliowatch.api.same_site import SameSite
from heliowatch.api.schemas.common import VERSION, Problem
from heliowatch.api.security_headers import SecurityHeaders
from heliowatch.auth.exposure import Exposure
from heliowatch.auth.identity import Caller, Identities
from heliowatch.clock import Clock

_SUBJECTS = (
    health,
    plants,
    home,
    kpis,
    history,
    levels,
    runs,
    tests,
    acceptance,
    tags,
    maps,
    receiver,
    alarms,
    imports,
    exports,
    planning,
    calibrations,
    acquisition,
    push,
    retention,
    accounts,
)
_DESCRIPTION = """Receiver efficiency and thermal loss, with uncertainty.

Times are ISO 8601 with an offset. Efficiencies are fractions. A missing value is null, with a reason.
A reply that goes on has the next page's address in `next`.

Once there are accounts, send an API token as `Authorization: Bearer TOKEN`. A route's 403 names the role it needs."""


def is_api_path(path: str) -> bool:
    return path.split("/")[1:2] in (["api"], ["docs"], ["metrics"], ["openapi.json"])


@cache
def _routes() -> list[BaseRoute]:
    """They hold no state, and FastAPI takes a quarter of a second to prepare them, so all applications share them."""
    router = APIRouter(
        generate_unique_id_function=lambda route: route.name,
        responses={
            404: {"model": Problem, "description": "No such plant, tag or level"},
            422: {"model": Problem, "description": "A parameter is not usable"},
            503: {"model": Problem, "description": "The database does not answer"},
        },
    )
    for subject in _SUBJECTS:
        router.include_router(subject.router, prefix="/api/v1")
    router.include_router(metrics.router)
    return router.routes


def create_api(
    engine: AsyncEngine,
    clock: Clock,
    intakes: Mapping[str, Intake] | None = None,
    exposure: Exposure | None = None,
    own_tokens: Mapping[str, Caller] | None = None,
) -> FastAPI:
    """`intakes` are those of the plants that this process acquires. `own_tokens` hold in this process alone."""
    exposure = exposure or Exposure()
    app = FastAPIOffline(
        title="Heliowatch",
        version=VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.engine, app.state.clock = engine, clock
    app.state.intakes = intakes or {}
    app.state.identities = Identities(engine, clock, exposure, own_tokens or {})
    # A request meets the last of these first.
    app.add_middleware(Gate)
    app.add_middleware(SameSite, exposure)
    app.add_middleware(SecurityHeaders)
    app.routes.extend(_routes())
    answer_errors(app)
    plain_schema = app.openapi

    def schema_with_access() -> dict[str, Any]:
        describe_access(app, schema := plain_schema())
        return schema

    app.openapi = schema_with_access  # type: ignore[method-assign]
    return app
