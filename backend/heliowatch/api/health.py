"""Routes that say whether Heliowatch itself is well."""

from importlib.metadata import version

from fastapi import APIRouter
from sqlalchemy import text

from heliowatch.api.context import Connection
from heliowatch.api.schemas.health import Health

VERSION = version("heliowatch")
router = APIRouter(tags=["health"])


@router.get("/health")
async def get_health(connection: Connection) -> Health:
    """200 if the API and its database answer, 503 if the database does not."""
    await connection.execute(text("SELECT 1"))
    return Health(status="ok", version=VERSION)
