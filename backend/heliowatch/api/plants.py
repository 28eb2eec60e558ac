"""Routes for plants and their sources."""

from fastapi import APIRouter
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import ThePaging
from heliowatch.api.schemas.common import Page
from heliowatch.api.schemas.plants import PlantInfo
from heliowatch.clock import to_datetime
from heliowatch.storage import changes, plants, retention, samples
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["plants"])


@router.get("/plants")
async def list_plants(connection: Connection, now: Now, paging: ThePaging) -> Page[PlantInfo]:
    found = [await plants.find(connection, plant_id) for plant_id in await plants.plant_ids(connection)]
    return paging.page([await _describe(connection, stored, now) for stored in found if stored])


@router.get("/plants/{plant}")
async def get_plant(connection: Connection, stored: ThePlant, now: Now) -> PlantInfo:
    return await _describe(connection, stored, now)


async def _describe(connection: AsyncConnection, stored: StoredPlant, now: float) -> PlantInfo:
    plant = stored.plant
    extent = await samples.extent(connection, stored.measuring_tag_ids)
    expired = (await retention.policies(connection, plant.id))[retention.Kind.SAMPLES].expired
    starts = [span[0] for span in (extent, *expired[:1]) if span]
    pending = await changes.oldest_pending(connection, plant.id)
    return PlantInfo(
        id=plant.id,
        name=plant.name,
        kind=plant.kind,
        simulated=plant.simulated,
        timezone=plant.site.timezone,
        revision=stored.revision,
        width_m=None if plant.field else plant.receiver.width_m,
        height_m=None if plant.field else plant.receiver.height_m,
        aperture_m2=plant.field.aperture_m2 if plant.field else plant.receiver.area_m2,
        efficiency_basis=plant.field.efficiency_basis if plant.field else None,
        circuits=list(plant.circuits),
        stale_after_s=plant.stale_after_s,
        now=to_datetime(now),
        history_start=to_datetime(min(starts)) if starts else None,
        first_sample=to_datetime(extent[0]) if extent else None,
        last_sample=to_datetime(extent[1]) if extent else None,
        pending_since=to_datetime(pending) if pending else None,
    )
