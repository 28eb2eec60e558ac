"""Accounts and tokens for tests."""

import contextlib

import httpx

from heliowatch.auth import accounts, tokens
from heliowatch.auth.roles import Role, TokenRole
from tests.support.recordings import T0

PASSWORD = "seven mirrors facing south"


async def add_accounts(engine, **roles):
    """An admin called `admin`, and those given as name=role."""
    async with engine.begin() as connection:
        for name, role in {"admin": "admin", **roles}.items():
            await accounts.create(connection, name, Role(role), PASSWORD, T0)


async def add_token(engine, role, name=None, account=None, days=None):
    """The headers that carry it."""
    async with engine.begin() as connection:
        _, secret = await tokens.create(connection, name or role, TokenRole(role), account, days, T0)
    return {"Authorization": f"Bearer {secret}"}


async def sign_in(client, name, password=PASSWORD):
    """The headers that carry the new session. The client itself stays a stranger."""
    response = await client.post("/api/v1/session", json={"name": name, "password": password})
    assert response.status_code == 200, response.text
    client.cookies.clear()
    return {"Cookie": response.headers["set-cookie"].partition(";")[0]}


@contextlib.asynccontextmanager
async def client_of(app, address="127.0.0.1", raising=True):
    """In this process: no request leaves it, whatever it names."""
    transport = httpx.ASGITransport(app, raise_app_exceptions=raising, client=(address, 50_000))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
        yield client
