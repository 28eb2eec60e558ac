"""Signing in and out, and changing one's own password.

These take the engine, so that no connection is held while a password waits to be hashed.
"""

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.auth import passwords, throttle
from heliowatch.auth.accounts import find
from heliowatch.auth.keys import digest, new_secret
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.storage import accounts, accounts_sessions
from heliowatch.storage.accounts import Account

# Counted from the last use, so a wall display stays signed in for as long as it is on.
LONGEST_IDLE_S = 30 * 86_400
MOST_SESSIONS = 100


class WrongPasswordError(HeliowatchError):
    def __init__(self) -> None:
        super().__init__("The name or the password is wrong, or the account is disabled.")


async def sign_in(engine: AsyncEngine, name: str, password: str, address: str, now: float) -> tuple[Account, str]:
    """The account, and the secret of its new session."""
    account = await _verify(engine, name.strip().lower(), password, address, now)
    secret = new_secret()
    async with engine.begin() as connection:
        await _confirm(connection, account, address)
        await accounts_sessions.add(connection, digest(secret), account.name, now, MOST_SESSIONS)
        await accounts.change(connection, account.name, last_sign_in=to_datetime(now))
    return account, secret


async def sign_out(engine: AsyncEngine, secret: str) -> None:
    async with engine.begin() as connection:
        await accounts_sessions.end(connection, digest(secret))


async def change_password(
    engine: AsyncEngine, name: str, secret: str, present: str, new: str, address: str, now: float
) -> None:
    """Ends every session of the account but the one with `secret`."""
    account = await _verify(engine, name, present, address, now)
    async with engine.begin() as connection:
        await throttle.forgive(connection, name, address)
    password_hash = await passwords.hash_new(new, name)
    async with engine.begin() as connection:
        await _confirm(connection, account, address)
        await accounts.change(connection, name, password_hash=password_hash)
        await accounts_sessions.end_all(connection, name, but=digest(secret))


async def _verify(engine: AsyncEngine, name: str, password: str, address: str, now: float) -> Account:
    async with engine.begin() as connection:
        await throttle.count_attempt(connection, name, address, now)
        account = await find(connection, name)
    if not await passwords.matches(password, account.password_hash if account else None) or not account:
        raise WrongPasswordError
    return account


async def _confirm(connection: AsyncConnection, verified: Account, address: str) -> None:
    """The password may have been changed, or the account disabled, while the hash was being computed."""
    await accounts.lock(connection)
    account = await accounts.find(connection, verified.name)
    if account is None or account.disabled or account.password_hash != verified.password_hash:
        raise WrongPasswordError
    await throttle.forgive(connection, account.name, address)
