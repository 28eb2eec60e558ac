"""Routes for the state of acquisition."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Path, Request

from heliowatch.api.context import Connection, Now, ThePlant, find_plant
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.acquisition import Source, Spool
from heliowatch.api.schemas.common import Page
from heliowatch.storage import sources

router = APIRouter(tags=["acquisition"], prefix="/plants/{plant}")


@router.get("/sources")
async def list_sources(connection: Connection, stored: ThePlant, now: Now, paging: ThePaging) -> Page[Source]:
    """Whether each source answers, and anything wrong with it."""
    return paging.page([Source(**asdict(state)) for state in await sources.states(connection, stored.id, now)])


@router.get("/spool")
async def get_spool(request: Request, plant: Annotated[str, Path(examples=["hpms2"])], now: Now) -> Spool:
    """That of the active acquisition. Where that is this process, it answers even while the database is away."""
    intake = request.app.state.intakes.get(plant)
    if intake and not intake.standing_by:
        return Spool(**asdict(intake.spool_state()))
    async with request.app.state.engine.connect() as connection:
        state = await sources.spool_state(connection, (await find_plant(connection, plant)).id, now)
    return Spool(**asdict(state)) if state else Spool()
