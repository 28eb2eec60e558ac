"""Everything raw that the analysis needs for a time range."""

from collections.abc import Mapping

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.recording import Recording, Series
from heliowatch.storage import frames, samples
from heliowatch.storage.plants import StoredPlant


async def read_recording(connection: AsyncConnection, stored: StoredPlant, first: float, last: float) -> Recording:
    by_id = await samples.read(connection, stored.measuring_tag_ids, first, last)
    tags = {name: by_id[stored.tag_ids[name]] for name in stored.plant.measuring_tags}
    return Recording(tags, await frames.read(connection, stored.id, first, last))


async def write_tags(connection: AsyncConnection, stored: StoredPlant, tags: Mapping[str, Series]) -> int:
    return await samples.write(connection, stored.id, {stored.tag_ids[name]: series for name, series in tags.items()})
