"""Named tests and their exclusions."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sqlalchemy import JSON, Column, Double, ForeignKey, Identity, Integer, Table, Text, delete, insert, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.exclusions import Exclusion
from heliowatch.clock import to_datetime
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tables import TIME, changes, metadata

tests = Table(
    "tests",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("name", Text, nullable=False),
    Column("notes", Text, nullable=False),
    Column("start_time", TIME),
    Column("end_time", TIME),
    Column("level_table", JSON(none_as_null=True)),
    Column("min_ratio", Double),
    Column("created", TIME, nullable=False),
    Column("summary", JSON),
    Column("summary_stamp", Text),
)

exclusions = Table(
    "test_exclusions",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("test_id", Integer, ForeignKey("tests.id", ondelete="CASCADE"), nullable=False),
    Column("spans", JSON, nullable=False),
    Column("reason", Text, nullable=False),
    Column("created", TIME, nullable=False),
)

# Index probes only: where each tag's samples begin and end in the range, the levels that the worker found there,
# and the imports, whose logs may be too slow for it to find any.
_DATA_STAMPS = text("""
    SELECT id, md5(concat(
        (SELECT string_agg(concat(
            (SELECT min(time) FROM samples WHERE tag_id = tag AND time BETWEEN t.start_time AND t.end_time),
            (SELECT max(time) FROM samples WHERE tag_id = tag AND time BETWEEN t.start_time AND t.end_time)), ',')
        FROM unnest(CAST(:tags AS integer[])) AS tag),
        (SELECT string_agg(CAST(whole AS text), ',' ORDER BY found) FROM levels l
        WHERE l.plant_id = t.plant_id AND l.found BETWEEN t.start_time - interval '4 hours' AND t.end_time
            AND l.end_time >= t.start_time),
        (SELECT string_agg(CAST(i.id AS text), ',' ORDER BY i.id) FROM imports i
        WHERE i.plant_id = t.plant_id AND i.state IN ('stored', 'undoing')
            AND i.first <= t.end_time AND i.last >= t.start_time)))
    FROM tests t WHERE id = ANY(:ids)""")
_COUNT = text("SELECT count(*) FROM samples WHERE tag_id = ANY(:tags) AND time BETWEEN :first AND :last")


@dataclass(frozen=True)
class Definition:
    """What a result is computed from: whole seconds from `start` to `end`, or the rows of a table of levels."""

    name: str
    notes: str = ""
    start: int | None = None
    end: int | None = None
    table: list[dict[str, float | None]] | None = None
    min_ratio: float | None = None


@dataclass(frozen=True)
class StoredTest:
    """`summary` spares a list the analysis of every test. It holds while `summary_stamp` does."""

    id: int
    definition: Definition
    exclusions: list[Exclusion]
    created: float
    summary: list[dict[str, float | None]] | None = None
    summary_stamp: str | None = None


async def create(connection: AsyncConnection, plant_id: str, definition: Definition, now: float) -> StoredTest:
    new = insert(tests).values(plant_id=plant_id, created=to_datetime(now), **_columns(definition))
    return StoredTest((await connection.execute(new.returning(tests.c.id))).scalar_one(), definition, [], now)


async def redefine(connection: AsyncConnection, test_id: int, definition: Definition) -> None:
    await connection.execute(tests.update().where(tests.c.id == test_id).values(_columns(definition)))


async def remove(connection: AsyncConnection, test_id: int) -> None:
    await connection.execute(delete(tests).where(tests.c.id == test_id))


async def lock(connection: AsyncConnection, test_id: int) -> bool:
    """Until the transaction ends. False if the test has been deleted meanwhile."""
    return await connection.scalar(select(tests.c.id).where(tests.c.id == test_id).with_for_update()) is not None


async def read(connection: AsyncConnection, plant_id: str, test_id: int | None = None) -> list[StoredTest]:
    """All of a plant's tests or just one, newest first."""
    which = [tests.c.plant_id == plant_id, *([] if test_id is None else [tests.c.id == test_id])]
    excluded = defaultdict(list)
    for row in await connection.execute(select(exclusions).join(tests).where(*which).order_by(exclusions.c.id)):
        spans = tuple((first, last) for first, last in row.spans)
        excluded[row.test_id].append(Exclusion(row.id, spans, row.reason, row.created.timestamp()))
    found = []
    for row in await connection.execute(select(tests).where(*which)):
        start, end = (time and int(time.timestamp()) for time in (row.start_time, row.end_time))
        definition = Definition(row.name, row.notes, start, end, row.level_table, row.min_ratio)
        created = row.created.timestamp()
        found.append(StoredTest(row.id, definition, excluded[row.id], created, row.summary, row.summary_stamp))
    return sorted(found, key=lambda test: (test.definition.start or test.created, test.id), reverse=True)


async def exclude(
    connection: AsyncConnection, test_id: int, spans: list[tuple[int, int]], reason: str, now: float
) -> int:
    new = insert(exclusions).values(test_id=test_id, spans=spans, reason=reason, created=to_datetime(now))
    return int((await connection.execute(new.returning(exclusions.c.id))).scalar_one())


async def withdraw(connection: AsyncConnection, test_id: int, exclusion_id: int) -> bool:
    which = (exclusions.c.test_id == test_id, exclusions.c.id == exclusion_id)
    return bool((await connection.execute(delete(exclusions).where(*which))).rowcount)


async def stamps(connection: AsyncConnection, stored: StoredPlant, these: list[StoredTest]) -> dict[int, str]:
    """For each test, a text that changes with its definition, its exclusions, the configuration and its levels."""
    parameters = {"tags": stored.measuring_tag_ids, "ids": [test.id for test in these]}
    data = {row.id: row.md5 for row in await connection.execute(_DATA_STAMPS, parameters)}
    return {
        test.id: f"{stored.revision} {test.definition.start} {test.definition.end} {test.definition.min_ratio} "
        f"{[exclusion.id for exclusion in test.exclusions]} {data.get(test.id)}"
        for test in these
    }


async def awaiting_worker(connection: AsyncConnection, plant_id: str) -> set[int]:
    """The tests in whose range the worker has something left to do."""
    overlaps = (changes.c.first <= tests.c.end_time, changes.c.last >= tests.c.start_time)
    waiting = select(changes).where(changes.c.plant_id == plant_id, *overlaps).exists()
    return set(await connection.scalars(select(tests.c.id).where(tests.c.plant_id == plant_id, waiting)))


async def keep_summary(
    connection: AsyncConnection, test_id: int, summary: list[dict[str, float | None]] | None, stamp: str
) -> None:
    await connection.execute(tests.update().where(tests.c.id == test_id).values(summary=summary, summary_stamp=stamp))


async def count_samples(connection: AsyncConnection, stored: StoredPlant, start: int, end: int) -> int:
    parameters = {"tags": stored.measuring_tag_ids, "first": to_datetime(start), "last": to_datetime(end)}
    return int(await connection.scalar(_COUNT, parameters))


def _columns(definition: Definition) -> dict[str, Any]:
    return {
        "name": definition.name,
        "notes": definition.notes,
        "start_time": None if definition.start is None else to_datetime(definition.start),
        "end_time": None if definition.end is None else to_datetime(definition.end),
        "level_table": definition.table,
        "min_ratio": definition.min_ratio,
    }
