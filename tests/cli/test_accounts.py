"""`heliowatch user` and `heliowatch token`, and a token for the other commands."""

import getpass
import io
import sys

import httpx
import pytest

from heliowatch.storage.embedded import embedded_database
from tests.support.accounts import PASSWORD
from tests.support.site import fill, site

pytestmark = pytest.mark.usefixtures("cheap_hashes")


@pytest.fixture
def piped(run, monkeypatch):
    def piped(text, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        return run(*arguments)

    return piped


def test_on_the_embedded_database_running_or_not(run, piped, tmp_path):
    here = ("--data", tmp_path / "data")
    assert "There is no database in" in run("user", "list", *here).err
    assert "No password was given" in piped("", "user", "add", "ada", "--role", "admin", *here).err
    assert "Created ada, an admin" in piped(f"{PASSWORD}\n", "user", "add", "Ada", "--role", "admin", *here).out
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


@pytest.mark.parametrize("backend", ["timescale"])
def test_commands_reach_an_installation_that_has_accounts(run, piped, monkeypatch, database_url, plant):
    fill(database_url, plant)
    here = ("--database", database_url)
    behind_a_proxy = ("--part", "web", "--port", 0, "--public-url", "https://localhost")
    assert "Create the first with: heliowatch user add" in run("serve", *here, *behind_a_proxy).err
    assert "no accounts" in run("token", "add", "script", "--role", "admin", *here).err
    piped(f"{PASSWORD}\r\n", "user", "add", "ada", "--role", "admin", *here)
    token = run("token", "add", "script", "--role", "viewer", "--user", "ada", "--days", "1", *here).out.strip()
    assert "There are no tests yet" in run("report", "--plant", "hpms2", *here).out

    with (
        site(database_url) as server,
        httpx.Client(base_url=f"{server.url}/api/v1", trust_env=False, timeout=60) as api,
    ):
        report = ("report", "--plant", "hpms2", "--url", server.url)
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
