"""Data that arrives for a time whose results are final. It reaches no KPI and no rollup, so it never expires."""

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, Table, Text, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage import changes, retention, spans
from heliowatch.storage.imports import imports
from heliowatch.storage.spans import Span
from heliowatch.storage.tables import metadata

NOT_IMPORTED = 0
_STEP_S = 60

late_spans = Table(
    "late_spans",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("import_id", Integer, primary_key=True),
    Column("start_s", BigInteger, primary_key=True),
    Column("end_s", BigInteger, primary_key=True),
)


async def note(
    connection: AsyncConnection, plant_id: str, first: float, last: float, import_id: int = NOT_IMPORTED
) -> None:
    """Call it in the transaction that stores the data, with expiry held off."""
    if first < (final_until := await retention.final_until(connection, plant_id)):
        start, end = spans.around(first, last, _STEP_S)
        row = {"plant_id": plant_id, "import_id": import_id, "start_s": start, "end_s": min(end, final_until)}
        await connection.execute(insert(late_spans).values(row).on_conflict_do_nothing())


async def note_imported(connection: AsyncConnection, import_id: int) -> None:
    """The whole period of an import, so that its frames are kept with its samples."""
    await retention.hold_off(connection)
    await note(connection, *await _period(connection, import_id), import_id)


async def check_undo(connection: AsyncConnection, import_id: int) -> None:
    """Refuses if values of the import would stay in results that can no longer be computed again."""
    await retention.hold_off(connection)
    plant_id, first, last = await _period(connection, import_id)
    late_until = await connection.scalar(select(late_spans.c.end_s).where(late_spans.c.import_id == import_id))
    final_until = await retention.final_until(connection, plant_id)
    analysed_from = late_until or first
    if analysed_from < final_until and analysed_from <= last:
        edge = to_datetime(await changes.retention_edge(connection, plant_id))
        raise HeliowatchError(
            f"Data up to {edge:%Y-%m-%d %H:%M} UTC has expired since import {import_id} was analysed, so the KPIs and "
            "rollups that hold its values are final, and it can no longer be undone."
        )


async def read(connection: AsyncConnection, plant_id: str, *, only_imported: bool = False) -> list[Span]:
    undone = select(imports.c.id).where(imports.c.state == "undone")
    query = select(late_spans.c.start_s, late_spans.c.end_s)
    query = query.where(late_spans.c.plant_id == plant_id, late_spans.c.import_id.not_in(undone))
    if only_imported:
        query = query.where(late_spans.c.import_id != NOT_IMPORTED)
    return spans.joined((start, end) for start, end in await connection.execute(query))


async def _period(connection: AsyncConnection, import_id: int) -> tuple[str, float, float]:
    query = select(imports.c.plant_id, imports.c.first, imports.c.last).where(imports.c.id == import_id)
    plant_id, first, last = (await connection.execute(query)).one()
    return plant_id, first.timestamp(), last.timestamp()
