"""Routes that make a test an acceptance test: its terms and its suspensions."""

import math
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api import acceptance_results, outcomes, projections
from heliowatch.api.acceptance_outcomes import span_of, span_text
from heliowatch.api.acceptance_results import TheTimedTest
from heliowatch.api.callers import Actor
from heliowatch.api.context import Connection, Id, Now, ThePlant, hold
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.acceptance import (
    Acceptance,
    AcceptanceEntry,
    NewSuspension,
    Suspension,
    Terms,
)
from heliowatch.api.schemas.common import Page
from heliowatch.storage import acceptance, saved_results, tests
from heliowatch.storage.tests import StoredTest

router = APIRouter(tags=["acceptance"], prefix="/plants/{plant}")
_one = APIRouter(prefix="/tests/{test}/acceptance")
_MOST_SUSPENSIONS = 200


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
        raise HTTPException(422, f"That is outside the test, which runs from {span_text(start, end)}.")
    await hold(connection, test)
    others = (await acceptance.read(connection, test.id)).suspensions
    if other := next((each for each in others if each.start < span[1] and span[0] < each.end), None):
        raise HTTPException(409, f"That overlaps suspension {other.id}, from {span_text(other.start, other.end)}.")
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


_one.include_router(projections.router)
_one.include_router(acceptance_results.router)
router.include_router(_one)


async def _describe(connection: AsyncConnection, test: StoredTest) -> Acceptance:
    return Acceptance.of(outcomes.heading(test.id, test.definition), await acceptance.read(connection, test.id))
