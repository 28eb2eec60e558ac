"""Routes for the projection of a performance model, with which an acceptance test is compared."""

import asyncio
import contextlib
import hashlib
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Request

from heliowatch.api.acceptance_outcomes import span_of, span_text
from heliowatch.api.acceptance_results import TheTimedTest
from heliowatch.api.bodies import FILE_CONTENT, received
from heliowatch.api.callers import Actor
from heliowatch.api.context import Connection, Now, ThePlant, hold
from heliowatch.api.schemas.acceptance import (
    ProjectionColumn,
    ProjectionColumns,
    ProjectionInfo,
)
from heliowatch.api.schemas.common import Problem
from heliowatch.api.schemas.imports import Label
from heliowatch.clock import to_datetime
from heliowatch.importing.options import DateOrder, DecimalMark, ReadOptions, TimeUnit
from heliowatch.importing.projection import LONGEST_STEP_S, MOST_BYTES, Choices, ProjectionFile, Stamped
from heliowatch.importing.source import MIB
from heliowatch.storage import acceptance

router = APIRouter(prefix="/projection")
_FILE: dict[str, Any] = {
    "openapi_extra": {"requestBody": {"content": FILE_CONTENT}},
    "responses": {413: {"model": Problem, "description": "The file is too large"}},
}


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


@router.post("/columns", **_FILE)
async def read_projection_columns(
    request: Request, connection: Connection, stored: ThePlant, test: TheTimedTest, options: _Options
) -> ProjectionColumns:
    """The columns of a model's file, sent as the body. Nothing is stored."""
    await connection.rollback()
    async with _received(request) as path:
        file = await asyncio.to_thread(ProjectionFile, path, options, stored.plant.site.timezone, span_of(test)[0])
    thermal = set(file.powers)
    columns = [ProjectionColumn(name=each.name, unit=each.unit, thermal=each in thermal) for each in file.columns]
    return ProjectionColumns(columns=columns, stamps="start" if file.yearless else None)


@router.put("", **_FILE)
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
    async with _received(request) as path:
        projection, understood = await asyncio.to_thread(
            lambda: ProjectionFile(path, options, zone, start, ignore_year=ignore_year).read(choices)
        )
        digest = await asyncio.to_thread(lambda: hashlib.sha256(path.read_bytes()).hexdigest())
    starts = projection.start[np.isfinite(projection.power_w)]
    first, last = int(projection.start[0]), int(projection.start[-1]) + projection.step_s
    if not ((starts < end) & (starts + projection.step_s > start)).any():
        raise HTTPException(
            422,
            f"The projection runs from {span_text(first, last)}, and has no value in the test, which runs from "
            f"{span_text(start, end)}. If only its year is another, give --ignore-year.",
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


@router.delete("", status_code=204)
async def detach_projection(connection: Connection, test: TheTimedTest) -> None:
    if not await acceptance.detach(connection, test.id):
        raise HTTPException(404, f"Test {test.id} has no projection.")
    await connection.commit()


def _received(request: Request) -> contextlib.AbstractAsyncContextManager[Path]:
    too_large = f"A projection is at most {MOST_BYTES // MIB} MiB. Export less."
    return received(request, "The projection", MOST_BYTES, too_large)
