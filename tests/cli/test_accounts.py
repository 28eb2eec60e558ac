"""`heliowatch user` and `heliowatch token`, and a token for the other commands."""

import asyncio
import contextlib
import getpass
import io
import sys

import anyio.from_thread
import httpx
import pytest

from heliowatch.api.app import create_api
from heliowatch.cli.asgi import serve_app
from heliowatch.cli.listener import address, listen
from heliowatch.clock import Clock
from heliowatch.storage.database import connect
from heliowatch.storage.embedded import embedded_database
from tests.support.accounts import PASSWORD
from tests.support.clocks import running
from tests.support.site import fill

pytestmark = pytest.mark.usefixtures("cheap_hashes")


@pytest.fixture
def piped(run, monkeypatch):
    def piped(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        return run(*arguments)

    return piped


@contextlib.contextmanager
def api_at_a_port(database_url):
    @contextlib.asynccontextmanager
    async def serving():
        with listen("127.0.0.1", 0) as listener:
            async with connect(database_url) as engine, running(serve_app(create_api(engine, Clock()), listener)):
                yield address(listener)

    with anyio.from_thread.start_blocking_portal() as thread, thread.wrap_async_context_manager(serving()) as url:
        yield url


def test_on_the_embedded_database_running_or_not(run, piped, tmp_path):
    here = ("--data", tmp_path / "data")
    assert "There is no database in" in run("user", "list", *here).err
    assert "There is no database in" in run("migrate", *here).err
    assert "No password was given" in piped("", "user", "add", "ada", "--role", "admin", *here).err
    assert "Created ada, an admin" in piped(f"{PASSWORD}\n", "user", "add", "Ada", "--role", "admin", *here).out
    assert "already has schema" in run("migrate", *here).out
    with embedded_database(tmp_path / "data"):
        assert piped(PASSWORD, "user", "add", "wall", "--role", "viewer", *here).code == 0
        assert "ada is the last admin" in run("user", "role", "ada", "viewer", *here).err
        assert "There is no account 'bob'" in run("user", "remove", "bob", *here).err
        assert run("user", "role", "wall", "operator", *here).code == run("user", "disable", "wall", *here).code == 0
        assert run("user", "list", *here).out.split()[-8:] == [
            "ada",
            "admin",
            "active",
            "never",
            "wall",
            "operator",
            "disabled",
            "never",
        ]


def test_a_password_that_is_typed_is_asked_for_twice(run, monkeypatch):
    typed = iter([PASSWORD, f"{PASSWORD}!"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(getpass, "getpass", lambda prompt: next(typed))
    assert "The two passwords differ" in run("user", "password", "ada").err


@pytest.mark.parametrize("backend", ["embedded"])
def test_commands_reach_an_installation_that_has_accounts(run, piped, monkeypatch, new_database, plant):
    fill(database_url := asyncio.run(new_database(migrated=True)), plant)
    here = ("--database", database_url)
    behind_a_proxy = ("--part", "web", "--port", 0, "--public-url", "https://localhost")
    assert "Create the first with: heliowatch user add" in run("serve", *here, *behind_a_proxy).err
    assert "no accounts" in run("token", "add", "script", "--role", "admin", *here).err
    piped(f"{PASSWORD}\r\n", "user", "add", "ada", "--role", "admin", *here)
    token = run("token", "add", "script", "--role", "viewer", "--user", "ada", "--days", "1", *here).out.strip()
    assert "There are no tests yet" in run("report", "--plant", "hpms2", *here).out

    with (
        api_at_a_port(database_url) as url,
        httpx.Client(base_url=f"{url}api/v1", trust_env=False, timeout=60) as api,
    ):
        report = ("report", "--plant", "hpms2", "--url", url)
        assert "set HELIOWATCH_TOKEN" in run(*report).err
        monkeypatch.setenv("HELIOWATCH_TOKEN", "two\nlines")
        assert "is not an API token" in run(*report).err
        monkeypatch.setenv("HELIOWATCH_TOKEN", token)
        assert "There are no tests yet" in run(*report).out
        assert (
            "needs an engineer"
            in run(*report, "Noon", "--start", "2026-06-21T10:00Z", "--end", "2026-06-21T11:00Z").err
        )
        run("token", "revoke", "script", *here)
        assert "is revoked" in run(*report).err
        assert "revoked" in run("token", "list", *here).out

        assert api.post("/session", json={"name": "ada", "password": PASSWORD}).status_code == 200
        entries = api.get("/journal", params={"search": "command line"}).json()["items"]
        assert [each["action"] for each in entries] == ["Revoke token", "Create token", "Create account"]
        piped("a new and longer phrase", "user", "password", "ada", *here)
        assert api.get("/session").status_code == 401
