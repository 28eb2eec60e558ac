"""Plants and the revisions of their configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.rolling import level_memory_s
from heliowatch.errors import HeliowatchError
from heliowatch.plant.calibration import Calibration, differing_ranges, misfit
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import reductions
from heliowatch.storage import calibrations, changes, frames, recomputations, samples, tables

# Nearly every request and every turn of the worker begins with it.
_FIND = text("""
    SELECT CAST(configuration AS text), revision,
        (SELECT json_object_agg(name, id) FROM tags WHERE plant_id = :plant_id)
    FROM plant_revisions WHERE plant_id = :plant_id
        AND revision = (SELECT revision FROM plants WHERE id = :plant_id)""")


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
    """Takes in a plant file. The stored plant has the file's calibration records and those that were entered."""
    await connection.execute(insert(tables.plants).values(id=plant.id, revision=0).on_conflict_do_nothing())
    before = await _lock(connection, plant.id)
    await calibrations.follow_file(connection, plant.id, plant.calibrations)
    return await _revise(connection, before, plant, _cause(before.plant if before else plant, plant))


def _cause(before: Plant, plant: Plant) -> str:
    """Samples are stored without their unit, so a new one changes the meaning of all that came before."""
    units = [
        f"{name} in {tag.unit} instead of {before.tags[name].unit}"
        for name, tag in plant.tags.items()
        if name in before.tags and tag.unit != before.tags[name].unit
    ]
    return "The plant file changed." + (f" Stored samples are now read as {', '.join(units)}." if units else "")


async def enter_records(
    connection: AsyncConnection, plant_id: str, records: Sequence[Calibration]
) -> tuple[StoredPlant, list[int]]:
    """The revised plant, and the records' ids."""
    before = await _lock(connection, plant_id)
    assert before is not None
    taken = {entry.record.key for entry in await calibrations.standing(connection, plant_id)}
    for record in records:
        if problem := _misfit(record, before.plant):
            raise HeliowatchError(f"The record does not fit {plant_id}: {problem}.")
        if record.key in taken:
            raise HeliowatchError(
                f"{record.instrument} already has a record valid from {record.valid_from.isoformat()}. "
                "Withdraw that one first, or give another time."
            )
        taken.add(record.key)
    ids = [await calibrations.add(connection, plant_id, record, from_file=False) for record in records]
    cause = f"The calibration of {', '.join(record.instrument for record in records)} was entered."
    return await _revise(connection, before, before.plant, cause), ids


def _misfit(record: Calibration, plant: Plant) -> str | None:
    return misfit(record, plant.tags, plant.camera, coated=plant.kind == "tower")


async def withdraw_record(connection: AsyncConnection, plant_id: str, entry_id: int, reason: str) -> StoredPlant:
    before = await _lock(connection, plant_id)
    assert before is not None
    entry = next((entry for entry in await calibrations.standing(connection, plant_id) if entry.id == entry_id), None)
    if entry is None:
        raise HeliowatchError(f"Record {entry_id} has already been withdrawn.")
    if entry.from_file:
        raise HeliowatchError(f"Record {entry_id} stands in the plant file. Remove it there, and restart.")
    await calibrations.withdraw(connection, entry_id, reason)
    return await _revise(connection, before, before.plant, f"A calibration of {entry.record.instrument} was withdrawn.")


async def _lock(connection: AsyncConnection, plant_id: str) -> StoredPlant | None:
    """Waits for the worker's batch, so that none is computed with one revision and stored after the next."""
    await connection.execute(
        select(tables.plants).where(tables.plants.c.id == plant_id).with_for_update(key_share=True)
    )
    return await find(connection, plant_id)


async def _revise(connection: AsyncConnection, before: StoredPlant | None, plant: Plant, cause: str) -> StoredPlant:
    """A changed configuration becomes a new revision, and the results that it affects are marked for recomputing."""
    records = [entry.record for entry in await calibrations.standing(connection, plant.id)]
    fitting = [record for record in records if not _misfit(record, plant)]
    plant = plant.model_copy(update={"sources": {}, "calibrations": tuple(sorted(fitting, key=lambda r: r.key))})
    if before and before.plant == plant:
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
    if before:
        await _outdate(connection, before.plant, stored, cause)
    return stored


async def _outdate(connection: AsyncConnection, before: Plant, stored: StoredPlant, cause: str) -> None:
    plant, tag_ids = stored.plant, list(stored.tag_ids.values())
    extents = [e for e in (await samples.extent(connection, tag_ids), await frames.extent(connection, plant.id)) if e]
    if not extents:
        return
    data_start, data_end = min(first for first, _ in extents), max(last for _, last in extents)
    # No result rests on the alarm settings.
    only_records = before == plant.model_copy(update={"calibrations": before.calibrations, "alarms": before.alarms})
    changed = differing_ranges(before.calibrations, plant.calibrations) if only_records else [(data_start, data_end)]
    ranges = [(max(a, data_start), min(b, data_end)) for a, b in changed if a <= data_end and b >= data_start]
    if not ranges:
        return
    for first, last in ranges:
        await changes.mark(connection, plant.id, first, last)
    # Live values draw on earlier levels, so the effect outlasts the range.
    end = min(max(last for _, last in ranges) + level_memory_s(plant), data_end)
    await recomputations.begin(connection, plant.id, stored.revision, cause, min(first for first, _ in ranges), end)
    if plant.camera and reductions(before) != reductions(plant):
        await recomputations.outdate_frames(connection, plant.id)


async def plant_ids(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(select(tables.plants.c.id).order_by(tables.plants.c.id)))


async def first_registered(connection: AsyncConnection) -> str | None:
    """Plants that are registered together share their time of creation, but their tags are numbered in turn."""
    first: str | None = await connection.scalar(select(tables.tags.c.plant_id).order_by(tables.tags.c.id).limit(1))
    return first


async def find(connection: AsyncConnection, plant_id: str) -> StoredPlant | None:
    row = (await connection.execute(_FIND, {"plant_id": plant_id})).first()
    return StoredPlant(_parse(row[0]), row[1], row[2]) if row else None


@lru_cache(maxsize=64)
def _parse(configuration: str) -> Plant:
    return Plant.model_validate_json(configuration)
