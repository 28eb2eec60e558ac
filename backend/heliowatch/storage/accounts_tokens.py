"""API tokens, of which only a digest is kept. A revoked one stays in the list."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Column, ForeignKey, Identity, Integer, Table, Text, insert, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.accounts import accounts
from heliowatch.storage.tables import TIME, metadata

tokens = Table(
    "tokens",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("account", Text, ForeignKey("accounts.name", ondelete="CASCADE")),
    Column("digest", Text, nullable=False, unique=True),
    Column("created", TIME, nullable=False),
    Column("expires", TIME),
    Column("last_used", TIME),
    Column("revoked", TIME),
)
_WITH_ACCOUNT = select(
    *(column for column in tokens.c if column.name != "digest"),
    accounts.c.role.label("account_role"),
    accounts.c.disabled.label("account_disabled"),
).outerjoin_from(tokens, accounts)


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    role: str
    account: str | None
    created: datetime
    expires: datetime | None
    last_used: datetime | None
    revoked: datetime | None
    account_role: str | None
    account_disabled: bool | None


async def read(connection: AsyncConnection) -> list[Token]:
    """Newest first, and the revoked ones last."""
    rows = await connection.execute(_WITH_ACCOUNT.order_by(tokens.c.revoked.is_not(None), tokens.c.id.desc()))
    return [Token(**row) for row in rows.mappings()]


async def find(connection: AsyncConnection, digest: str) -> Token | None:
    row = (await connection.execute(_WITH_ACCOUNT.where(tokens.c.digest == digest))).mappings().first()
    return Token(**row) if row else None


async def add(
    connection: AsyncConnection,
    digest: str,
    name: str,
    role: str,
    account: str | None,
    now: float,
    expires: float | None,
) -> Token:
    times = {"created": to_datetime(now), "expires": None if expires is None else to_datetime(expires)}
    await connection.execute(insert(tokens).values(digest=digest, name=name, role=role, account=account, **times))
    added = await find(connection, digest)
    assert added is not None
    return added


async def touch(connection: AsyncConnection, token_id: int, now: float) -> None:
    await connection.execute(update(tokens).where(tokens.c.id == token_id).values(last_used=to_datetime(now)))


async def revoke(connection: AsyncConnection, token_id: int, now: float) -> None:
    standing = update(tokens).where(tokens.c.id == token_id, tokens.c.revoked.is_(None))
    await connection.execute(standing.values(revoked=to_datetime(now)))
