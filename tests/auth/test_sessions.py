"""Signing in, and what ends it."""

import asyncio

import pytest
from argon2 import PasswordHasher, Type, extract_parameters
from sqlalchemy import text

from heliowatch.api.app import create_api
from heliowatch.auth import passwords
from heliowatch.errors import HeliowatchError
from tests.support.accounts import PASSWORD, add_accounts, client_of, sign_in

SESSION, DAY_S = "/api/v1/session", 86_400
NEW = "a new and longer phrase"


async def status(api, headers):
    return (await api.get(SESSION, headers=headers)).status_code


async def attempt(api, name, password="not the right one"):
    response = await api.post(SESSION, json={"name": name, "password": password})
    api.cookies.clear()
    return response


async def test_a_password_is_hashed_as_rfc_9106_recommends():
    stored = await passwords.hash_new("caf\u00e9 au lait, please", "ada")
    used = extract_parameters(stored)
    assert (used.type, used.time_cost, used.parallelism, used.memory_cost) == (Type.ID, 3, 4, 2**16)
    assert PasswordHasher().verify(stored, "caf\u00e9 au lait, please")
    assert await passwords.matches("cafe\u0301 au lait, please", stored)
    for poor in ("too short", "x" * 20, "control-room-1", "with a \0 in the middle", "half \ud800 a surrogate pair"):
        with pytest.raises(HeliowatchError, match="password"):
            await passwords.hash_new(poor, "Control-Room-1")


async def test_the_first_account_ends_open_access(api):
    assert (await api.get(SESSION)).json() == {"name": "local user", "role": "admin", "way": "local"}
    assert (await attempt(api, "admin", "admin")).status_code == 401
    first = {"name": "Ada", "role": "viewer", "password": PASSWORD}
    assert "must have the role admin" in (await api.post("/api/v1/accounts", json=first)).json()["detail"]
    assert (await api.post("/api/v1/accounts", json=first | {"role": "admin"})).status_code == 201
    assert await status(api, {}) == 401

    signed_in = await attempt(api, " ADA ", PASSWORD)
    assert signed_in.json() == {"name": "ada", "role": "admin", "way": "session"}
    assert signed_in.headers["set-cookie"].endswith("; HttpOnly; Max-Age=34560000; Path=/; SameSite=lax")
    assert (await attempt(api, "ada")).json() == (await attempt(api, "nobody")).json()
    over_tls = await api.put(SESSION, headers={"Origin": "https://localhost", **await sign_in(api, "ada")})
    assert over_tls.headers["set-cookie"].endswith("; Secure")


async def test_a_wall_display_stays_signed_in_while_it_is_on(api, engine, clock):
    await add_accounts(engine)
    wall, drawer = await sign_in(api, "admin"), await sign_in(api, "admin")
    for _ in range(15):
        clock.time += 29 * DAY_S
        assert await status(api, wall) == 200
    assert await status(api, drawer) == 401
    assert (await api.delete(SESSION, headers=wall)).status_code == 204
    assert await status(api, wall) == 401


async def test_a_change_holds_at_once_in_another_process(api, engine, clock):
    await add_accounts(engine, ada="engineer")
    admin = await sign_in(api, "admin")

    async def edit(**change):
        assert (await api.patch("/api/v1/accounts/ada", json=change, headers=admin)).status_code == 200

    async with client_of(create_api(engine, clock)) as other:
        here, there = await sign_in(api, "ada"), await sign_in(other, "ada")
        await edit(role="viewer")
        assert (await other.get(SESSION, headers=there)).json()["role"] == "viewer"

        wrong = await api.put(f"{SESSION}/password", json={"password": NEW, "new_password": NEW}, headers=here)
        assert wrong.json()["detail"] == "The present password is wrong."
        await api.put(f"{SESSION}/password", json={"password": PASSWORD, "new_password": NEW}, headers=here)
        assert (await status(other, here), await status(other, there)) == (200, 401)
        assert (await attempt(other, "ada", PASSWORD)).status_code == 401

        await edit(disabled=True)
        assert (await status(other, here), (await attempt(other, "ada", NEW)).status_code) == (401, 401)
        await edit(disabled=False)
        again = await sign_in(other, "ada", NEW)
        assert (await status(other, here), await status(other, again)) == (401, 200)
        await edit(password=PASSWORD)
        assert await status(other, again) == 401


async def test_a_sign_in_that_a_new_password_overtakes_fails(api, engine, monkeypatch):
    await add_accounts(engine)
    admin, matches = await sign_in(api, "admin"), passwords.matches

    async def overtaken(*given):
        await api.patch("/api/v1/accounts/admin", json={"password": NEW}, headers=admin)
        return await matches(*given)

    monkeypatch.setattr(passwords, "matches", overtaken)
    assert (await attempt(api, "admin", PASSWORD)).status_code == 401


async def test_wrong_passwords_are_throttled_across_processes(api, engine, clock):
    await add_accounts(engine)
    async with client_of(create_api(engine, clock)) as other, client_of(create_api(engine, clock), "127.0.0.2") as desk:
        together = await asyncio.gather(*(attempt(client, "admin") for client in (api, other) * 6))
        assert sorted(response.status_code for response in together) == [401] * 5 + [429] * 7
        clock.time += 300
        refused = await attempt(other, "Admin", PASSWORD)
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "600")
        await sign_in(desk, "admin")
        clock.time += 600
        await sign_in(api, "admin")

        many_names = [(await attempt(desk, f"name{number}")).status_code for number in range(31)]
        assert many_names == [401] * 30 + [429]


async def test_one_name_is_throttled_from_many_addresses(engine, clock):
    await add_accounts(engine)
    app, statuses = create_api(engine, clock), []
    for number in range(51):
        async with client_of(app, f"127.0.1.{number}") as client:
            statuses.append((await attempt(client, "admin")).status_code)
    assert statuses == [401] * 50 + [429]


async def test_no_secret_is_stored_or_echoed(api, engine):
    await add_accounts(engine)
    admin = await sign_in(api, "admin")
    await attempt(api, PASSWORD)
    await api.post("/api/v1/accounts", json={"name": "ada", "role": "viewer", "password": PASSWORD}, headers=admin)
    token = (await api.post("/api/v1/tokens", json={"name": "a", "role": "push"}, headers=admin)).json()["secret"]
    await api.put(f"{SESSION}/password", json={"password": PASSWORD, "new_password": NEW}, headers=admin)

    async with engine.connect() as connection:
        tables = ("accounts", "sessions", "sign_in_attempts", "tokens", "journal")
        stored = [str((await connection.execute(text(f"SELECT * FROM {table}"))).all()) for table in tables]
    assert "[]" not in stored
    for secret in (PASSWORD, NEW, token, admin["Cookie"].partition("=")[2]):
        assert secret not in "".join(stored)
    for body in ({"name": "ada", "password": PASSWORD * 20}, [{"password": PASSWORD}]):
        refused = await api.post(SESSION, json=body)
        assert (refused.status_code, "seven" in refused.text) == (422, False)
