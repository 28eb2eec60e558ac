"""Creating, changing and removing accounts. Once there is one, there is always an admin who can sign in."""

import re

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.auth import passwords, throttle
from heliowatch.auth.roles import Role
from heliowatch.errors import HeliowatchError
from heliowatch.storage import accounts, accounts_sessions
from heliowatch.storage.accounts import Account

# No name can then pass for another in the journal, or for "local user".
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._@-]{0,63}$"
MOST_ACCOUNTS = 1000


class UnknownNameError(HeliowatchError):
    """There is no such account or token."""


def checked_name(name: str) -> str:
    """Case does not matter, since a tablet's keyboard begins with a capital."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise HeliowatchError(
            f"{name[:80]!r} cannot be a name. Begin with a letter or a digit, and use up to 64 of these: "
            "a-z, 0-9, dot, underscore, hyphen and @."
        )
    return name.lower()


async def find(connection: AsyncConnection, name: str) -> Account | None:
    return await accounts.find(connection, name.lower()) if re.fullmatch(NAME_PATTERN, name) else None


async def named(connection: AsyncConnection, name: str) -> Account:
    if account := await find(connection, name):
        return account
    raise UnknownNameError(f"There is no account {name[:80]!r}.")


async def _check_new(connection: AsyncConnection, name: str, role: Role) -> None:
    existing = [account.name for account in await accounts.read(connection)]
    if name in existing:
        raise HeliowatchError(f"There is already an account {name}. Choose another name.")
    if not existing and role is not Role.ADMIN:
        raise HeliowatchError("The first account must have the role admin, or nobody could manage the others.")
    if len(existing) >= MOST_ACCOUNTS:
        raise HeliowatchError(f"There can be at most {MOST_ACCOUNTS} accounts. Remove one first.")


async def create(connection: AsyncConnection, name: str, role: Role, password: str, now: float) -> Account:
    name = checked_name(name)
    password_hash = await passwords.hash_new(password, name)
    await accounts.lock(connection)
    await _check_new(connection, name, role)
    await throttle.forgive(connection, name)
    return await accounts.add(connection, name, role, password_hash, now)


async def change(
    connection: AsyncConnection,
    name: str,
    *,
    role: Role | None = None,
    disabled: bool | None = None,
    password: str | None = None,
) -> Account:
    """A new password or disabling signs the account out everywhere. A new password also lifts its throttling."""
    password_hash = None if password is None else await passwords.hash_new(password, name)
    await accounts.lock(connection)
    account = await named(connection, name)
    if disabled or role not in (None, Role.ADMIN):
        await _keep_an_admin(connection, account)
    given = {"role": role, "disabled": disabled, "password_hash": password_hash}
    if values := {key: value for key, value in given.items() if value is not None}:
        await accounts.change(connection, account.name, **values)
    if disabled or password_hash:
        await accounts_sessions.end_all(connection, account.name)
    if password_hash:
        await throttle.forgive(connection, account.name)
    return await named(connection, name)


async def remove(connection: AsyncConnection, name: str) -> None:
    await accounts.lock(connection)
    account = await named(connection, name)
    await _keep_an_admin(connection, account)
    await accounts.remove(connection, account.name)


async def _keep_an_admin(connection: AsyncConnection, leaving: Account) -> None:
    admins = [each.name for each in await accounts.read(connection) if each.role == Role.ADMIN and not each.disabled]
    if admins == [leaving.name]:
        raise HeliowatchError(f"{leaving.name} is the last admin. Make another account an admin first.")
