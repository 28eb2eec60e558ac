"""What makes a test an acceptance test: the parties' terms, its suspensions, and the model's projection."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import JSON, Column, ForeignKey, Identity, Integer, LargeBinary, Table, Text, delete, select, union
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.acceptance.calendar import Suspension
from heliowatch.analysis.acceptance.projection import Projection
from heliowatch.arrays import floats
from heliowatch.clock import to_datetime
from heliowatch.storage import saved_results
from heliowatch.storage.tables import TIME, metadata

_ROW = np.dtype([("start", "<i8"), ("power_w", "<f8"), ("efficiency", "<f8")])


def _of_test(*, only: bool) -> Column[int]:
    return Column("test_id", Integer, ForeignKey("tests.id", ondelete="CASCADE"), primary_key=only, nullable=False)


terms = Table(
    "acceptance_terms",
    metadata,
    _of_test(only=True),
    Column("terms", JSON, nullable=False),
    Column("stated", TIME, nullable=False),
    Column("stated_by", Text, nullable=False),
)

suspensions = Table(
    "acceptance_suspensions",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    _of_test(only=False),
    Column("start_time", TIME, nullable=False),
    Column("end_time", TIME, nullable=False),
    Column("reason", Text, nullable=False),
    Column("created", TIME, nullable=False),
    Column("created_by", Text, nullable=False),
)

projections = Table(
    "acceptance_projections",
    metadata,
    _of_test(only=True),
    Column("description", JSON, nullable=False),
    Column("step_s", Integer, nullable=False),
    Column("packed", LargeBinary, nullable=False),
)


@dataclass(frozen=True)
class StoredAcceptance:
    """`terms` and `projection`, which describes its file, are in the form that the API gives."""

    terms: dict[str, Any]
    stated: datetime | None
    stated_by: str | None
    suspensions: list[Suspension]
    projection: dict[str, Any] | None


async def read(connection: AsyncConnection, test_id: int) -> StoredAcceptance:
    stated = (await connection.execute(select(terms).where(terms.c.test_id == test_id))).first()
    in_order = select(suspensions).where(suspensions.c.test_id == test_id).order_by("start_time", "id")
    periods = [
        Suspension(
            row.id,
            int(row.start_time.timestamp()),
            int(row.end_time.timestamp()),
            row.reason,
            row.created.timestamp(),
            row.created_by,
        )
        for row in await connection.execute(in_order)
    ]
    described = await connection.scalar(select(projections.c.description).where(projections.c.test_id == test_id))
    if stated is None:
        return StoredAcceptance({}, None, None, periods, described)
    return StoredAcceptance(stated.terms, stated.stated, stated.stated_by, periods, described)


async def test_ids(connection: AsyncConnection) -> set[int]:
    """Of the tests that have any of these, or a saved acceptance result."""
    tables = (terms, suspensions, projections, saved_results.ACCEPTANCE)
    return set(await connection.scalars(union(*(select(table.c.test_id) for table in tables))))


async def state_terms(connection: AsyncConnection, test_id: int, stated: dict[str, Any], now: float, by: str) -> None:
    await _put(connection, terms, test_id, terms=stated, stated=to_datetime(now), stated_by=by)


async def suspend(
    connection: AsyncConnection, test_id: int, span: tuple[int, int], reason: str, now: float, by: str
) -> Suspension:
    times = {"start_time": to_datetime(span[0]), "end_time": to_datetime(span[1]), "created": to_datetime(now)}
    new = insert(suspensions).values(test_id=test_id, reason=reason, created_by=by, **times)
    return Suspension((await connection.execute(new.returning(suspensions.c.id))).scalar_one(), *span, reason, now, by)


async def withdraw(connection: AsyncConnection, test_id: int, suspension_id: int) -> bool:
    which = (suspensions.c.test_id == test_id, suspensions.c.id == suspension_id)
    return bool((await connection.execute(delete(suspensions).where(*which))).rowcount)


async def attach(connection: AsyncConnection, test_id: int, projection: Projection, described: dict[str, Any]) -> None:
    rows = np.empty(len(projection.start), _ROW)
    rows["start"], rows["power_w"], rows["efficiency"] = projection.start, projection.power_w, projection.efficiency
    await _put(connection, projections, test_id, description=described, step_s=projection.step_s, packed=rows.tobytes())


async def detach(connection: AsyncConnection, test_id: int) -> bool:
    return bool((await connection.execute(delete(projections).where(projections.c.test_id == test_id))).rowcount)


async def read_projection(connection: AsyncConnection, test_id: int) -> tuple[Projection, dict[str, Any]] | None:
    """With its description, read at once so that the two belong together."""
    row = (await connection.execute(select(projections).where(projections.c.test_id == test_id))).first()
    if row is None:
        return None
    rows = np.frombuffer(row.packed, _ROW)
    start, power_w, efficiency = rows["start"].astype(np.int64), floats(rows["power_w"]), floats(rows["efficiency"])
    return Projection(start, row.step_s, power_w, efficiency), row.description


async def remove(connection: AsyncConnection, test_id: int) -> None:
    for table in (terms, suspensions, projections, saved_results.ACCEPTANCE):
        await connection.execute(delete(table).where(table.c.test_id == test_id))


async def _put(connection: AsyncConnection, table: Table, test_id: int, **values: Any) -> None:
    new = insert(table).values(test_id=test_id, **values)
    await connection.execute(new.on_conflict_do_update(index_elements=["test_id"], set_=values))
