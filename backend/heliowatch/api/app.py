"""Assembles the routes, and gives every error the same shape: `{"detail": sentence}`."""

from collections.abc import Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.exceptions import HTTPException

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
from heliowatch.api.same_site import SameSiteWrites
from heliowatch.api.schemas.common import Problem
from heliowatch.auth.exposure import Exposure
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.storage.database import DATABASE_ERRORS, describe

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
A reply that goes on has the next page's address in `next`."""


def is_api_path(path: str) -> bool:
    return path.split("/")[1:2] in (["api"], ["docs"], ["metrics"], ["openapi.json"])


def create_api(
    engine: AsyncEngine, clock: Clock, intakes: Mapping[str, Intake] | None = None, exposure: Exposure | None = None
) -> FastAPI:
    """`intakes` are those of the plants that this process acquires."""
    app = FastAPIOffline(
        title="Heliowatch",
        version=health.VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        responses={
            404: {"model": Problem, "description": "No such plant, tag or level"},
            422: {"model": Problem, "description": "A parameter is not usable"},
            503: {"model": Problem, "description": "The database does not answer"},
        },
    )
    app.state.engine, app.state.clock = engine, clock
    app.state.intakes = intakes or {}
    app.add_middleware(SameSiteWrites)
    for subject in _SUBJECTS:
        app.include_router(subject.router, prefix="/api/v1")
    app.include_router(metrics.router)
    app.add_exception_handler(RequestValidationError, _bad_parameter)
    app.add_exception_handler(HTTPException, _as_a_sentence)
    app.add_exception_handler(HeliowatchError, _refused)
    for error in DATABASE_ERRORS:
        app.add_exception_handler(error, _database_away)
    return app


async def _bad_parameter(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    sentences = []
    for mistake in error.errors():
        name = ".".join(map(str, mistake["loc"][1:]))[:80] or "body"
        if mistake["type"].startswith(("datetime", "timezone")):
            expected = "expected ISO 8601 with an offset, such as 2026-06-21T10:15:00Z (in a URL, write + as %2B)"
        else:
            expected = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        given = "" if mistake["type"] == "missing" else f", got {str(mistake['input'])[:80]!r}"
        sentences.append(f"{name}: {expected}{given}.")
    return JSONResponse({"detail": " ".join(sentences)}, 422)


async def _as_a_sentence(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, HTTPException)
    terse = {
        "Not Found": "There is no such route. They are listed at /docs.",
        "Method Not Allowed": f"This route does not take {request.method}. See /docs.",
    }
    return JSONResponse({"detail": terse.get(str(error.detail), error.detail)}, error.status_code, error.headers)


async def _refused(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 422)


async def _database_away(request: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": f"The database does not answer: {describe(error)}."}, 503)
