"""Removes data that has outlived its retention, a bounded batch at a time."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.clock import Clock, to_datetime
from heliowatch.storage import changes, chunks, expiry, plants, retention, spans
from heliowatch.storage.aging import TABLES, Rows
from heliowatch.storage.retention import Kind
from heliowatch.storage.rollups import MINUTE_S
from heliowatch.storage.spans import Span

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Due:
    rows: Rows
    spans: list[Span]
    expired: list[Span]


async def expire_once(engine: AsyncEngine, clock: Clock | None = None) -> bool:
    """Says whether there was work."""
    now = (clock or Clock()).now()
    async with engine.begin() as connection:
        if not await retention.take_turn(connection):
            return False
        for kind in Kind:
            if await _batch(connection, kind, now):
                return True
    return False


async def _batch(connection: AsyncConnection, kind: Kind, now: float) -> bool:
    due = {
        plant_id: await _due(connection, plant_id, kind, now)
        for plant_id in await retention.limited_plants(connection, kind)
    }
    firsts = [
        (first, plant_id)
        for plant_id, each in due.items()
        if (first := await each.rows.first(connection, each.spans)) is not None
    ]
    if not firsts:
        return False
    first, plant_id = min(firsts)
    chunk = await chunks.around(connection, TABLES[kind][0], first)
    if chunk and await _all_may_go(connection, kind, due, chunk):
        return await _drop(connection, kind, due, chunk)
    return await _delete(connection, due[plant_id], first, chunk)


async def _due(connection: AsyncConnection, plant_id: str, kind: Kind, now: float) -> _Due:
    rows = await _rows(connection, plant_id, kind)
    policy = (await retention.policies(connection, plant_id))[kind]
    settled_until = await expiry.settled_until(connection, rows.stored)
    return _Due(rows, await expiry.due(connection, rows, policy, now, settled_until), policy.expired)


async def _rows(connection: AsyncConnection, plant_id: str, kind: Kind) -> Rows:
    stored = await plants.find(connection, plant_id)
    assert stored is not None
    return Rows(stored, kind)


async def _all_may_go(connection: AsyncConnection, kind: Kind, due: Mapping[str, _Due], chunk: Span) -> bool:
    """A chunk holds the rows of every plant."""
    for plant_id in await plants.plant_ids(connection):
        staying = spans.without(chunk, due[plant_id].spans if plant_id in due else [])
        if await (await _rows(connection, plant_id, kind)).first(connection, staying) is not None:
            return False
    return True


async def _drop(connection: AsyncConnection, kind: Kind, due: Mapping[str, _Due], chunk: Span) -> bool:
    going = [
        (each, _from(each, span, first))
        for each in due.values()
        for span in spans.within(each.spans, chunk)
        if (first := await each.rows.first(connection, [span])) is not None
    ]
    if any([await _move_edge(connection, each, span) for each, span in going]):
        return True
    if not (await chunks.lock(connection, TABLES[kind], chunk) and await _all_may_go(connection, kind, due, chunk)):
        return False
    await chunks.drop(connection, TABLES[kind], chunk)
    for each, span in going:
        await _remove(connection, each, span)
    return True


async def _delete(connection: AsyncConnection, due: _Due, first: float, chunk: Span | None) -> bool:
    """It stops at the chunk's end, since the next one may go whole."""
    start, end = _from(due, next(span for span in due.spans if first < span[1]), first)
    end = min(end, chunk[1]) if chunk else end
    if (beyond := await due.rows.beyond_batch(connection, (start, end))) is not None:
        end = min(end, MINUTE_S * math.ceil(beyond / MINUTE_S))
    if not await _move_edge(connection, due, (start, end)):
        await _remove(connection, due, (start, end))
    return True


def _from(due: _Due, span: Span, first: float) -> Span:
    """Time without data counts as expired only where it follows time that has."""
    follows = any(end == span[0] for _, end in due.expired)
    return span if follows else (max(span[0], MINUTE_S * math.floor(first / MINUTE_S)), span[1])


async def _move_edge(connection: AsyncConnection, due: _Due, span: Span) -> bool:
    """Says whether it had to. If so the rows stay until the next turn.

    A worker that read the old edge still has its mark then, which holds that turn back until it has finished.
    """
    stored = due.rows.stored
    if span[1] <= await changes.retention_edge(connection, stored.id):
        return False
    await retention.close(connection, stored.id, span[1], expiry.margin_s(stored.plant))
    return True


async def _remove(connection: AsyncConnection, due: _Due, span: Span) -> None:
    plant_id, kind = due.rows.stored.id, due.rows.kind
    await due.rows.remove(connection, span)
    await retention.note_expired(connection, plant_id, kind, [span])
    if span[1] == due.spans[-1][1]:
        log.info("The %s of %s have expired up to %s.", expiry.NAMES[kind], plant_id, to_datetime(span[1]).isoformat())
