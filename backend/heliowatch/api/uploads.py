"""Routes for sending files and previewing them. Nothing here stores data."""

import asyncio
import threading
from typing import Annotated

from fastapi import APIRouter, Depends, Header, HTTPException, Query, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api import shared_uploads
from heliowatch.api.bodies import FILE_CONTENT, file_pieces
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page, Problem
from heliowatch.api.schemas.imports import Label, Reading
from heliowatch.api.schemas.uploads import Limits, Preview, Upload, UploadedFile
from heliowatch.clock import to_datetime
from heliowatch.importing import staging
from heliowatch.importing.findings import examine
from heliowatch.importing.mapping import Choice
from heliowatch.importing.plan import Plan, make_plan, signature, warnings
from heliowatch.importing.summary import Kind
from heliowatch.importing.survey import TableSurvey
from heliowatch.storage import changes, imports, imports_frames, imports_samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(prefix="/uploads")
FileName = Annotated[Label, Query(description="A label, never a path. A frame's name gives its time.")]


async def find_upload(connection: Connection, stored: ThePlant, upload: str) -> staging.Upload:
    return (await shared_uploads.find(connection, stored.id, upload))[0]


TheUpload = Annotated[staging.Upload, Depends(find_upload)]


@router.get("/limits")
async def get_upload_limits(stored: ThePlant) -> Limits:
    return Limits()


@router.post("", status_code=201)
async def create_upload(connection: Connection, stored: ThePlant) -> Upload:
    """An empty place for the tables and IR frames of one import."""
    return await get_upload(connection, stored, (await shared_uploads.create(connection, stored.id)).id)


@router.get("/{upload}")
async def get_upload(connection: Connection, stored: ThePlant, upload: str) -> Upload:
    return Upload.of(upload, (await shared_uploads.find(connection, stored.id, upload))[1])


@router.delete("/{upload}", status_code=204)
async def discard_upload(connection: Connection, found: TheUpload) -> None:
    await shared_uploads.lock_idle(connection, found)
    await shared_uploads.discard(connection, found)


@router.get("/{upload}/files")
async def list_uploaded_files(connection: Connection, found: TheUpload, paging: ThePaging) -> Page[UploadedFile]:
    files = await shared_uploads.files(connection, found)
    return paging.page([UploadedFile(name=file.name, bytes=file.size_bytes) for file in files])


@router.put(
    "/{upload}/files",
    openapi_extra={"requestBody": {"required": True, "content": FILE_CONTENT}},
    responses={413: {"model": Problem, "description": "Beyond a limit"}},
)
async def upload_file(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    upload: str,
    name: FileName,
    kind: Annotated[Kind | None, Query(description="Default: found from the content.")] = None,
    content_length: Annotated[int, Header(include_in_schema=False)] = 0,
) -> UploadedFile:
    """The body is the file itself, as from `curl -T`. It replaces a file of the same name."""
    found, state = await shared_uploads.find(connection, stored.id, upload)
    shared_uploads.check_idle(state)
    await connection.close()  # the body may take minutes to arrive
    try:
        file = await staging.write_file(
            found.folder, name, kind, file_pieces(request, name), content_length, state.bytes
        )
        await shared_uploads.add(request.app.state.engine, found, file)
    except staging.TooLargeError as error:
        raise HTTPException(413, str(error)) from error
    return UploadedFile(name=file.name, bytes=file.size_bytes)


@router.delete("/{upload}/files", status_code=204)
async def remove_uploaded_file(connection: Connection, found: TheUpload, name: FileName) -> None:
    if not await shared_uploads.remove(connection, found, name):
        raise HTTPException(404, f"The upload has no file {name}.")


@router.post("/{upload}/preview")
async def preview_upload(
    connection: Connection, stored: ThePlant, found: TheUpload, now: Now, reading: Reading | None = None
) -> Preview:
    """What an import would store, and what stands in its way. The first preview reads every row and frame."""
    plan = await plan_for(connection, stored, found, reading or Reading(), now)
    cautions = []
    if extent := plan.extent:
        present = await imports_samples.present(connection, list(stored.tag_ids.values()), *extent)
        tags = [name for name, tag_id in stored.tag_ids.items() if tag_id in present]
        cautions = list(
            warnings(stored.plant, plan, tags, await imports_frames.present(connection, stored.id, *extent))
        )
        if 0 < extent[0] < (edge := await changes.retention_edge(connection, stored.id)):
            cautions.append(f"Raw data before {to_datetime(edge):%Y-%m-%d} has expired, so that part gets no new KPIs.")
    return Preview.of(stored.plant, plan, cautions)


async def plan_for(
    connection: AsyncConnection, stored: StoredPlant, upload: staging.Upload, reading: Reading, now: float
) -> Plan:
    await connection.rollback()  # waiting and reading can take minutes, which no transaction should
    abandoned = threading.Event()

    def progress(share: float) -> None:
        if abandoned.is_set():
            raise asyncio.CancelledError
        upload.reading = share

    async with upload.turn:
        files = await shared_uploads.files(connection, upload)
        await connection.rollback()
        async with shared_uploads.showing_progress(connection, upload):
            try:
                findings = await asyncio.to_thread(examine, stored.plant, upload, files, reading.options, progress)
            finally:
                abandoned.set()
    signatures = {signature(found) for found in findings.values() if isinstance(found, TableSurvey)}
    remembered = {
        key: {column: Choice(**choice) for column, choice in mapping.items()}
        for key, mapping in (await imports.remembered(connection, stored.id, signatures)).items()
    }
    return await asyncio.to_thread(make_plan, stored.plant, findings, reading.options, reading.given, remembered, now)
