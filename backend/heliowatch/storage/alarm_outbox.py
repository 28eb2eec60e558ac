"""The messages that wait for a plant's webhook, and how the recent ones fared."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Identity, Index, Integer, Table, Text, func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import TIME, metadata

KEPT_S = 7 * 86_400

outbox = Table(
    "alarm_outbox",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("key", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("created", TIME, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due", TIME, nullable=False),
    Column("finished", TIME),
    Column("delivered", Boolean, nullable=False),
    Column("error", Text),
    Index("alarm_outbox_plant", "plant_id", "finished"),
)
_WAITING = outbox.c.finished.is_(None)


@dataclass(frozen=True)
class Message:
    id: int
    key: str
    body: str
    created: float
    attempts: int


@dataclass(frozen=True)
class Standing:
    """`error` and `attempts` are those of the oldest waiting message. `given_up` covers the last `KEPT_S`."""

    waiting: int
    waiting_since: datetime | None
    attempts: int
    next_attempt: datetime | None
    error: str | None
    last_delivered: datetime | None
    given_up: int
    last_given_up: datetime | None
    given_up_error: str | None


async def add(connection: AsyncConnection, plant_id: str, key: str, body: str, now: float) -> None:
    time = to_datetime(now)
    values = {"key": key, "body": body, "created": time, "due": time, "attempts": 0, "delivered": False}
    await connection.execute(outbox.insert().values(plant_id=plant_id, **values))


async def waiting_plants(connection: AsyncConnection) -> list[str]:
    return list(await connection.scalars(select(outbox.c.plant_id).where(_WAITING).distinct()))


async def claim(connection: AsyncConnection, plant_id: str, now: float) -> Message | None:
    """The plant's oldest message, if it is due and no other worker has it. So messages arrive in order.

    The lock lasts until the transaction ends, and a worker that dies lets go of it.
    """
    oldest = select(func.min(outbox.c.id)).where(outbox.c.plant_id == plant_id, _WAITING).correlate(None)
    query = select(outbox).where(outbox.c.id == oldest.scalar_subquery(), _WAITING, outbox.c.due <= to_datetime(now))
    row = (await connection.execute(query.with_for_update(skip_locked=True))).first()
    return Message(row.id, row.key, row.body, row.created.timestamp(), row.attempts) if row else None


async def postpone(connection: AsyncConnection, message: Message, error: str, due: float) -> None:
    values = {"attempts": message.attempts + 1, "error": error, "due": to_datetime(due)}
    await connection.execute(outbox.update().where(outbox.c.id == message.id).values(values))


async def finish(connection: AsyncConnection, plant_id: str, message: Message, error: str | None, now: float) -> None:
    """With an error, the message is given up."""
    values = {"attempts": message.attempts + 1, "error": error, "delivered": not error, "finished": to_datetime(now)}
    await connection.execute(outbox.update().where(outbox.c.id == message.id).values(values))
    old = outbox.c.finished < to_datetime(now - KEPT_S)
    await connection.execute(outbox.delete().where(outbox.c.plant_id == plant_id, old))


async def standing(connection: AsyncConnection, plant_id: str, now: float) -> Standing:
    mine = outbox.c.plant_id == plant_id
    lost = ~outbox.c.delivered & (outbox.c.finished >= to_datetime(now - KEPT_S))
    totals = select(
        func.count().filter(_WAITING), func.max(outbox.c.finished).filter(outbox.c.delivered), func.count().filter(lost)
    )
    waiting, delivered, given_up = (await connection.execute(totals.where(mine))).one()
    one = select(outbox).where(mine).limit(1)
    first = (await connection.execute(one.where(_WAITING).order_by(outbox.c.id))).first() if waiting else None
    last = (await connection.execute(one.where(lost).order_by(outbox.c.id.desc()))).first() if given_up else None
    return Standing(
        waiting=waiting,
        waiting_since=first.created if first else None,
        attempts=first.attempts if first else 0,
        next_attempt=first.due if first else None,
        error=first.error if first else None,
        last_delivered=delivered,
        given_up=given_up,
        last_given_up=last.finished if last else None,
        given_up_error=last.error if last else None,
    )
