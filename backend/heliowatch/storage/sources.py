"""What acquisition last reported about each of a plant's sources."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from sqlalchemy import delete, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import sources

REPORT_PERIOD_S = 5.0


@dataclass(frozen=True)
class SourceState:
    name: str
    protocol: str
    connected: bool
    problem: str | None


async def report(connection: AsyncConnection, plant_id: str, states: Sequence[SourceState], now: float) -> None:
    await connection.execute(delete(sources).where(sources.c.plant_id == plant_id))
    if states:
        rows = [{"plant_id": plant_id, "reported": to_datetime(now), **asdict(state)} for state in states]
        await connection.execute(insert(sources), rows)


async def states(connection: AsyncConnection, plant_id: str, now: float) -> list[SourceState]:
    """A report that is no longer being renewed does not count as a connection."""
    rows = await connection.execute(select(sources).where(sources.c.plant_id == plant_id).order_by(sources.c.name))
    return [
        SourceState(row.name, row.protocol, row.connected, row.problem)
        if now - row.reported.timestamp() <= 3 * REPORT_PERIOD_S
        else SourceState(row.name, row.protocol, False, "Acquisition is not running.")
        for row in rows
    ]
