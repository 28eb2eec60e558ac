"""Routes for an acceptance test's result, its report, and the results that were saved."""

import asyncio
import json
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import HTMLResponse

from heliowatch.api.acceptance_outcomes import result_of, span_of
from heliowatch.api.context import Connection, Id, Now, ThePlant, TheTest
from heliowatch.api.saved import OF_ACCEPTANCE, Download
from heliowatch.api.schemas.acceptance_results import AcceptanceResult
from heliowatch.api.schemas.tests import Changes, NewSaved, SavedEntry
from heliowatch.reports import acceptance_changes
from heliowatch.storage.tests import StoredTest


async def _timed(test: TheTest) -> StoredTest:
    span_of(test)
    return test


TheTimedTest = Annotated[StoredTest, Depends(_timed)]
router = APIRouter(dependencies=[Depends(_timed)])


@router.get("/result")
async def acceptance_result(connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now) -> AcceptanceResult:
    """The energy test and the short test against the projection, computed now from the raw data."""
    return await result_of(connection, stored, test, now)


@router.get("/report", response_class=HTMLResponse)
async def acceptance_report(
    connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now, download: Download = False
) -> HTMLResponse:
    """The present result as one self-contained page, after the outline of Kearney 2011."""
    page = await asyncio.to_thread(OF_ACCEPTANCE.report_of, await result_of(connection, stored, test, now))
    return OF_ACCEPTANCE.page(page, stored.id, str(test.id), download)


@router.post("/saved", status_code=201)
async def save_acceptance_result(
    connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now, new: NewSaved | None = None
) -> SavedEntry:
    """Keeps the present result with its terms, its configuration and its report."""
    result = await result_of(connection, stored, test, now)
    entry = await OF_ACCEPTANCE.save(connection, stored, test, result, new.note if new else "")
    await connection.commit()
    return entry


OF_ACCEPTANCE.add_reading_routes(router)


@router.get("/saved/{number}/changes")
async def changes_since_acceptance(
    connection: Connection, stored: ThePlant, test: TheTimedTest, number: Id, now: Now
) -> Changes:
    """How the present result, with today's data, configuration and terms, differs from a saved one."""
    then = json.loads(await OF_ACCEPTANCE.read(connection, test, number, "document"))
    present = (await result_of(connection, stored, test, now)).model_dump(mode="json")
    differences = acceptance_changes.differences(then, present)
    causes, edits = acceptance_changes.causes(then, present), acceptance_changes.edits(then, present)
    return Changes(changed=bool(differences), causes=causes + edits, differences=differences, edits=edits)
