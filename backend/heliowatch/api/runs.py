"""Routes for a trough field's test runs."""

import asyncio
import math

from fastapi import APIRouter, Depends, HTTPException
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.finished import analyse_levels, notes_on, search, why_no_level
from heliowatch.analysis.repeatability import repeatability
from heliowatch.analysis.rolling import reach_s
from heliowatch.analysis.run_progress import progress
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.stated_period import analyse_period, check_period
from heliowatch.api import outcomes
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.kpis import if_live, why_not_live
from heliowatch.api.levels import levels_within
from heliowatch.api.queries import DAY_S, Range, ThePaging, TheRange
from heliowatch.api.schemas.results import ResultTimeline
from heliowatch.api.schemas.runs import Period, Progress, Repeatability, Run, Runs, checks_of
from heliowatch.clock import to_datetime
from heliowatch.storage import changes, kpis, levels
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording
from heliowatch.storage.tests import Definition


async def _for_troughs(stored: ThePlant) -> None:
    stored.plant.require("trough", "A test run")


router = APIRouter(tags=["runs"], prefix="/plants/{plant}/runs", dependencies=[Depends(_for_troughs)])
_MOST_REJECTION_DAYS = 10


@router.get("")
async def list_runs(
    connection: Connection, stored: ThePlant, within: TheRange, paging: ThePaging, now: Now, explain: bool = True
) -> Runs:
    """The valid runs inside the range, and their repeatability.

    If there is none, `notes` say why, from the range's last day with data. `explain=false` saves that work.
    """
    plant = stored.plant
    pending = bool(await changes.backlog(connection, plant, within.start, within.end, now))
    results = await asyncio.to_thread(analyse_levels, plant, await levels_within(connection, stored.id, within))
    repeated = await asyncio.to_thread(repeatability, plant, results)
    pinned = {"start": to_datetime(within.start).isoformat(), "end": to_datetime(within.end).isoformat()}
    page = paging.page(list(enumerate(results, 1)), **pinned)
    why_none = await _why_none(connection, stored, within) if explain and not results else []
    return Runs(
        items=[Run.of(result, repeated.outliers.get(number)) for number, result in page.items],
        total=page.total,
        next=page.next,
        repeatability=Repeatability.of(repeated),
        notes=[*why_none, *notes_on(plant, results)],
        pending=pending,
    )


async def _why_none(connection: AsyncConnection, stored: StoredPlant, within: Range) -> list[str]:
    extent = await kpis.extent(connection, stored.id, math.ceil(within.start), math.floor(within.end))
    if extent is None:
        return [kpis.NOT_COMPUTED]
    plant, first, last = stored.plant, max(extent[0], extent[1] - DAY_S), extent[1]
    recording = await read_recording(connection, stored, first - reach_s(plant), last)
    found, rejected = await asyncio.to_thread(search, plant, recording, first, last)
    return ["No valid run lies wholly inside the range. Widen it."] if found else why_no_level(plant, rejected)


@router.get("/rejections")
async def run_rejections(connection: Connection, stored: ThePlant, within: TheRange) -> ResultTimeline:
    """For up to 10 days: when, and for how long, each criterion ruled a run out. The range is taken by itself."""
    if within.end - within.start > _MOST_REJECTION_DAYS * DAY_S:
        raise HTTPException(422, f"The range spans at most {_MOST_REJECTION_DAYS} days. Ask for a shorter one.")
    definition = Definition("Runs", start=math.floor(within.start), end=math.ceil(within.end))
    findings = (await outcomes.analyse(connection, stored, definition, by_day=False)).assessment.findings
    if findings.timeline is None:
        raise HTTPException(422, findings.notes[0])
    return ResultTimeline.of(findings.timeline, findings.plant.period_s)


@router.get("/period")
async def stated_period(connection: Connection, stored: ThePlant, within: TheRange) -> Period:
    """Thermal power and efficiency from `start` to `end`, at most a day, and whether that would be a valid run."""
    plant, start, end = stored.plant, round(within.start), round(within.end)
    check_period(plant, start, end)
    recording = await read_recording(connection, stored, start - reach_s(plant), end)
    period = await asyncio.to_thread(analyse_period, plant, recording, start, end)
    return Period.stated(period, notes_on(plant, [period.result]))


@router.get("/progress")
async def run_progress(connection: Connection, stored: ThePlant, now: Now) -> Progress:
    """How far the present run has got, with each criterion's value and limit."""
    plant, runs = stored.plant, stored.plant.runs
    moment = if_live(plant, await kpis.latest(connection, stored.id), now)
    required = {"pre_test_s": runs.pre_test_s, "duration_s": runs.duration_s, "max_duration_s": runs.max_duration_s}
    if moment is None:
        nothing = {"pre_test_done_s": 0, "run_done_s": 0, "checked_s": 0, "criteria": []}
        reason = await why_not_live(connection, stored, now)
        return Progress(time=None, phase="waiting", reason=reason, run_start=None, valid_at=None, **required, **nothing)
    last = moment.time
    recording = await read_recording(connection, stored, last - reach_s(plant), last)
    recent = await levels.found_between(connection, plant.id, last - runs.max_duration_s - runs.duration_s, last)
    found = await asyncio.to_thread(
        lambda: progress(plant, to_signals(plant, recording, last - plant.steady.duration_s + 1, last), recent)
    )
    start = found.run_start
    return Progress(
        time=to_datetime(found.time),
        phase=found.phase,
        reason=found.reason,
        pre_test_done_s=found.pre_test_s,
        run_done_s=0 if start is None else max(found.time - start, 0),
        run_start=None if start is None else to_datetime(start),
        valid_at=None if start is None else to_datetime(start + runs.duration_s),
        checked_s=found.checked_s,
        criteria=checks_of(found),
        **required,
    )
