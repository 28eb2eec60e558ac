"""Plants and the revisions of their configuration."""

from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import Text, cast, func, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.plant.schema import Plant
from heliowatch.storage import changes, samples, tables


@dataclass(frozen=True)
class StoredPlant:
    """`plant` has no sources: addresses are no part of a revision, and stay in the plant file."""

    plant: Plant
    revision: int
    tag_ids: dict[str, int]

    @property
    def id(self) -> str:
        return self.plant.id

    @property
    def measuring_tag_ids(self) -> list[int]:
        return [self.tag_ids[name] for name in self.plant.measuring_tags]


async def register(connection: AsyncConnection, plant: Plant) -> StoredPlant:
    """A changed configuration becomes a new revision, and everything derived is marked for recomputing."""
    await connection.execute(insert(tables.plants).values(id=plant.id, revision=0).on_conflict_do_nothing())
    await connection.execute(
        select(tables.plants).where(tables.plants.c.id == plant.id).with_for_update(key_share=True)
    )
    before = await find(connection, plant.id)
    if before and before.plant == plant.model_copy(update={"sources": {}}):
        return before
    revision = before.revision + 1 if before else 1
    await connection.execute(update(tables.plants).where(tables.plants.c.id == plant.id).values(revision=revision))
    configuration = plant.model_dump(mode="json", exclude={"sources"})
    await connection.execute(
        insert(tables.plant_revisions).values(
            plant_id=plant.id, revision=revision, created=func.now(), configuration=configuration
        )
    )
    await connection.execute(
        insert(tables.tags).on_conflict_do_nothing(), [{"plant_id": plant.id, "name": name} for name in plant.tags]
    )
    stored = await find(connection, plant.id)
    assert stored is not None
    if extent := await samples.extent(connection, list(stored.tag_ids.values())):
        await changes.mark(connection, plant.id, *extent)
    return stored


async def plant_ids(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(select(tables.plants.c.id).order_by(tables.plants.c.id)))


async def find(connection: AsyncConnection, plant_id: str) -> StoredPlant | None:
    plants, revisions, tags = tables.plants.c, tables.plant_revisions.c, tables.tags.c
    tag_ids = select(func.json_object_agg(tags.name, tags.id)).where(tags.plant_id == plant_id).scalar_subquery()
    query = select(cast(revisions.configuration, Text), revisions.revision, tag_ids).where(
        plants.id == plant_id, revisions.plant_id == plants.id, revisions.revision == plants.revision
    )
    row = (await connection.execute(query)).first()
    return StoredPlant(_parse(row[0]), row[1], row[2]) if row else None


@lru_cache(maxsize=64)
def _parse(configuration: str) -> Plant:
    return Plant.model_validate_json(configuration)
