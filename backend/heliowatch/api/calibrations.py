"""Routes for calibration records, the in-situ check, and the recomputing that they cause."""

import asyncio
import math
from collections.abc import Sequence
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.isothermal import Check, find_checks, proposed_records
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.rolling import reach_s
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging, TheRange
from heliowatch.api.schemas.calibrations import (
    Acceptance,
    CalibrationEntry,
    InSituCheck,
    Recomputing,
    Status,
    Withdrawal,
)
from heliowatch.api.schemas.common import Page, Quantity, expanded
from heliowatch.api.schemas.kpis import Contribution
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.calibration import CAMERA, Calibration
from heliowatch.plant.schema import Plant
from heliowatch.storage import calibrations, plants, recomputations
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.recordings import read_recording

router = APIRouter(tags=["calibrations"], prefix="/plants/{plant}")
_LONGEST_SEARCH_S = 2 * 86_400


@router.get("/calibrations")
async def list_calibrations(
    connection: Connection,
    stored: ThePlant,
    now: Now,
    paging: ThePaging,
    instrument: Annotated[str | None, Query(description="Default: all.")] = None,
) -> Page[CalibrationEntry]:
    """Every record, withdrawn ones included, the latest `valid_from` first."""
    found = await _entries(connection, stored, now)
    return paging.page([entry for entry in found if instrument in (None, entry.instrument)])


@router.post("/calibrations", status_code=201)
async def enter_calibration(
    connection: Connection, stored: ThePlant, now: Now, record: Calibration
) -> CalibrationEntry:
    """Raises the plant's revision, and recomputes the results from `valid_from` to the instrument's next record."""
    return (await _enter(connection, stored, now, [record]))[0]


@router.post("/calibrations/{record}/withdrawal")
async def withdraw_calibration(
    connection: Connection, stored: ThePlant, now: Now, record: int, withdrawal: Withdrawal | None = None
) -> CalibrationEntry:
    """The record stays in the history, and the results are recomputed without it."""
    if record not in {entry.id for entry in await calibrations.history(connection, stored.id)}:
        raise HTTPException(404, f"{stored.id} has no calibration record {record}.")
    revised = await plants.withdraw_record(connection, stored.id, record, withdrawal.reason if withdrawal else "")
    await connection.commit()
    return next(entry for entry in await _entries(connection, revised, now) if entry.id == record)


@router.get("/calibrations/in-situ")
async def in_situ_checks(
    connection: Connection, stored: ThePlant, within: TheRange, paging: ThePaging
) -> Page[InSituCheck]:
    """The periods of isothermal circulation in up to 48 h, the least uncertain first. Nothing is stored."""
    checks = await _checks(connection, stored, within.start, within.end)
    pinned = {"start": to_datetime(within.start).isoformat(), "end": to_datetime(within.end).isoformat()}
    return paging.page([_describe_check(stored.plant, check) for check in checks], **pinned)


@router.post("/calibrations/in-situ", status_code=201)
async def accept_in_situ_check(
    connection: Connection, stored: ThePlant, now: Now, acceptance: Acceptance
) -> Page[CalibrationEntry]:
    """Enters the records of the least uncertain check in the range, all or none."""
    checks = await _checks(connection, stored, acceptance.start.timestamp(), acceptance.end.timestamp())
    if not checks:
        raise HeliowatchError(
            f"The range holds no isothermal circulation: {duration(stored.plant.steady.duration_s)} of steady flow and "
            "temperatures with no sun on the receiver."
        )
    valid_from = acceptance.valid_from.timestamp() if acceptance.valid_from else checks[0].end
    entered = await _enter(connection, stored, now, proposed_records(stored.plant, checks[0], valid_from))
    return Page(items=entered, total=len(entered), next=None)


@router.get("/recomputation")
async def get_recomputation(connection: Connection, stored: ThePlant) -> Recomputing:
    """Until it is done, stored results in its range may still be those of an earlier revision."""
    job = await recomputations.latest(connection, stored.id)
    if job is None:
        return Recomputing(revision=stored.revision, done=True, progress=1)
    return Recomputing(
        revision=stored.revision,
        done=job.done,
        progress=job.progress,
        cause=job.cause,
        start=job.first,
        end=job.last,
        frames_left=job.frames_left,
    )


async def _enter(
    connection: AsyncConnection, stored: StoredPlant, now: float, records: Sequence[Calibration]
) -> list[CalibrationEntry]:
    revised, ids = await plants.enter_records(connection, stored.id, records)
    await connection.commit()
    return [entry for entry in await _entries(connection, revised, now) if entry.id in ids]


async def _entries(connection: AsyncConnection, stored: StoredPlant, now: float) -> list[CalibrationEntry]:
    found = await calibrations.history(connection, stored.id)
    found.sort(key=lambda entry: (-entry.record.since, entry.record.instrument, -entry.id))
    return [_describe(stored.plant, entry, now) for entry in found]


def _describe(plant: Plant, entry: calibrations.Entry, now: float) -> CalibrationEntry:
    record, applied = entry.record, plant.records_of(entry.record.instrument)
    until = next((later.valid_from for later in applied if later.since > record.since), None)
    status: Status = "in_force"
    if entry.withdrawn or record not in applied:
        status, until = "withdrawn" if entry.withdrawn else "unused", None
    elif record.since > now:
        status = "scheduled"
    elif until and until.timestamp() <= now:
        status = "superseded"
    today = to_datetime(now).astimezone(ZoneInfo(plant.site.timezone)).date()
    return CalibrationEntry(
        **dict(record),
        id=entry.id,
        valid_until=until,
        unit=_unit_of(plant, record),
        status=status,
        overdue=status == "in_force" and record.due is not None and record.due < today,
        origin="plant_file" if entry.from_file else "entered",
        entered=entry.entered,
        withdrawn=entry.withdrawn,
        withdrawal_reason=entry.withdrawal_reason,
    )


def _unit_of(plant: Plant, record: Calibration) -> str:
    """Empty for a tag that the plant no longer has."""
    if tag := plant.tags.get(record.instrument):
        return tag.unit
    if record.instrument.partition(".")[0] == CAMERA:
        return "degC"
    return "1" if record.value else ""


async def _checks(connection: AsyncConnection, stored: StoredPlant, start: float, end: float) -> list[Check]:
    stored.plant.require("tower", "The in-situ check")
    if not 0 < end - start <= _LONGEST_SEARCH_S:
        raise HeliowatchError(f"Give a start before the end, and at most {duration(_LONGEST_SEARCH_S)} before it.")
    recording = await read_recording(connection, stored, start - reach_s(stored.plant), end)
    checks = await asyncio.to_thread(find_checks, stored.plant, recording, math.ceil(start), math.floor(end))
    return sorted(checks, key=lambda check: float(check.offset.u[0]))


def _describe_check(plant: Plant, check: Check) -> InSituCheck:
    u = float(check.offset.u[0])
    return InSituCheck(
        start=to_datetime(check.start),
        end=to_datetime(check.end),
        flow_kg_s=check.flow_kg_s,
        fluid_c=check.fluid_c,
        difference_k=check.difference_k,
        loss_w=check.loss_w,
        expected_drop_k=check.expected_drop_k,
        offset=Quantity(value=check.offset.value[0], unit="K", u=u, U95=expanded(u), reason=None),
        contributions=[Contribution.of(line) for line in check.offset.budget()],
        notes=check.notes,
        records=proposed_records(plant, check, check.end),
    )
