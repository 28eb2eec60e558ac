"""Browsers that are signed in, and the attempts to sign in that have not succeeded."""

from dataclasses import dataclass

from sqlalchemy import Column, ForeignKey, Table, Text, delete, insert, select, text, update
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.accounts import accounts
from heliowatch.storage.tables import TIME, metadata

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("account", Text, ForeignKey("accounts.name", ondelete="CASCADE"), nullable=False),
    Column("created", TIME, nullable=False),
    Column("last_used", TIME, nullable=False),
)

sign_in_attempts = Table(
    "sign_in_attempts",
    metadata,
    Column("time", TIME, nullable=False),
    Column("name_digest", Text, nullable=False),
    Column("address", Text, nullable=False),
)


@dataclass(frozen=True)
class Session:
    account: str
    role: str
    last_used: float


@dataclass(frozen=True)
class Attempt:
    time: float
    name_digest: str
    address: str


async def find(connection: AsyncConnection, digest: str) -> Session | None:
    """Only a session of an account that is not disabled."""
    query = select(accounts.c.name, accounts.c.role, sessions.c.last_used).join_from(sessions, accounts)
    row = (await connection.execute(query.where(sessions.c.digest == digest, ~accounts.c.disabled))).first()
    return Session(row.name, row.role, row.last_used.timestamp()) if row else None


async def add(connection: AsyncConnection, digest: str, account: str, now: float, most: int) -> None:
    """The account keeps its `most` sessions that were used last."""
    own = sessions.c.account == account
    kept = select(sessions.c.digest).where(own).order_by(sessions.c.last_used.desc()).limit(most - 1)
    await connection.execute(delete(sessions).where(own, sessions.c.digest.not_in(kept)))
    time = to_datetime(now)
    await connection.execute(insert(sessions).values(digest=digest, account=account, created=time, last_used=time))


async def touch(connection: AsyncConnection, digest: str, now: float) -> None:
    await connection.execute(update(sessions).where(sessions.c.digest == digest).values(last_used=to_datetime(now)))


async def end(connection: AsyncConnection, digest: str) -> None:
    await connection.execute(delete(sessions).where(sessions.c.digest == digest))


async def end_all(connection: AsyncConnection, account: str, *, but: str = "") -> None:
    await connection.execute(delete(sessions).where(sessions.c.account == account, sessions.c.digest != but))


async def lock_attempts(connection: AsyncConnection, like: Attempt, since: float) -> list[Attempt]:
    """Those for the same name or from the same address, oldest first. None is added until the transaction ends."""
    attempts = sign_in_attempts.c
    await connection.execute(text("LOCK TABLE sign_in_attempts IN SHARE ROW EXCLUSIVE MODE"))
    await connection.execute(delete(sign_in_attempts).where(attempts.time <= to_datetime(since)))
    alike = (attempts.name_digest == like.name_digest) | (attempts.address == like.address)
    rows = await connection.execute(select(sign_in_attempts).where(alike).order_by(attempts.time))
    return [Attempt(row.time.timestamp(), row.name_digest, row.address) for row in rows]


async def add_attempt(connection: AsyncConnection, attempt: Attempt) -> None:
    row = {"time": to_datetime(attempt.time), "name_digest": attempt.name_digest, "address": attempt.address}
    await connection.execute(insert(sign_in_attempts).values(row))


async def forget_attempts(connection: AsyncConnection, name_digest: str, address: str | None = None) -> None:
    forgetting = delete(sign_in_attempts).where(sign_in_attempts.c.name_digest == name_digest)
    await connection.execute(forgetting if address is None else forgetting.where(sign_in_attempts.c.address == address))
