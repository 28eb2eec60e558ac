"""Finds out who a session or a token stands for. The database is asked each time, so a change holds at once."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.auth import tokens
from heliowatch.auth.exposure import FIRST_ACCOUNT, Exposure
from heliowatch.auth.keys import digest
from heliowatch.auth.roles import Role, TokenRole
from heliowatch.auth.sessions import LONGEST_IDLE_S
from heliowatch.clock import Clock
from heliowatch.storage import accounts, accounts_sessions, accounts_tokens
from heliowatch.storage.database import DATABASE_ERRORS

Way = Literal["local", "session", "token"]

# The last use is written no more often than this, so that reading stays reading.
_TOUCH_S = 300
_PATIENCE_S = 3.0
RECALL_S = 900


@dataclass(frozen=True)
class Caller:
    """With `push_only`, the role holds for pushing data and for nothing else."""

    name: str
    role: Role
    way: Way
    push_only: bool = False


@dataclass(frozen=True)
class Stranger:
    reason: str


@dataclass(frozen=True)
class Credentials:
    """A token goes before a session. `proxied` is for a request that says it was passed on for another machine."""

    token: str | None = field(default=None, repr=False)
    session: str | None = field(default=None, repr=False)
    proxied: bool = False


LOCAL_USER = Caller("local user", Role.ADMIN, "local")
_UNANNOUNCED = Stranger("Sign in at /sign-in, or send an API token in the header Authorization: Bearer TOKEN.")
_NO_ACCOUNTS = Stranger(f"Access from other machines needs accounts, and there is none. {FIRST_ACCOUNT}")


class Identities:
    """`own_tokens` are known to this process alone, for a command that has opened the database itself."""

    def __init__(self, engine: AsyncEngine, clock: Clock, exposure: Exposure, own_tokens: Mapping[str, Caller]) -> None:
        self._engine, self._clock, self._exposure = engine, clock, exposure
        self._own = {digest(secret): caller for secret, caller in own_tokens.items()}
        self._has_accounts: bool | None = None
        self._last_answer = -math.inf
        # Who was recognised, when, and until when that could hold.
        self._recent: dict[Credentials, tuple[Caller, float, float]] = {}
        self._asking: set[asyncio.Task[Caller | Stranger]] = set()

    async def identify(self, given: Credentials) -> Caller | Stranger:
        """Raises one of DATABASE_ERRORS while the database is away."""
        if given.token and (own := self._own.get(digest(given.token))):
            return own
        now = self._clock.now()
        async with self._engine.connect() as connection:
            found, until = await _look_up(connection, given, now)
            if isinstance(found, Stranger):
                self._recent.pop(given, None)
            has_accounts = isinstance(found, Caller) or await accounts.any_exist(connection)
        self._has_accounts, self._last_answer = has_accounts, now
        if isinstance(found, Caller):
            self._recent = {key: seen for key, seen in self._recent.items() if seen[1] > now - RECALL_S}
            self._recent[given] = (found, now, until)
        if has_accounts:
            return found
        return LOCAL_USER if self._exposure.is_private and not given.proxied else _NO_ACCOUNTS

    async def identify_or_recall(self, given: Credentials) -> Caller | Stranger:
        """For what must go on while the database is away or hangs: who was let in just before is still let in."""
        asking = asyncio.create_task(self.identify(given))
        self._asking.add(asking)
        asking.add_done_callback(self._forget)
        await asyncio.wait([asking], timeout=_PATIENCE_S)
        # Until the database has answered once, slowness is no reason to suppose that it has no accounts.
        if not asking.done() and self._has_accounts is not None and (recalled := self.recall(given)):
            return recalled
        try:
            return await asyncio.shield(asking)
        except DATABASE_ERRORS:
            if recalled := self.recall(given):
                return recalled
            raise

    def _forget(self, asking: asyncio.Task[Caller | Stranger]) -> None:
        self._asking.discard(asking)
        if not asking.cancelled():
            asking.exception()  # or asyncio would log the failure of each that nobody waited for

    def recall(self, given: Credentials) -> Caller | None:
        """Who this was when the database last answered."""
        if not self._has_accounts:
            return LOCAL_USER if self._exposure.is_private and not given.proxied else None
        if given not in self._recent:
            return None
        caller, seen, until = self._recent[given]
        return caller if seen > self._last_answer - RECALL_S and self._clock.now() < until else None


async def _look_up(connection: AsyncConnection, given: Credentials, now: float) -> tuple[Caller | Stranger, float]:
    """Also the time at which the credentials run out."""
    if given.token is not None:
        return await _by_token(connection, digest(given.token), now)
    if given.session is None:
        return _UNANNOUNCED, now
    key = digest(given.session)
    session = await accounts_sessions.find(connection, key)
    if session is None or now - session.last_used > LONGEST_IDLE_S:
        return Stranger("You have been signed out. Sign in again."), now
    if now - session.last_used > _TOUCH_S:
        await accounts_sessions.touch(connection, key, now)
        await connection.commit()
    return Caller(session.account, Role(session.role), "session"), now + LONGEST_IDLE_S


async def _by_token(connection: AsyncConnection, key: str, now: float) -> tuple[Caller | Stranger, float]:
    token = await accounts_tokens.find(connection, key)
    if token is None:
        return Stranger("This API token is not known. Check that it is whole, or ask an admin for a new one."), now
    if (state := tokens.state(token, now)) != "active":
        return Stranger(f"This API token is {state}. Ask an admin for a new one."), now
    if token.last_used is None or now - token.last_used.timestamp() > _TOUCH_S:
        await accounts_tokens.touch(connection, token.id, now)
        await connection.commit()
    role = min(TokenRole(token.role).role, Role(token.account_role or Role.ADMIN), key=lambda each: each.rank)
    name = f"{token.account} (token {token.name})" if token.account else f"token {token.name}"
    caller = Caller(name, role, "token", push_only=token.role == TokenRole.PUSH)
    return caller, token.expires.timestamp() if token.expires else math.inf
