"""The route for exporting tags and KPIs as a file."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import Response, StreamingResponse

from heliowatch.analysis.kpis import KPIS, chosen_kpis
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.expired import check_kept
from heliowatch.api.queries import LONGEST_STEP_S, TheRange, known_kpis, listed
from heliowatch.exporting import files
from heliowatch.exporting.columns import Export
from heliowatch.exporting.files import WRITERS, Format
from heliowatch.storage.retention import Kind

router = APIRouter(tags=["exports"], prefix="/plants/{plant}")

_ALL = "*"
Names = Annotated[list[str] | None, Query(description="Repeated, or separated by commas. `*` is all of them.")]
_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The file", "content": {writer.media_type: {} for writer in WRITERS.values()}},
    204: {"description": "A dry run found nothing to refuse"},
}


@router.get("/export", response_class=StreamingResponse, responses=_RESPONSES)
async def export_file(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    within: TheRange,
    now: Now,
    format: Format = Format.CSV,
    tags: Names = None,
    kpis: Names = None,
    step_s: Annotated[
        int | None, Query(ge=1, le=LONGEST_STEP_S, description="Buckets of this length. Default: as recorded.")
    ] = None,
    dry_run: Annotated[bool, Query(description="Only check the request.")] = False,
) -> Response:
    """Tags and KPIs with units, uncertainties and reasons, streamed. With neither named, all of both."""
    tag_names, kpi_names = listed(tags or []), listed(kpis or [])
    if not (tag_names or kpi_names):
        tag_names = kpi_names = [_ALL]
    tag_names = list(stored.plant.tags) if _ALL in tag_names else tag_names
    kpi_names = chosen_kpis(stored.plant, list(KPIS) if _ALL in kpi_names else known_kpis(kpi_names))
    if unknown := [name for name in tag_names if name not in stored.plant.tags]:
        raise HTTPException(422, f"{stored.id} has no tag {unknown[0][:80]!r}. See /api/v1/plants/{stored.id}/tags.")
    for kind, names in ((Kind.SAMPLES, tag_names), (Kind.RESULTS, kpi_names)):
        if names:
            await check_kept(connection, stored.id, kind, within.start, within.end, step_s)
    export = Export(stored, tag_names, kpi_names, within.start, within.end, step_s, now)
    await files.check(connection, export, format)
    if dry_run:
        return Response(status_code=204)

    await connection.close()  # or a slow download would keep it from the pool
    chunks = files.stream(request.app.state.engine, export, format, request.is_disconnected)
    first = await anext(chunks, b"")  # until a byte is sent, a failure can still be answered with its sentence

    async def whole() -> AsyncIterator[bytes]:
        async with aclosing(chunks):
            yield first
            async for chunk in chunks:
                yield chunk

    disposition = f'attachment; filename="{export.file_stem}.{format}"'
    return StreamingResponse(
        whole(), media_type=WRITERS[format].media_type, headers={"Content-Disposition": disposition}
    )
