"""Routes for a test's result, its report, and the results that were saved."""

import asyncio
import json
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from heliowatch.analysis.exclusions import Exclusion
from heliowatch.analysis.validation import SEED
from heliowatch.api import outcomes
from heliowatch.api.context import Connection, Id, Now, ThePlant, TheTest
from heliowatch.api.saved import OF_TEST, Download
from heliowatch.api.schemas.results import MonteCarlo, Result, ResultExclusion
from heliowatch.api.schemas.tests import Changes, NewSaved, SavedEntry, TestHeading
from heliowatch.errors import HeliowatchError
from heliowatch.reports import comparison

router = APIRouter(prefix="/{test}")


@router.get("/result")
async def result_of_test(connection: Connection, stored: ThePlant, test: TheTest, now: Now) -> Result:
    """Computed now from the raw data in the range, as `heliowatch analyze` would from a file of it."""
    outcome = await outcomes.analyse(connection, stored, test.definition, test.exclusions)
    return await asyncio.to_thread(outcome.result, test.id, now)


@router.get("/monte-carlo")
async def monte_carlo_check(
    connection: Connection,
    stored: ThePlant,
    test: TheTest,
    digits: Annotated[int, Query(ge=1, le=2, description="Meaningful digits of u, which set the tolerance.")] = 1,
    seed: Annotated[int, Query(ge=0, lt=2**32)] = SEED,
) -> MonteCarlo:
    """Checks the linear intervals against Monte Carlo on the same model (JCGM 101, section 8)."""
    outcome = await outcomes.analyse(connection, stored, test.definition, test.exclusions)
    return await asyncio.to_thread(MonteCarlo.of, outcome.assessment, digits, seed)


@router.get("/report", response_class=HTMLResponse)
async def report_of_test(
    connection: Connection, stored: ThePlant, test: TheTest, now: Now, download: Download = False
) -> HTMLResponse:
    """The present result as one self-contained page."""
    outcome = await outcomes.analyse(connection, stored, test.definition, test.exclusions)
    page = await asyncio.to_thread(lambda: outcomes.report_of(outcome.result(test.id, now, checked=True)))
    return OF_TEST.page(page, stored.id, str(test.id), download)


@router.post("/saved", status_code=201)
async def save_result(
    connection: Connection, stored: ThePlant, test: TheTest, now: Now, new: NewSaved | None = None
) -> SavedEntry:
    """Keeps the present result with its inputs, its configuration and its report."""
    entry = await outcomes.save(connection, stored, test, new.note if new else "", now)
    await connection.commit()
    return entry


OF_TEST.add_reading_routes(router)


@router.get("/saved/{number}/changes")
async def changes_since_saving(
    connection: Connection, stored: ThePlant, test: TheTest, number: Id, now: Now
) -> Changes:
    """Whether later data, calibration or configuration would change a saved result, and how."""
    then = json.loads(await OF_TEST.read(connection, test, number, "document"))
    heading = TestHeading(**then["test"])
    start, end = (int(time.timestamp()) if time else None for time in (heading.start, heading.end))
    definition = replace(test.definition, start=start, end=end, min_ratio=heading.min_ratio)
    exclusions = [_exclusion(ResultExclusion(**each)) for each in then["exclusions"]]
    edits = []
    if definition != test.definition:
        edits.append("The test's range or least flux ratio has been changed since.")
    if exclusions != test.exclusions:
        edits.append("The test's exclusions have been changed since.")
    try:
        outcome = await outcomes.analyse(connection, stored, definition, exclusions)
    except HeliowatchError as error:
        return Changes(changed=True, causes=[str(error)], differences=["It can no longer be analysed."], edits=edits)
    present = await asyncio.to_thread(lambda: outcome.result(test.id, now).model_dump(mode="json"))
    differences = comparison.differences(then, present)
    causes = comparison.causes(then, present)
    return Changes(changed=bool(differences), causes=causes, differences=differences, edits=edits)


def _exclusion(saved: ResultExclusion) -> Exclusion:
    spans = [(int(first.timestamp()), int(last.timestamp())) for first, last in saved.spans or ()]
    rows = [(row, row) for row in saved.rows or ()]
    return Exclusion(saved.id, (*spans, *rows), saved.reason, saved.created.timestamp())
