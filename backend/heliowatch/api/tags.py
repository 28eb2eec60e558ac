"""Routes for tags: their present state, their series and their raw samples."""

from fastapi import APIRouter
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Quality, Series
from heliowatch.analysis.screening import explain, screen, state_at
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.plants import TagInfo
from heliowatch.arrays import floats, optional
from heliowatch.clock import to_datetime
from heliowatch.storage import samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["tags"], prefix="/plants/{plant}/tags")


async def present_state(
    connection: AsyncConnection, stored: StoredPlant, names: list[str], now: float
) -> list[TagInfo]:
    newest = await samples.latest(connection, [stored.tag_ids[name] for name in names])
    states = []
    for name in names:
        tag = stored.plant.tags[name]
        series = screen(stored.plant, name, newest.get(stored.tag_ids[name], Series()))
        # A source's clock may run a few seconds ahead.
        value, code = state_at(tag, series, floats([series.time.max(initial=now)]))
        quality = Quality(code[0])
        states.append(
            TagInfo(
                name=name,
                role=tag.role,
                description=tag.description,
                unit=tag.reported_unit,
                source_unit=tag.unit,
                time=to_datetime(series.time[0]) if series.time.size else None,
                value=optional(tag.to_reported(value)[0]),
                quality=quality.name.lower(),
                reason=explain(name, tag, quality),
            )
        )
    return states


@router.get("")
async def list_tags(connection: Connection, stored: ThePlant, now: Now, paging: ThePaging) -> Page[TagInfo]:
    """Each tag with its present value."""
    return paging.page(await present_state(connection, stored, list(stored.plant.tags), now))
