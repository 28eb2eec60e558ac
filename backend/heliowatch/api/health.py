"""Routes that say whether Heliowatch itself is well. They need no sign-in, and without one give no particulars."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.acquisition.problems import listed
from heliowatch.analysis.reasons import duration
from heliowatch.api.callers import SignedIn
from heliowatch.api.context import Connection, Now
from heliowatch.api.schemas.health import ALIVE, Health, Report
from heliowatch.storage import activity, heartbeats, plants, sources
from heliowatch.storage.database import DATABASE_ERRORS, describe, promptly
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.schema import schema_problem

PATIENCE_S = 5.0
router = APIRouter(tags=["health"])

_Problems = dict[str, list[str]]
_FAILING: dict[int | str, dict[str, Any]] = {503: {"model": Report, "description": "A check fails"}}


@router.get("/health")
async def get_health(connection: Connection) -> Health:
    """200 if the API and its database answer, 503 if the database does not."""
    await connection.execute(text("SELECT 1"))
    return ALIVE


@router.get("/health/live")
async def get_liveness() -> Health:
    """200 for as long as this process answers at all. If it does not, restart it."""
    return ALIVE


@router.get("/health/ready", responses=_FAILING)
async def get_readiness(request: Request, response: Response, signed_in: SignedIn) -> Report:
    """200 if this process can serve requests. For a load balancer: trouble at the plant does not fail it."""
    return await _report(request, response, signed_in)


@router.get("/health/status", responses=_FAILING)
async def get_status(request: Request, response: Response, signed_in: SignedIn, now: Now) -> Report:
    """200 if the whole installation works, from the sources to the results. Every web process says the same."""
    return await _report(request, response, signed_in, lambda connection: _installation(connection, now))


async def _report(
    request: Request,
    response: Response,
    signed_in: bool,
    more: Callable[[AsyncConnection], Awaitable[_Problems]] | None = None,
) -> Report:
    async def examine() -> _Problems:
        async with request.app.state.engine.connect() as connection:
            if problem := await schema_problem(connection):
                return {"database": [], "schema": [problem]}
            return {"database": [], "schema": [], **(await more(connection) if more else {})}

    try:
        found = await promptly(examine(), PATIENCE_S)
    except DATABASE_ERRORS as error:
        found = {"database": [f"The database does not answer: {describe(error)}."]}
    report = Report.of(found, particulars=signed_in)
    response.status_code = report.status_code
    return report


async def _installation(connection: AsyncConnection, now: float) -> _Problems:
    found: _Problems = {name: [] for name in ("worker", "acquisition", "sources", "data", "analysis", "spool", "disk")}
    living = await heartbeats.living(connection)
    if not any("worker" in each.parts for each in living):
        found["worker"].append("No worker is running, so no results are computed.")
    for process in living:
        for name, problems in process.problems.items():
            found.setdefault(name, []).extend(f"In {process.name}: {problem}" for problem in problems)
        found["spool"] += [
            f"{each.plant_id}, in {process.name}: {each.spool.fault}" for each in process.acquiring if each.spool.fault
        ]
    acquired = {each.plant_id for process in living for each in process.acquiring if each.active}
    for plant_id in await plants.plant_ids(connection):
        if stored := await plants.find(connection, plant_id):
            for name, problem in await _plant_problems(connection, stored, plant_id in acquired, now):
                found[name].append(f"{plant_id}: {problem}")
    return found


async def _plant_problems(
    connection: AsyncConnection, stored: StoredPlant, acquired: bool, now: float
) -> list[tuple[str, str]]:
    found, limit_s = [], stored.plant.stale_after_s
    fresh, states = await activity.freshness(connection, stored, now), await sources.states(connection, stored.id, now)
    if fresh.lag_s is not None and fresh.lag_s > limit_s:
        found.append(("analysis", f"The results end {duration(fresh.lag_s)} before the data."))
    # A plant without sources may live on imports alone, so its silence is no fault.
    if not states:
        return found
    if acquired:
        found += [("sources", f"Source {state.name}: {state.problem}") for state in states if not state.connected]
    else:
        found.append(("acquisition", "No process is acquiring."))
    if fresh.age_s is None or fresh.age_s > limit_s:
        found.append(
            ("data", "No data has arrived yet." if fresh.age_s is None else f"No data for {duration(fresh.age_s)}.")
        )
    elif not set(fresh.good) & set(stored.plant.measuring_tags):
        found.append(("data", f"No good value is arriving for {listed(list(stored.plant.measuring_tags))}."))
    return found
