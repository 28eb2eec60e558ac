"""Accounts, tokens and the journal, through the API."""

import asyncio
import contextlib
import json

import pytest
from sqlalchemy import event

from heliowatch.acquisition import intake
from heliowatch.acquisition.intake import Intake
from heliowatch.acquisition.spool import open_spool
from heliowatch.api.app import create_api
from heliowatch.auth import accounts, identity
from heliowatch.auth.roles import Role
from heliowatch.errors import HeliowatchError
from tests.support.accounts import PASSWORD, add_accounts, add_token, client_of, sign_in
from tests.support.recordings import T0

PLANT = "/api/v1/plants/hpms2"
PUSHED = {"samples": [{"tag": "flow", "time": T0 - 1, "value": 5.4}]}
TEST = {"name": "Noon", "start": "2026-06-21T09:00:00Z", "end": "2026-06-21T09:10:00Z"}


async def test_the_last_admin_stays(api, engine):
    await add_accounts(engine, second="admin")
    admin = await sign_in(api, "admin")
    await api.patch("/api/v1/accounts/second", json={"disabled": True}, headers=admin)
    for method, body in (("DELETE", None), ("PATCH", {"role": "engineer"}), ("PATCH", {"disabled": True})):
        refused = await api.request(method, "/api/v1/accounts/admin", json=body, headers=admin)
        assert (refused.status_code, "the last admin" in refused.text) == (422, True)
    await api.patch("/api/v1/accounts/second", json={"disabled": False}, headers=admin)

    async def demote(name):
        async with engine.begin() as connection:
            await accounts.change(connection, name, role=Role.VIEWER)

    outcomes = await asyncio.gather(demote("admin"), demote("second"), return_exceptions=True)
    assert {type(outcome) for outcome in outcomes} == {type(None), HeliowatchError}


async def test_a_token_does_no_more_than_its_account_and_ends(api, engine, stored, clock):
    await add_accounts(engine, ada="engineer")
    admin = await sign_in(api, "admin")
    made = await api.post("/api/v1/tokens", json={"name": "Gateway", "role": "push"}, headers=admin)
    gateway = {"Authorization": f"Bearer {made.json()['secret']}"}
    notebook = await add_token(engine, "engineer", "notebook", "ada", days=2)
    logger = await add_token(engine, "push", "logger", "ada")
    with pytest.raises(HeliowatchError, match="ada is an engineer"):
        await add_token(engine, "admin", account="ada")

    async def pushes():
        callers = (gateway, notebook, logger)
        return [(await api.post(f"{PLANT}/samples", json=PUSHED, headers=each)).status_code for each in callers]

    assert await pushes() == [200, 200, 200]
    for change, statuses in [
        ({"role": "operator"}, [200, 403, 401]),
        ({"role": "engineer", "disabled": True}, [200, 401, 401]),
        ({"disabled": False}, [200, 200, 200]),
    ]:
        await api.patch("/api/v1/accounts/ada", json=change, headers=admin)
        assert await pushes() == statuses
    clock.time += 2 * 86_400
    await api.delete("/api/v1/tokens/gateway", headers=admin)
    assert await pushes() == [401, 401, 200]
    assert "is revoked" in (await api.get(PLANT, headers=gateway)).json()["detail"]
    listed = (await api.get("/api/v1/tokens", headers=admin)).json()["items"]
    assert {each["name"]: each["state"] for each in listed} == {
        "gateway": "revoked",
        "notebook": "expired",
        "logger": "active",
    }
    await api.delete("/api/v1/accounts/ada", headers=admin)
    assert await pushes() == [401, 401, 401]


@pytest.mark.parametrize("trouble", ["refuses", "hangs"])
async def test_a_gateway_goes_on_pushing_to_the_spool_without_the_database(
    engine, stored, clock, tmp_path, monkeypatch, trouble
):
    monkeypatch.setattr(intake, "_PATIENCE_S", 0.01)  # nothing delivers this spool
    await add_accounts(engine)
    gateway, revoked, admin = [await add_token(engine, "push", name) for name in "ab"] + [
        await add_token(engine, "admin")
    ]
    with open_spool(tmp_path, "hpms2", 10**6) as spool:
        app = create_api(engine, clock, {"hpms2": Intake(engine, stored.plant, clock, spool)})
        async with client_of(app) as api, contextlib.AsyncExitStack() as stack:

            async def push(headers):
                return (await api.post(f"{PLANT}/samples", json=PUSHED, headers=headers)).status_code

            assert [await push(gateway), await push(revoked)] == [200, 200]
            await api.delete("/api/v1/tokens/b", headers=admin)
            assert await push(revoked) == 401
            clock.time += 3600 if trouble == "refuses" else 0

            if trouble == "hangs":
                monkeypatch.setattr(identity, "_PATIENCE_S", 0.05)
                blocker = await stack.enter_async_context(engine.begin())
                await blocker.exec_driver_sql("LOCK TABLE tokens")
                assert await push(gateway) == 200
                return

            @event.listens_for(engine.sync_engine, "engine_connect")
            def refuse(connection):
                connection.close()
                raise ConnectionRefusedError("refused")

            assert [await push(gateway), await push(revoked), await push({})] == [200, 503, 503]
            assert "does not answer: " in (await api.get("/api/v1/accounts", headers=admin)).text
            assert (await api.get("/api/v1/health")).json() == {"detail": "The database does not answer."}


async def test_the_journal_has_each_successful_write_but_no_push(api, engine, stored):
    await add_accounts(engine, ada="engineer")
    ada, admin = await sign_in(api, "ada"), await add_token(engine, "admin", "audit")
    notebook = await add_token(engine, "engineer", "notebook", "ada")
    number = (await api.post(f"{PLANT}/tests", json=TEST, headers=ada)).json()["id"]
    assert (await api.post(f"{PLANT}/tests", json={}, headers=ada)).status_code == 422
    assert (await api.post(f"{PLANT}/samples", json=PUSHED, headers=ada)).status_code == 200
    await api.delete(f"{PLANT}/tests/{number}?with_saved=true", headers=notebook)
    await api.patch("/api/v1/accounts/ada", json={"password": PASSWORD}, headers=admin)

    first = (await api.get("/api/v1/journal?limit=3", headers=admin)).json()
    rest = (await api.get(first["next"], headers=admin)).json()
    assert (first["total"], rest["next"]) == (4, None)
    entries = first["items"] + rest["items"]
    assert [(each["actor"], each["action"], each["plant"], each["target"]) for each in entries] == [
        ("token audit", "Edit account", None, "PATCH /api/v1/accounts/ada"),
        ("ada (token notebook)", "Delete test", "hpms2", f"DELETE {PLANT}/tests/{number}?with_saved=true"),
        ("ada", "Create test", "hpms2", f"POST {PLANT}/tests"),
        ("ada", "Sign in", None, "POST /api/v1/session"),
    ]
    assert [json.loads(entries[row]["details"]) for row in (0, 2)] == [{"password": "(hidden)"}, {"id": number} | TEST]


async def test_a_route_that_takes_large_files_keeps_its_own_limit(api, stored):
    number = (await api.post(f"{PLANT}/tests", json=TEST)).json()["id"]
    projection = f"{PLANT}/tests/{number}/acceptance/projection"
    for method, path in (("PUT", projection), ("POST", f"{projection}/columns"), ("POST", f"{PLANT}/frames")):
        stated = {"Content-Length": "60000000"}
        assert (await api.request(method, path, content=b"x", headers=stated)).status_code == 422


async def test_more_writes_at_once_than_the_pool_has_connections(api, stored):
    made = await asyncio.gather(*(api.post(f"{PLANT}/tests", json=TEST) for _ in range(25)))
    assert {response.status_code for response in made} == {201}
    assert (await api.get("/api/v1/journal", params={"search": "LOCAL USER"})).json()["total"] == 25


async def test_hostile_text_stays_text_in_sql_headers_and_reports(api, stored):
    hostile = "'); DROP TABLE journal; --%_\\ <script>alert(1)</script> {{7*7}} \u2603"
    body = TEST | {"name": f"{hostile}\r\nX-Injected: 1", "notes": hostile}
    number = (await api.post(f"{PLANT}/tests", json=body)).json()["id"]
    await api.post(f"{PLANT}/tests", json=TEST)
    assert (await api.get(f"{PLANT}/tests/{number}")).json()["notes"] == hostile

    report = await api.get(f"{PLANT}/tests/{number}/report?download=true")
    assert report.headers["content-disposition"] == f'attachment; filename="hpms2-test-{number}.html"'
    assert ("x-injected" in report.headers, "<script" in report.text) == (False, False)
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{7*7}}" in report.text

    for search, count in (("'); DROP TABLE", 1), ("%", 1), ("N_on", 0), ("\\", 1), ("\u2603", 1)):
        assert (await api.get("/api/v1/journal", params={"search": search})).json()["total"] == count, search
    for name in (hostile, "local user", "ada\n", "a\0", "\ud800", ""):
        new = json.dumps({"name": name, "role": "admin", "password": PASSWORD})
        as_json = {"Content-Type": "application/json"}
        assert (await api.post("/api/v1/accounts", content=new, headers=as_json)).status_code == 422
        given = json.dumps({"name": name, "password": name})
        assert (await api.post("/api/v1/session", content=given, headers=as_json)).status_code in (401, 422)
