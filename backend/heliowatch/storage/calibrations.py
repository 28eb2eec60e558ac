"""Every calibration record that a plant has had. None is ever deleted: one that was wrong is withdrawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import JSON, Boolean, Column, ForeignKey, Identity, Integer, Table, Text, func, insert, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.plant.calibration import Calibration
from heliowatch.storage.tables import TIME, metadata

calibrations = Table(
    "calibrations",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("record", JSON, nullable=False),
    Column("from_file", Boolean, nullable=False),
    Column("entered", TIME, nullable=False),
    Column("withdrawn", TIME),
    Column("withdrawal_reason", Text),
)


@dataclass(frozen=True)
class Entry:
    id: int
    record: Calibration
    from_file: bool
    entered: datetime
    withdrawn: datetime | None
    withdrawal_reason: str | None


async def history(connection: AsyncConnection, plant_id: str) -> list[Entry]:
    """In the order in which they were entered."""
    rows = await connection.execute(select(calibrations).where(calibrations.c.plant_id == plant_id).order_by("id"))
    return [
        Entry(r.id, Calibration.model_validate(r.record), r.from_file, r.entered, r.withdrawn, r.withdrawal_reason)
        for r in rows
    ]


async def standing(connection: AsyncConnection, plant_id: str) -> list[Entry]:
    return [entry for entry in await history(connection, plant_id) if entry.withdrawn is None]


async def add(connection: AsyncConnection, plant_id: str, record: Calibration, *, from_file: bool) -> int:
    row = {"plant_id": plant_id, "record": record.model_dump(mode="json"), "from_file": from_file}
    added = await connection.execute(
        insert(calibrations).values(**row, entered=func.now()).returning(calibrations.c.id)
    )
    return int(added.scalar_one())


async def withdraw(connection: AsyncConnection, entry_id: int, reason: str) -> None:
    withdrawal = update(calibrations).values(withdrawn=func.now(), withdrawal_reason=reason)
    await connection.execute(withdrawal.where(calibrations.c.id == entry_id))


async def follow_file(connection: AsyncConnection, plant_id: str, in_file: Sequence[Calibration]) -> None:
    """Brings the history up to date with the plant file. Where both have a record for one moment, the file's wins."""
    new = {record.key: record for record in in_file}
    for entry in await standing(connection, plant_id):
        stated = new.get(entry.record.key)
        if entry.from_file and stated == entry.record:
            del new[entry.record.key]
        elif stated:
            await withdraw(connection, entry.id, "Replaced by a record in the plant file.")
        elif entry.from_file:
            await withdraw(connection, entry.id, "Removed from the plant file.")
    for record in new.values():
        await add(connection, plant_id, record, from_file=True)
