"""Routes that make a test an acceptance test: its terms, its suspensions and the model's projection."""

import asyncio
import contextlib
import hashlib
import math
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from sqlalchemy.ext.asyncio import AsyncConnection
from starlette.requests import ClientDisconnect

from heliowatch.api import acceptance_results, outcomes
from heliowatch.api.acceptance_outcomes import span_of
from heliowatch.api.acceptance_results import TheTimedTest, hold
from heliowatch.api.callers import Actor
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.results import Id
from heliowatch.api.schemas.acceptance import (
    Acceptance,
    AcceptanceEntry,
    NewSuspension,
    ProjectionColumn,
    ProjectionColumns,
    ProjectionInfo,
    Suspension,
    Terms,
)
from heliowatch.api.schemas.common import Page, Problem
from heliowatch.api.schemas.imports import Label
from heliowatch.clock import to_datetime
from heliowatch.importing.options import DateOrder, DecimalMark, ReadOptions, TimeUnit
from heliowatch.importing.projection import LONGEST_STEP_S, MOST_BYTES, Choices, ProjectionFile, Stamped
from heliowatch.importing.source import MIB
from heliowatch.storage import acceptance, saved_results, tests
from heliowatch.storage.tests import StoredTest

router = APIRouter(tags=["acceptance"], prefix="/plants/{plant}")
_one = APIRouter(prefix="/tests/{test}/acceptance")
_MOST_SUSPENSIONS = 200
_FILE: dict[str, Any] = {
    "openapi_extra": {
        "requestBody": {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}
    },
    "responses": {413: {"model": Problem, "description": "The file is too large"}},
}


@router.get("/acceptance")
async def list_acceptance_tests(connection: Connection, stored: ThePlant, paging: ThePaging) -> Page[AcceptanceEntry]:
    """The tests that have terms, a suspension, a projection or a saved acceptance result, newest first."""
    having = await acceptance.test_ids(connection)
    page = paging.page([test.id for test in await tests.read(connection, stored.id) if test.id in having])
    saved, entries = await saved_results.counts(connection, stored.id, saved_results.ACCEPTANCE), []
    for test in [test for test_id in page.items for test in await tests.read(connection, stored.id, test_id)]:
        found = await _describe(connection, test)
        short, energy = found.terms.short_test, found.terms.energy_test
        agreed = {"power": short.power, "efficiency": short.efficiency} if short.enabled else {}
        agreed |= {"energy": energy.energy} if energy.enabled else {}
        entries.append(
            AcceptanceEntry(
                test=found.test,
                projection=found.projection.name if found.projection else None,
                rules=[name for name, criterion in agreed.items() if criterion.rule],
                suspensions=len(found.suspensions),
                saved_results=saved.get(test.id, 0),
            )
        )
    return Page(items=entries, total=page.total, next=page.next)


@_one.get("")
async def get_acceptance(connection: Connection, test: TheTimedTest) -> Acceptance:
    return await _describe(connection, test)


@_one.delete("", status_code=204)
async def delete_acceptance(
    connection: Connection,
    test: TheTimedTest,
    with_saved: Annotated[bool, Query(description="Needed if there are saved acceptance results.")] = False,
) -> None:
    """Removes the terms, suspensions and projection. The test itself stays."""
    await hold(connection, test)
    if not with_saved and await saved_results.entries(connection, test.id, saved_results.ACCEPTANCE):
        raise HTTPException(409, "Saved acceptance results would be lost. To do that, give with_saved=true.")
    await acceptance.remove(connection, test.id)
    await connection.commit()


@_one.put("/terms")
async def state_terms(
    connection: Connection, stored: ThePlant, test: TheTimedTest, terms: Terms, now: Now, actor: Actor
) -> Acceptance:
    """Replaces them as a whole."""
    method = terms.short_test.efficiency_method
    if stored.plant.kind == "tower" and terms.short_test.efficiency.rule and not method:
        raise HTTPException(422, "A tower has several efficiencies. Say which with short_test.efficiency_method.")
    if stored.plant.kind != "tower" and method:
        raise HTTPException(422, "short_test.efficiency_method applies only to a tower. Leave it out.")
    await hold(connection, test)
    if (found := await _describe(connection, test)).terms != terms or found.stated is None:
        await acceptance.state_terms(connection, test.id, terms.model_dump(mode="json"), int(now), actor)
        found = await _describe(connection, test)
    await connection.commit()
    return found


@_one.post("/suspensions", status_code=201)
async def suspend_test(
    connection: Connection, test: TheTimedTest, new: NewSuspension, now: Now, actor: Actor
) -> Suspension:
    """Takes a period out of both the measurement and the projection. A run that touches it does not count."""
    span = math.floor(new.start.timestamp()), math.ceil(new.end.timestamp())
    start, end = span_of(test)
    if new.start >= new.end:
        raise HTTPException(422, "start must be before end.")
    if span[1] <= start or span[0] >= end:
        raise HTTPException(422, f"That is outside the test, which runs from {_between(start, end)}.")
    await hold(connection, test)
    others = (await acceptance.read(connection, test.id)).suspensions
    if other := next((each for each in others if each.start < span[1] and span[0] < each.end), None):
        raise HTTPException(409, f"That overlaps suspension {other.id}, from {_between(other.start, other.end)}.")
    if len(others) >= _MOST_SUSPENSIONS:
        raise HTTPException(422, f"A test has at most {_MOST_SUSPENSIONS} suspensions.")
    made = await acceptance.suspend(connection, test.id, span, new.reason, now, actor)
    await connection.commit()
    return Suspension.of(made)


@_one.delete("/suspensions/{suspension}", status_code=204)
async def withdraw_suspension(connection: Connection, test: TheTimedTest, suspension: Id) -> None:
    if not await acceptance.withdraw(connection, test.id, suspension):
        raise HTTPException(404, f"Test {test.id} has no suspension {suspension}.")
    await connection.commit()


async def _read_options(
    stored: ThePlant,
    timezone: Annotated[Label | None, Query(description="Of times that state none. Default: the plant's.")] = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: Label | None = None,
    time_column: Label | None = None,
    time_unit: TimeUnit | None = None,
    start: Annotated[Label | None, Query(description="The date and time from which elapsed times count.")] = None,
) -> ReadOptions:
    return ReadOptions(
        timezone, date_order, time_column=time_column, time_unit=time_unit, start=start, decimal=decimal, sheet=sheet
    ).at_site(stored.plant.site.date_order)


_Options = Annotated[ReadOptions, Depends(_read_options)]


@_one.post("/projection/columns", **_FILE)
async def read_projection_columns(
    request: Request, connection: Connection, stored: ThePlant, test: TheTimedTest, options: _Options
) -> ProjectionColumns:
    """The columns of a model's file, sent as the body. Nothing is stored."""
    await connection.rollback()
    async with _received(request) as (path, _):
        file = await asyncio.to_thread(ProjectionFile, path, options, stored.plant.site.timezone, span_of(test)[0])
    thermal = set(file.powers)
    columns = [ProjectionColumn(name=each.name, unit=each.unit, thermal=each in thermal) for each in file.columns]
    return ProjectionColumns(columns=columns, stamps="start" if file.yearless else None)


@_one.put("/projection", **_FILE)
async def attach_projection(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    test: TheTimedTest,
    options: _Options,
    now: Now,
    actor: Actor,
    name: Annotated[Label, Query(description="The file's name, for the report.")] = "Unnamed file",
    column: Annotated[Label | None, Query(description="Of thermal power. Default: the only one.")] = None,
    unit: Annotated[Label | None, Query(description="Such as MWt, or kWh per step. Default: the column's.")] = None,
    efficiency_column: Label | None = None,
    stamps: Annotated[Stamped | None, Query(description="Where in its step a time lies. SAM's need none.")] = None,
    step_s: Annotated[int | None, Query(ge=1, le=LONGEST_STEP_S, description="Default: the rows' spacing.")] = None,
    ignore_year: Annotated[bool, Query(description="Moves the rows to the year of the test.")] = False,
) -> ProjectionInfo:
    """The body is the model's file, of up to 64 MiB, as from `curl -T`. It replaces any earlier projection."""
    await connection.rollback()
    (start, end), zone = span_of(test), stored.plant.site.timezone
    choices = Choices(column, unit, efficiency_column, stamps, step_s)
    async with _received(request) as (path, digest):
        projection, understood = await asyncio.to_thread(
            lambda: ProjectionFile(path, options, zone, start, ignore_year=ignore_year).read(choices)
        )
    starts = projection.start[np.isfinite(projection.power_w)]
    first, last = int(projection.start[0]), int(projection.start[-1]) + projection.step_s
    if not ((starts < end) & (starts + projection.step_s > start)).any():
        raise HTTPException(
            422,
            f"The projection runs from {_between(first, last)}, and has no value in the test, which runs from "
            f"{_between(start, end)}. If only its year is another, give --ignore-year.",
        )
    described = ProjectionInfo(
        **vars(understood),
        name=name,
        sha256=digest,
        attached=to_datetime(int(now)),
        by=actor,
        step_s=projection.step_s,
        rows=len(starts),
        start=to_datetime(first),
        end=to_datetime(last),
    )
    await hold(connection, test)
    await acceptance.attach(connection, test.id, projection, described.model_dump(mode="json"))
    await connection.commit()
    return described


@_one.delete("/projection", status_code=204)
async def detach_projection(connection: Connection, test: TheTimedTest) -> None:
    if not await acceptance.detach(connection, test.id):
        raise HTTPException(404, f"Test {test.id} has no projection.")
    await connection.commit()


_one.include_router(acceptance_results.router)
router.include_router(_one)


async def _describe(connection: AsyncConnection, test: StoredTest) -> Acceptance:
    return Acceptance.of(outcomes.heading(test.id, test.definition), await acceptance.read(connection, test.id))


def _between(start: int, end: int) -> str:
    return f"{to_datetime(start):%Y-%m-%d %H:%M} to {to_datetime(end):%Y-%m-%d %H:%M} UTC"


@contextlib.asynccontextmanager
async def _received(request: Request) -> AsyncIterator[tuple[Path, str]]:
    """The body as a file, and its SHA-256."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(422, "Send the file itself as the body, not a form: curl -T FILE.")
    with tempfile.TemporaryDirectory() as folder:
        path, digest = Path(folder) / "The projection", hashlib.sha256()
        with path.open("wb") as file:
            try:
                async for part in request.stream():
                    if file.tell() + len(part) > MOST_BYTES:
                        raise HTTPException(413, f"A projection is at most {MOST_BYTES // MIB} MiB. Export less.")
                    file.write(part)
                    digest.update(part)
            except ClientDisconnect:
                raise HTTPException(422, "The file did not arrive whole. Send it again.") from None
        yield path, digest.hexdigest()
