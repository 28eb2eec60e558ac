"""Routes for importing uploaded files, following an import, and taking it back."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api import import_jobs, import_work, shared_uploads, uploads
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.import_jobs import Task
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page, Problem
from heliowatch.api.schemas.imports import Import, NewImport
from heliowatch.errors import HeliowatchError
from heliowatch.importing.plan import Plan
from heliowatch.importing.source import quoted, some
from heliowatch.storage import imports
from heliowatch.storage.imports import Record
from heliowatch.storage.uploads import note_import

router = APIRouter(tags=["imports"], prefix="/plants/{plant}")
router.include_router(uploads.router)
_CONFLICT: dict[int | str, dict[str, Any]] = {409: {"model": Problem, "description": "Not possible at present"}}


async def _record(connection: Connection, stored: ThePlant, import_id: Annotated[int, Path(examples=[7])]) -> Record:
    await imports.settle_abandoned(connection, stored.id)
    if 0 < import_id < 2**31 and (record := await imports.find(connection, stored.id, import_id)):
        return record
    raise HTTPException(404, f"The plant has no import {import_id}.")


TheRecord = Annotated[Record, Depends(_record)]


@router.post("/imports", status_code=202, responses=_CONFLICT)
async def start_import(request: Request, connection: Connection, stored: ThePlant, now: Now, new: NewImport) -> Import:
    """Stores all of an upload, or none of it. Follow the import until its `state` is no longer `running`."""
    upload, state = await shared_uploads.find(connection, stored.id, new.upload)
    shared_uploads.check_idle(state)
    plan = await uploads.plan_for(connection, stored, upload, new, now)
    _check_ready(plan)

    async def begin(session: AsyncConnection) -> Record:
        assert plan.extent is not None
        await shared_uploads.lock_idle(session, upload)
        if set(await shared_uploads.files(session, upload)) != set(plan.files):
            raise HTTPException(409, "The upload's files changed while they were being read. Start the import again.")
        record = await imports.create(session, stored.id, now, plan.extent, import_work.contents(plan).model_dump())
        await note_import(session, upload.id)
        return record

    clear = partial(shared_uploads.clear, upload)
    task = Task(begin, partial(import_work.store, stored, plan), "stored", "failed", "Nothing was stored.", clear)
    return _described(await _start(request, stored.id, task))


@router.get("/imports")
async def list_imports(connection: Connection, stored: ThePlant, paging: ThePaging) -> Page[Import]:
    """The newest first."""
    await imports.settle_abandoned(connection, stored.id)
    page = paging.page(await imports.ids(connection, stored.id))
    items = await _with_analysis(connection, await imports.read(connection, page.items))
    return Page(items=items, total=page.total, next=page.next)


@router.get("/imports/{import_id}")
async def get_import(connection: Connection, record: TheRecord) -> Import:
    return (await _with_analysis(connection, [record]))[0]


@router.post("/imports/{import_id}/cancel", responses=_CONFLICT)
async def cancel_import(connection: Connection, record: TheRecord) -> Import:
    """Stops a running import. Nothing of it is stored."""
    cancelled = await imports.change(connection, record.id, "running", state="cancelled")
    await connection.commit()
    if cancelled is None:
        raise HTTPException(409, f"Import {record.id} is no longer running. If it is stored, undo it.")
    return _described(cancelled)


@router.post("/imports/{import_id}/undo", status_code=202, responses=_CONFLICT)
async def undo_import(request: Request, stored: ThePlant, record: TheRecord) -> Import:
    """Removes what the import stored. Where a later import had the same times, its values take their place."""

    async def begin(session: AsyncConnection) -> Record:
        if undoing := await imports.change(session, record.id, "stored", state="undoing", progress=0, problem=None):
            return undoing
        raise HTTPException(409, f"Import {record.id} is not stored, so there is nothing to undo.")

    task = Task(begin, partial(import_work.undo, stored), "undone", "stored", "Nothing was removed.")
    return _described(await _start(request, stored.id, task))


def _check_ready(plan: Plan) -> None:
    if plan.problems:
        more = f" The preview lists {len(plan.problems) - 3} more problems." if plan.problems[3:] else ""
        raise HeliowatchError(" ".join(problem.message for problem in plan.problems[:3]) + more)
    guesses = [
        f"{quoted(each.column.info.name)} as {each.match.tag}"
        for table, *_ in plan.groups.values()
        for each in table.assignments
        if each.match.basis == "guess"
    ]
    if guesses:
        raise HeliowatchError(f"These tags are only guessed: {some(guesses, 6)}. Confirm them in `mapping`.")


async def _start(request: Request, plant_id: str, task: Task) -> Record:
    try:
        return await import_jobs.start(request.app.state.engine, plant_id, task)
    except imports.BusyError as error:
        raise HTTPException(409, str(error)) from error


async def _with_analysis(connection: AsyncConnection, records: Sequence[Record]) -> list[Import]:
    finished = [record.id for record in records if record.state in ("stored", "undone")]
    waiting = await imports.awaiting_analysis(connection, finished)
    return [_described(record, analysing=record.id in waiting) for record in records]


def _described(record: Record, *, analysing: bool = False) -> Import:
    return Import.model_validate(vars(record) | {"start": record.first, "end": record.last, "analysing": analysing})
