"""API tokens. One that belongs to an account never does more than the account may, and ends with it."""

from typing import Literal

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.auth.accounts import UnknownNameError, checked_name, named
from heliowatch.auth.exposure import FIRST_ACCOUNT
from heliowatch.auth.keys import digest, new_secret
from heliowatch.auth.roles import Role, TokenRole
from heliowatch.errors import HeliowatchError
from heliowatch.storage import accounts, accounts_tokens
from heliowatch.storage.accounts_tokens import Token

MOST_TOKENS, MOST_DAYS = 1000, 3650
State = Literal["active", "revoked", "expired", "suspended"]


def state(token: Token, now: float) -> State:
    """Suspended is while its account is disabled, or may no longer push what a push token would."""
    if token.revoked:
        return "revoked"
    if token.expires and token.expires.timestamp() <= now:
        return "expired"
    may_push = token.account_role is None or Role(token.account_role).rank >= TokenRole.PUSH.role.rank
    return "suspended" if token.account_disabled or (token.role == TokenRole.PUSH and not may_push) else "active"


async def create(
    connection: AsyncConnection, name: str, role: TokenRole, account: str | None, days: int | None, now: float
) -> tuple[Token, str]:
    """The token, and its secret, which cannot be had again."""
    name = checked_name(name)
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise HeliowatchError(f"A token that expires lasts 1 to {MOST_DAYS} days.")
    await accounts.lock(connection)
    if not await accounts.any_exist(connection):
        raise HeliowatchError(f"A token protects nothing while there are no accounts. {FIRST_ACCOUNT}")
    standing = [token.name for token in await accounts_tokens.read(connection) if not token.revoked]
    if name in standing:
        raise HeliowatchError(f"There is already a token {name}. Revoke it first, or choose another name.")
    if len(standing) >= MOST_TOKENS:
        raise HeliowatchError(f"There can be at most {MOST_TOKENS} tokens. Revoke one first.")
    owner = None if account is None else await named(connection, account)
    if owner and Role(owner.role).rank < role.role.rank:
        raise HeliowatchError(
            f"{owner.name} is {Role(owner.role).with_article}, and a token with the role {role} needs "
            f"{role.role.with_article}. Choose a lower role, or no account."
        )
    secret, expires = new_secret(), None if days is None else now + days * 86_400
    owner_name = owner.name if owner else None
    return await accounts_tokens.add(connection, digest(secret), name, role, owner_name, now, expires), secret


async def revoke(connection: AsyncConnection, name: str, now: float) -> None:
    standing = {token.name: token for token in await accounts_tokens.read(connection) if not token.revoked}
    if name.lower() not in standing:
        raise UnknownNameError(f"There is no token {name[:80]!r}, or it has already been revoked.")
    await accounts_tokens.revoke(connection, standing[name.lower()].id, now)
