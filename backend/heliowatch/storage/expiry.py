"""Which times may expire, and what to tell someone who asks for a time that has."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.rolling import reach_s
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.storage import chunks, late_data, retention, series, spans
from heliowatch.storage.aging import TABLES, Rows
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.retention import Kind, Policy
from heliowatch.storage.rollups import MINUTE_S, Subject
from heliowatch.storage.spans import Span

_DAY_S = 86_400
NAMES = {Kind.SAMPLES: "raw samples", Kind.FRAMES: "IR frames", Kind.RESULTS: "per-second results"}

_TESTS = text("SELECT start_time, end_time FROM tests WHERE plant_id = :plant_id AND start_time IS NOT NULL")
# A saved result is checked against the range that its test had then. PostgreSQL reads no JSON that holds a NUL.
_SAVED = text(r"""
    SELECT DISTINCT heading ->> 'start', heading ->> 'end' FROM (
        SELECT CAST(replace(document, '\u0000', '\ufffd') AS json) -> 'test' AS heading
        FROM (SELECT test_id, document FROM test_results UNION ALL SELECT test_id, document FROM acceptance_results) r
        JOIN tests ON tests.id = test_id WHERE plant_id = :plant_id OFFSET 0) AS saved
    WHERE heading ->> 'start' IS NOT NULL""")
# Old logs that are imported under a retention count from their import, or they would be gone before anyone looked.
_FRESH_IMPORTS = text("""
    SELECT first, last FROM imports
    WHERE plant_id = :plant_id AND id > :after AND created > :since AND state IN ('running', 'stored', 'undoing')""")
# One statement, because the worker turns a change into marks for the rollups and the health in one transaction.
_UNFINISHED = text("""
    SELECT least(
        (SELECT min(first) FROM changes WHERE plant_id = :plant_id),
        (SELECT to_timestamp(min(start_s)) FROM rollup_marks WHERE plant_id = :plant_id),
        (SELECT to_timestamp(min(first_s)) FROM health_marks WHERE plant_id = :plant_id),
        (SELECT first FROM recomputations WHERE plant_id = :plant_id AND finished IS NULL))""")


def margin_s(plant: Plant) -> int:
    """How far apart a row and any result or rollup that rests on it can be, in whole minutes."""
    longest_s = max(reach_s(plant) + plant.steady.max_level_s, series.reach_s(plant, Subject.TAGS))
    return MINUTE_S * math.ceil(longest_s / MINUTE_S)


async def due(
    connection: AsyncConnection, rows: Rows, policy: Policy, now: float, latest: float = math.inf
) -> list[Span]:
    """Data goes a UTC day at a time. On TimescaleDB it goes a chunk at a time, since only that frees any disk."""
    if policy.keep_days is None:
        return []
    oldest_kept = max(0, now - policy.keep_days * _DAY_S)
    until = max(0, min(oldest_kept, latest))
    chunk = await chunks.around(connection, TABLES[rows.kind][0], until)
    cutoff = _DAY_S * math.floor((chunk[0] if chunk else until) / _DAY_S)
    parameters = {"plant_id": rows.stored.id, "after": policy.last_import, "since": to_datetime(oldest_kept)}
    fresh = _with_margins(rows.stored.plant, await connection.execute(_FRESH_IMPORTS, parameters))
    return spans.without((0, cutoff), [*policy.expired, *fresh, *await protected(connection, rows.stored)])


async def settled_until(connection: AsyncConnection, stored: StoredPlant) -> float:
    """No analysis or rollup that is still to be done needs a row before it."""
    unfinished = await connection.scalar(_UNFINISHED, {"plant_id": stored.id})
    return unfinished.timestamp() - margin_s(stored.plant) if unfinished else math.inf


async def protected(connection: AsyncConnection, stored: StoredPlant) -> list[Span]:
    """Tests with their lead-in and lead-out, and data that came too late to be analysed."""
    parameters = {"plant_id": stored.id}
    tests = (await connection.execute(_TESTS, parameters)).all()
    saved = [list(map(datetime.fromisoformat, row)) for row in await connection.execute(_SAVED, parameters)]
    return spans.joined([*_with_margins(stored.plant, [*tests, *saved]), *await late_data.read(connection, stored.id)])


def _with_margins(plant: Plant, ranges: Iterable[Sequence[datetime]]) -> list[Span]:
    margin = margin_s(plant)
    return [spans.around(start.timestamp() - margin, end.timestamp() + margin, MINUTE_S) for start, end in ranges]


async def gone(connection: AsyncConnection, plant_id: str, kind: Kind, start: float, end: float) -> list[Span]:
    """The parts of the range whose data has expired, and has not been imported again."""
    expired = (await retention.policies(connection, plant_id))[kind].expired
    expired = spans.within(expired, (math.floor(start), math.ceil(end)))
    back = await late_data.read(connection, plant_id, only_imported=True) if expired and kind != Kind.RESULTS else []
    return [part for span in expired for part in spans.without(span, back)]


def sentence(kind: Kind, missing: list[Span]) -> str:
    start, end = (f"{to_datetime(time):%Y-%m-%d %H:%M}" for time in (missing[0][0], missing[-1][1]))
    return f"{'Some' if missing[1:] else 'The'} {NAMES[kind]} from {start} to {end} UTC have expired."


async def check_test_range(connection: AsyncConnection, plant_id: str, start: float, end: float) -> None:
    """Call it in the transaction that gives a test its range, which then cannot expire in between."""
    await retention.hold_off(connection)
    if missing := await gone(connection, plant_id, Kind.SAMPLES, start, end):
        raise HeliowatchError(
            f"{sentence(Kind.SAMPLES, missing)} A test needs them: choose another range, or import them again."
        )


async def warnings(connection: AsyncConnection, plant_id: str, start: float, end: float) -> list[str]:
    """For an analysis of the range's raw data."""
    return [
        f"{sentence(kind, missing)} This result goes without them."
        for kind in (Kind.SAMPLES, Kind.FRAMES)
        if (missing := await gone(connection, plant_id, kind, start, end))
    ]
