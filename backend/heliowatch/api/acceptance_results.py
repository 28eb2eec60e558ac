"""Routes for an acceptance test's result, its report, and the results that were saved."""

import asyncio
import json
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException
from fastapi.responses import HTMLResponse, Response
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.acceptance_outcomes import result_of, span_of
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.results import Download, Id, TheTest, html_page
from heliowatch.api.schemas.acceptance_results import AcceptanceResult
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.tests import Changes, NewSaved, SavedEntry
from heliowatch.reports import acceptance, acceptance_changes
from heliowatch.storage import saved_results, tests
from heliowatch.storage.saved_results import ACCEPTANCE
from heliowatch.storage.tests import StoredTest

router = APIRouter()


async def _timed(test: TheTest) -> StoredTest:
    span_of(test)
    return test


TheTimedTest = Annotated[StoredTest, Depends(_timed)]


async def hold(connection: AsyncConnection, test: StoredTest) -> None:
    """Until the transaction ends, nobody else changes or deletes the test."""
    if not await tests.lock(connection, test.id):
        raise HTTPException(404, f"Test {test.id} has just been deleted.")


@router.get("/result")
async def acceptance_result(connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now) -> AcceptanceResult:
    """The energy test and the short test against the projection, computed now from the raw data."""
    return await result_of(connection, stored, test, now)


@router.get("/report", response_class=HTMLResponse)
async def acceptance_report(
    connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now, download: Download = False
) -> HTMLResponse:
    """The present result as one self-contained page, after the outline of Kearney 2011."""
    page = await asyncio.to_thread(_report_of, await result_of(connection, stored, test, now))
    return html_page(page, f"{stored.id}-acceptance-{test.id}", download)


@router.post("/saved", status_code=201)
async def save_acceptance_result(
    connection: Connection, stored: ThePlant, test: TheTimedTest, now: Now, new: NewSaved | None = None
) -> SavedEntry:
    """Keeps the present result with its terms, its configuration and its report."""
    result = await result_of(connection, stored, test, now)
    await hold(connection, test)
    number = 1 + len(await saved_results.entries(connection, test.id, ACCEPTANCE))
    entry = saved_results.Entry(number, result.computed, stored.revision, new.note if new else "")
    result.saved = SavedEntry(**vars(entry))
    document, report = await asyncio.to_thread(lambda: (result.model_dump_json(), _report_of(result)))
    await saved_results.add(connection, test.id, entry, document, report, ACCEPTANCE)
    await connection.commit()
    return result.saved


@router.get("/saved")
async def list_saved_acceptance_results(
    connection: Connection, test: TheTimedTest, paging: ThePaging
) -> Page[SavedEntry]:
    """Newest first."""
    entries = await saved_results.entries(connection, test.id, ACCEPTANCE)
    return paging.page([SavedEntry(**vars(entry)) for entry in entries])


@router.get("/saved/{number}", response_model=AcceptanceResult)
async def saved_acceptance_result(connection: Connection, test: TheTimedTest, number: Id) -> Response:
    """Byte for byte as it was saved."""
    return Response(await _saved(connection, test, number, "document"), media_type="application/json")


@router.get("/saved/{number}/report", response_class=HTMLResponse)
async def saved_acceptance_report(
    connection: Connection, stored: ThePlant, test: TheTimedTest, number: Id, download: Download = False
) -> HTMLResponse:
    """Byte for byte as it was saved."""
    page = await _saved(connection, test, number, "report")
    return html_page(page, f"{stored.id}-acceptance-{test.id}-saved-{number}", download)


@router.get("/saved/{number}/changes")
async def changes_since_acceptance(
    connection: Connection, stored: ThePlant, test: TheTimedTest, number: Id, now: Now
) -> Changes:
    """How the present result, with today's data, configuration and terms, differs from a saved one."""
    then = json.loads(await _saved(connection, test, number, "document"))
    present = (await result_of(connection, stored, test, now)).model_dump(mode="json")
    differences = acceptance_changes.differences(then, present)
    causes, edits = acceptance_changes.causes(then, present), acceptance_changes.edits(then, present)
    return Changes(changed=bool(differences), causes=causes + edits, differences=differences, edits=edits)


def _report_of(result: AcceptanceResult) -> str:
    return acceptance.render(result.model_dump(mode="json"))


async def _saved(
    connection: AsyncConnection, test: StoredTest, number: int, part: Literal["document", "report"]
) -> str:
    if (found := await saved_results.read(connection, test.id, number, part, ACCEPTANCE)) is None:
        raise HTTPException(404, f"Test {test.id} has no saved acceptance result {number}.")
    return found
