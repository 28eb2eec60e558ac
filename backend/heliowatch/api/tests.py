"""Routes for named tests and their exclusions."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.assessment import Effect
from heliowatch.analysis.exclusions import Exclusion
from heliowatch.analysis.levels import Level
from heliowatch.api import outcomes, results
from heliowatch.api.context import Connection, Id, Now, ThePlant, TheTest, hold
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.results import ResultExclusion
from heliowatch.api.schemas.tests import NewExclusion, NewTest, TestEdit, TestInfo
from heliowatch.api.summaries import Filter, listed
from heliowatch.storage import expiry, saved_results, tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import Definition, StoredTest

router = APIRouter(tags=["tests"], prefix="/plants/{plant}/tests")
# The guideline's energy test takes ten days, and may be suspended for more.
_LONGEST_DAYS = 31


@router.get("")
async def list_tests(
    connection: Connection, stored: ThePlant, wanted: Annotated[Filter, Depends()], paging: ThePaging
) -> Page[TestInfo]:
    """Newest first. A test meets the limits if one of its levels meets them all, or while it is `analysing`."""
    return paging.page(await listed(connection, stored, await tests.read(connection, stored.id), wanted))


@router.post("", status_code=201)
async def create_test(connection: Connection, stored: ThePlant, new: NewTest, now: Now) -> TestInfo:
    """Names a time range, or keeps a table of ready-averaged levels."""
    if new.levels or new.min_ratio:
        stored.plant.require("tower", "A table of levels" if new.levels else "min_ratio")
    definition = Definition(new.name, new.notes, min_ratio=new.min_ratio)
    if new.levels and not (new.start or new.end):
        definition = replace(definition, table=[level.model_dump() for level in new.levels])
        await outcomes.analyse(connection, stored, definition)
    elif new.start and new.end and not new.levels:
        definition = _over(definition, new.start.timestamp(), new.end.timestamp())
        await expiry.check_test_range(connection, stored.id, new.start.timestamp(), new.end.timestamp())
    else:
        raise HTTPException(422, "Give either start and end, or levels.")
    test = await tests.create(connection, stored.id, definition, now)
    await connection.commit()
    return await _describe(connection, stored, test)


@router.get("/{test}")
async def get_test(connection: Connection, stored: ThePlant, test: TheTest) -> TestInfo:
    return await _describe(connection, stored, test)


@router.patch("/{test}")
async def edit_test(connection: Connection, stored: ThePlant, test: TheTest, edit: TestEdit) -> TestInfo:
    """Exclusions and saved results stay."""
    if edit.min_ratio:
        stored.plant.require("tower", "min_ratio")
    given = edit.model_dump(include={"name", "notes"}, exclude_none=True)
    definition = replace(test.definition, **given, **edit.model_dump(include={"min_ratio"}, exclude_unset=True))
    if edit.start or edit.end:
        if definition.start is None or definition.end is None:
            raise HTTPException(422, "A table of levels has no start or end.")
        start = edit.start.timestamp() if edit.start else definition.start
        end = edit.end.timestamp() if edit.end else definition.end
        definition = _over(definition, start, end)
        await expiry.check_test_range(connection, stored.id, start, end)
    await tests.redefine(connection, test.id, definition)
    await connection.commit()
    return await _describe(connection, stored, replace(test, definition=definition))


@router.delete("/{test}", status_code=204)
async def delete_test(
    connection: Connection,
    test: TheTest,
    with_saved: Annotated[bool, Query(description="Needed if the test has saved results, which go with it.")] = False,
) -> None:
    """The raw data stays."""
    await tests.lock(connection, test.id)
    tables = (saved_results.OWN, saved_results.ACCEPTANCE)
    if not with_saved and any([await saved_results.entries(connection, test.id, table) for table in tables]):
        raise HTTPException(409, "This test has saved results, which would be lost. To do that, give with_saved=true.")
    await tests.remove(connection, test.id)
    await connection.commit()


@router.post("/{test}/exclusions", status_code=201)
async def exclude(
    connection: Connection, stored: ThePlant, test: TheTest, new: NewExclusion, now: Now
) -> ResultExclusion:
    """Leaves a level, a pair or a run out. It holds for whichever levels overlap the same times from now on."""
    if new.paired_with is not None:
        stored.plant.require("tower", "A pair")
    assessment = (await outcomes.analyse(connection, stored, test.definition, test.exclusions)).assessment
    levels, timed = assessment.findings.levels, test.definition.table is None
    numbers = [_number(levels, given, timed) for given in (new.level, new.paired_with) if given is not None]
    already = assessment.excluded[numbers[0] - 1]
    if new.paired_with is not None:
        pair = next((pair for pair in assessment.pairs if {pair.high, pair.low} == set(numbers)), None)
        if pair is None:
            raise HTTPException(422, f"Levels {numbers[0]} and {numbers[1]} do not form a pair.")
        already = pair.excluded
    if already:
        raise HTTPException(409, f"That is already excluded: {already}")
    spans = [(levels[number - 1].start, levels[number - 1].end) for number in numbers]
    await hold(connection, test)
    made = Exclusion(await tests.exclude(connection, test.id, spans, new.reason, now), tuple(spans), new.reason, now)
    await connection.commit()
    return ResultExclusion.of(Effect(made, sorted(numbers)), timed)


@router.delete("/{test}/exclusions/{exclusion}", status_code=204)
async def withdraw_exclusion(connection: Connection, test: TheTest, exclusion: Id) -> None:
    if not await tests.withdraw(connection, test.id, exclusion):
        raise HTTPException(404, f"Test {test.id} has no exclusion {exclusion}.")
    await connection.commit()


router.include_router(results.router)


def _over(definition: Definition, start: float, end: float) -> Definition:
    if start >= end:
        raise HTTPException(422, "start must be before end.")
    if end - start > _LONGEST_DAYS * 86_400:
        raise HTTPException(422, f"A test spans at most {_LONGEST_DAYS} days. Make several, and overlay them.")
    return replace(definition, start=math.floor(start), end=math.ceil(end))


def _number(levels: list[Level], given: int | datetime, timed: bool) -> int:
    """Numbers shift when a level appears, so only a table's levels are named by theirs."""
    if isinstance(given, datetime) != timed:
        raise HTTPException(422, f"Name a level of this test by {'a time within it' if timed else 'its number'}.")
    at = given.timestamp() if isinstance(given, datetime) else given
    for number, level in enumerate(levels, 1):
        if level.start <= at <= level.end:
            return number
    raise HTTPException(422, f"The test has no level at {given}. Read its result again.")


async def _describe(connection: AsyncConnection, stored: StoredPlant, test: StoredTest) -> TestInfo:
    return (await listed(connection, stored, [test], Filter()))[0]
