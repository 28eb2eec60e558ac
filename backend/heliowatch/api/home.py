"""The route that says where a visit starts."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from heliowatch.api.context import Connection
from heliowatch.api.schemas.common import example
from heliowatch.storage.plants import first_registered

router = APIRouter(tags=["plants"])


class Home(BaseModel):
    model_config = example(plant="hpms2")

    plant: str | None = Field(description="The plant that was registered first, or null if there is none yet.")


@router.get("/home")
async def get_home(connection: Connection) -> Home:
    """The plant to show when none is named."""
    return Home(plant=await first_registered(connection))
