"""The people who may sign in."""

from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Boolean, Column, Table, Text, delete, exists, insert, select, text, update
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.clock import to_datetime
from heliowatch.storage.tables import TIME, metadata

accounts = Table(
    "accounts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("disabled", Boolean, nullable=False),
    Column("created", TIME, nullable=False),
    Column("last_sign_in", TIME),
)


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    password_hash: str = field(repr=False)
    disabled: bool
    created: datetime
    last_sign_in: datetime | None


async def lock(connection: AsyncConnection) -> None:
    """Until the transaction ends, no other changes an account or a token, or opens a session. Reading goes on."""
    await connection.execute(text("LOCK TABLE accounts IN SHARE ROW EXCLUSIVE MODE"))


async def any_exist(connection: AsyncConnection) -> bool:
    return bool(await connection.scalar(select(exists(accounts.select()))))


async def read(connection: AsyncConnection) -> list[Account]:
    return [Account(*row) for row in await connection.execute(select(accounts).order_by(accounts.c.name))]


async def find(connection: AsyncConnection, name: str) -> Account | None:
    row = (await connection.execute(select(accounts).where(accounts.c.name == name))).first()
    return Account(*row) if row else None


async def add(connection: AsyncConnection, name: str, role: str, password_hash: str, now: float) -> Account:
    row = {"name": name, "role": role, "password_hash": password_hash, "disabled": False, "created": to_datetime(now)}
    return Account(**(await connection.execute(insert(accounts).values(row).returning(accounts))).mappings().one())


async def change(connection: AsyncConnection, name: str, **values: object) -> None:
    await connection.execute(update(accounts).where(accounts.c.name == name).values(values))


async def remove(connection: AsyncConnection, name: str) -> None:
    """Its sessions and tokens go with it."""
    await connection.execute(delete(accounts).where(accounts.c.name == name))
