"""Routes through which a gateway or a script sends data in. A 200 means that it is on a disk."""

import asyncio
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi import Path as PathParameter
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from heliowatch.acquisition.delivery import deliver
from heliowatch.acquisition.spool import Entry, SpoolFullError
from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.recording import Quality
from heliowatch.api.context import Now, find_plant
from heliowatch.api.queries import Instant
from heliowatch.api.schemas.acquisition import Accepted, PushedSamples
from heliowatch.api.schemas.maps import CameraOption
from heliowatch.clock import CLOCK_LEEWAY_S, to_datetime
from heliowatch.importing.frames import read_frame
from heliowatch.importing.options import FrameUnit, ReadOptions
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named

router = APIRouter(tags=["push"], prefix="/plants/{plant}")

# The gate holds a request to these.
MOST_SAMPLE_BYTES, MOST_FRAME_BYTES = 8 * 10**6, 64 * 10**6


async def _configuration(request: Request, plant: Annotated[str, PathParameter(examples=["hpms2"])]) -> Plant:
    """Where this process also acquires, no database is needed to take data in."""
    if intake := request.app.state.intakes.get(plant):
        configuration: Plant = intake.plant
        return configuration
    async with request.app.state.engine.connect() as connection:
        return (await find_plant(connection, plant)).plant


Configuration = Annotated[Plant, Depends(_configuration)]


def _request_body(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


@router.post("/samples", openapi_extra=_request_body("application/json", PushedSamples.inline_schema()))
async def push_samples(request: Request, configuration: Configuration, now: Now) -> Accepted:
    """All or nothing, up to 8 MB. Sending the same again is safe: a tag keeps the first value for each time."""
    entry = await asyncio.to_thread(_samples_entry, configuration, await request.body(), now)
    await _keep(request, configuration, entry)
    return Accepted(samples=entry.samples, frames=0)


@router.post("/frames", openapi_extra=_request_body("application/octet-stream", {"type": "string", "format": "binary"}))
async def push_frame(
    request: Request,
    configuration: Configuration,
    now: Now,
    time: Annotated[Instant, Query(description="When the frame was taken.")],
    format: Annotated[Literal["npy", "csv", "tif"], Query(description="csv stands for any text matrix.")] = "npy",
    camera: CameraOption = None,
    frame_scale: Annotated[float | None, Query(description="Degrees per count, for a frame of whole numbers.")] = None,
    frame_offset: Annotated[float | None, Query(description="The temperature at zero counts.")] = None,
    frame_unit: Annotated[FrameUnit | None, Query(description="Of a frame that states none. Default: degC.")] = None,
) -> Accepted:
    """One IR frame as the request's body, up to 64 MB. Sending the same again is safe."""
    sight = sight_named(configuration, camera or SOLE_CAMERA)
    _refuse_the_future(time.timestamp(), now)
    options = ReadOptions(frame_scale=frame_scale, frame_offset=frame_offset, frame_unit=frame_unit)
    body = await request.body()

    def checked() -> Entry:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"frame.{format}"
            path.write_bytes(body)
            pixels_c = read_frame(path, options)
        reduce_view(sight, time.timestamp(), pixels_c)
        return Entry.of_frame(time.timestamp(), pixels_c, sight.name)

    await _keep(request, configuration, await asyncio.to_thread(checked))
    return Accepted(samples=0, frames=1)


def _samples_entry(plant: Plant, body: bytes, now: float) -> Entry:
    try:
        pushed = PushedSamples.model_validate_json(body).samples
    except ValidationError as error:
        raise RequestValidationError(
            [{**each, "loc": ("body", *each["loc"])} for each in error.errors()[:5]]
        ) from error
    good, bad = int(Quality.GOOD), int(Quality.BAD)
    rows = [(s["tag"], s["time"].timestamp(), s["value"], bad if s["value"] is None else good) for s in pushed]
    tags, times, *_ = zip(*rows, strict=True)
    if unknown := set(tags).difference(plant.tags):
        raise HTTPException(
            422, f"{plant.id} has no tag {min(unknown)[:80]!r}, so nothing was taken. Add it to the plant file."
        )
    _refuse_the_future(max(times), now)
    return Entry.of_rows(rows)


def _refuse_the_future(time: float, now: float) -> None:
    if time > now + CLOCK_LEEWAY_S:
        ahead = f"{to_datetime(time).isoformat()} is {time - now:.0f} s ahead of the server's clock"
        raise HTTPException(422, f"{ahead}, so nothing was taken. Check the sender's clock and time zone.")


async def _keep(request: Request, plant: Plant, entry: Entry) -> None:
    if intake := request.app.state.intakes.get(plant.id):
        try:
            await intake.keep(entry)
        except SpoolFullError as error:
            raise HTTPException(503, f"{error} Nothing was taken; send it again later.") from error
    else:
        async with request.app.state.engine.begin() as connection:
            if (await deliver(connection, await find_plant(connection, plant.id), [entry])).cause:
                raise HTTPException(503, "The plant file has just changed, so nothing was taken. Send it again.")
