"""Switches compression on. The monitor works without it, so trouble here is logged and fails no health check."""

import logging

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.storage import compression, retention
from heliowatch.storage.database import DATABASE_ERRORS, describe, is_unreachable

log = logging.getLogger(__name__)


async def set_up_once(engine: AsyncEngine, logged: set[str]) -> bool:
    """It never asks for another turn at once, since each try may hold up live data. `logged` lasts between turns."""
    async with engine.connect() as connection:
        tables = await compression.not_set_up(connection)
    for table in tables:
        try:
            async with engine.begin() as connection:
                # Not during a backup or an import, nor beside another worker.
                if await retention.take_turn(connection) and table in await compression.not_set_up(connection):
                    await compression.set_up(connection, table)
        except DATABASE_ERRORS as error:
            if is_unreachable(error):
                raise
            if table not in logged:
                logged.add(table)
                log.warning("Cannot switch on compression of %s: %s. It will be tried again.", table, describe(error))
    return False
