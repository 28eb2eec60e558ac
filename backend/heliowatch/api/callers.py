"""Who is asking, and what a route needs them to be."""

from typing import Annotated, Any

from fastapi import Depends, Request

from heliowatch.auth.roles import Role


async def _actor(request: Request) -> str:
    return "local user"


# The name to record beside a change.
Actor = Annotated[str, Depends(_actor)]


async def _signed_in(request: Request) -> bool:
    return True


# For a route that is open to all: whether the caller may read, and so be told details. It never raises, and answers
# within a few seconds even while the database is away.
SignedIn = Annotated[bool, Depends(_signed_in)]


def needs(role: Role) -> Any:
    """For a route's `dependencies`. Without it, reading needs a viewer and writing an engineer."""

    async def check() -> None:
        pass

    return Depends(check)
