"""Routes for the state of acquisition."""

from dataclasses import asdict

from fastapi import APIRouter

from heliowatch.api.context import Connection, Now, ThePlant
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
async def get_spool(stored: ThePlant) -> Spool:
    return Spool()
