"""What a route can ask for: a connection, the time, and the plant and the test named in its path."""

import re
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Request
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.storage import plants, tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import StoredTest


async def _connection(request: Request) -> AsyncIterator[AsyncConnection]:
    async with request.app.state.engine.connect() as connection:
        yield connection


async def _now(request: Request) -> float:
    return float(request.app.state.clock.now())


Connection = Annotated[AsyncConnection, Depends(_connection)]
Now = Annotated[float, Depends(_now)]


async def find_plant(connection: Connection, plant: Annotated[str, Path(examples=["hpms2"])]) -> StoredPlant:
    stored = await plants.find(connection, plant) if re.fullmatch(r"[\w.-]+", plant) else None
    if stored is None:
        known = ", ".join(await plants.plant_ids(connection)) or "none yet"
        raise HTTPException(404, f"There is no plant {plant[:80]!r}. The plants are: {known}.")
    return stored


ThePlant = Annotated[StoredPlant, Depends(find_plant)]
Id = Annotated[int, Path(ge=1, le=2**31 - 1, examples=[1])]


async def _test(connection: Connection, stored: ThePlant, test: Id) -> StoredTest:
    if found := await tests.read(connection, stored.id, test):
        return found[0]
    raise HTTPException(404, f"{stored.id} has no test {test}.")


TheTest = Annotated[StoredTest, Depends(_test)]


async def hold(connection: AsyncConnection, test: StoredTest) -> None:
    """Until the transaction ends, nobody else changes or deletes the test."""
    if not await tests.lock(connection, test.id):
        raise HTTPException(404, f"Test {test.id} has just been deleted.")
