"""Who is asking, and what a route needs them to be."""

import asyncio
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from heliowatch.auth.identity import Caller, Credentials, Identities
from heliowatch.auth.roles import Role
from heliowatch.storage.database import DATABASE_ERRORS

SESSION_COOKIE = "heliowatch_session"
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_LONGEST_WAIT_S = 3.5


def credentials(request: Request) -> Credentials:
    """Other kinds of Authorization are left to the proxy that asked for them."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    proxied = any(name in request.headers for name in _PROXY_HEADERS)
    if scheme.lower() == "bearer":
        return Credentials(token=token.strip(), proxied=proxied)
    return Credentials(session=request.cookies.get(SESSION_COOKIE), proxied=proxied)


def identities(request: Request) -> Identities:
    found: Identities = request.app.state.identities
    return found


async def _caller(request: Request) -> Caller:
    """The gate has put it there, for every route that is not open to all."""
    caller: Caller = request.state.caller
    return caller


TheCaller = Annotated[Caller, Depends(_caller)]


async def _actor(caller: TheCaller) -> str:
    return caller.name


# The name to record beside a change.
Actor = Annotated[str, Depends(_actor)]


async def _signed_in(request: Request) -> bool:
    try:
        async with asyncio.timeout(_LONGEST_WAIT_S):
            found = await identities(request).identify_or_recall(credentials(request))
    except DATABASE_ERRORS:
        return False
    return isinstance(found, Caller) and not found.push_only


# For a route that is open to all: whether the caller may read, and so be told details. It never raises, and answers
# within a few seconds even while the database is away.
SignedIn = Annotated[bool, Depends(_signed_in)]


def shortfall(caller: Caller, role: Role, *, pushing: bool = False) -> str | None:
    """Why the caller may not, if so."""
    if caller.push_only and not pushing:
        return "This token can only push samples and frames."
    if caller.role.rank < role.rank:
        return f"This needs {role.with_article}, and {caller.name} is {caller.role.with_article}."
    return None


@dataclass(frozen=True)
class Needs:
    """The gate finds this among a route's dependencies, and has judged the caller before it runs."""

    role: Role

    async def __call__(self, caller: TheCaller) -> None:
        if reason := shortfall(caller, self.role):
            raise HTTPException(403, reason)


def needs(role: Role) -> Any:
    """For a route's `dependencies`. Without it, reading needs a viewer and writing an engineer."""
    return Depends(Needs(role))
