"""Routes for how long data is kept."""

import math

from fastapi import APIRouter
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.callers import needs
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.schemas.retention import MOST_COUNTED, KindRetention, Retention, RetentionEdit, RetentionPeriod
from heliowatch.auth.roles import Role
from heliowatch.clock import to_datetime
from heliowatch.storage import compression, expiry, retention
from heliowatch.storage.aging import Rows
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.retention import Kind, Policy

router = APIRouter(tags=["retention"], prefix="/plants/{plant}/retention")


@router.get("")
async def get_retention(connection: Connection, stored: ThePlant, now: Now) -> Retention:
    """How long each kind of data is kept, what is due to go, and what has gone."""
    return await _describe(connection, stored, await retention.policies(connection, stored.id), now)


@router.post("/preview", dependencies=[needs(Role.ADMIN)])
async def preview_retention(connection: Connection, stored: ThePlant, edit: RetentionEdit, now: Now) -> Retention:
    """What would go with these settings. Nothing is changed."""
    return await _describe(connection, stored, await _edited(connection, stored.id, edit), now)


@router.patch("", dependencies=[needs(Role.ADMIN)])
async def edit_retention(connection: Connection, stored: ThePlant, edit: RetentionEdit, now: Now) -> Retention:
    """The worker starts to remove what is due within a minute. Only a backup brings it back."""
    policies = await _edited(connection, stored.id, edit)
    described = await _describe(connection, stored, policies, now)
    for kind in edit.given:
        await retention.save(connection, stored.id, kind, policies[kind])
    await connection.commit()
    return described


async def _edited(connection: AsyncConnection, plant_id: str, edit: RetentionEdit) -> dict[Kind, Policy]:
    policies = await retention.policies(connection, plant_id)
    for kind, keep_days in edit.given.items():
        policies[kind] = await retention.with_days(connection, policies[kind], keep_days)
    return policies


async def _describe(
    connection: AsyncConnection, stored: StoredPlant, policies: dict[Kind, Policy], now: float
) -> Retention:
    kinds = {kind: await _describe_kind(connection, Rows(stored, kind), policies[kind], now) for kind in Kind}
    settled_until = await expiry.settled_until(connection, stored)
    final_until = await retention.final_until(connection, stored.id)
    return Retention(
        samples=kinds[Kind.SAMPLES],
        frames=kinds[Kind.FRAMES],
        results=kinds[Kind.RESULTS],
        protected=RetentionPeriod.all_of(await expiry.protected(connection, stored)),
        final_until=to_datetime(final_until) if final_until else None,
        waiting=any(each.due[-1].end.timestamp() > settled_until for each in kinds.values() if each.due),
        compression=await compression.available(connection),
    )


async def _describe_kind(connection: AsyncConnection, rows: Rows, policy: Policy, now: float) -> KindRetention:
    due = []
    for start, end in await expiry.due(connection, rows, policy, now):
        if (first := await rows.first(connection, [(start, end)])) is not None:
            due.append((math.floor(first), end))
    count = await rows.count(connection, due, MOST_COUNTED + 1)
    return KindRetention(
        keep_days=policy.keep_days,
        due=RetentionPeriod.all_of(due),
        due_rows=min(count, MOST_COUNTED),
        more_rows=count > MOST_COUNTED,
        expired=RetentionPeriod.all_of(policy.expired),
    )
