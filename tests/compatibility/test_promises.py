"""No route or flag changes in a way that breaks its users, and the check itself finds such changes."""

from inspect import Parameter
from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI, Query
from pydantic import create_model

from tests.compatibility import breaking, snapshots

UP_TO_9 = Annotated[int, Query(le=9)]


@pytest.mark.parametrize("name", snapshots.SNAPSHOTS)
def test_nothing_that_was_promised_is_broken(name):
    assert snapshots.breaks(name) == []


def schema(path="/a/{item}", status=200, query=UP_TO_9, default=5, sent=None, got=None):
    """Of a real application, so that the check meets what FastAPI writes."""

    def model(name, fields, changes):
        return create_model(name, **{key: kind for key, kind in (fields | (changes or {})).items() if kind})

    body = model("Body", {"x": (float | None, None), "mode": (Literal["a", "b"], "a")}, sent)
    item = model("Item", {"v": (float, ...), "state": (Literal["on", "off"], ...), "why": (str | None, ...)}, got)
    reply = create_model("Reply", items=(dict[str, list[item]], ...), more=(list["Reply"], ...))  # noqa: F821
    app = FastAPI()

    def limited(given: body, limit: query = default) -> reply: ...

    def unlimited(given: body) -> reply: ...

    app.post(path, status_code=status)(limited if query else unlimited)
    return app.openapi()


@pytest.fixture(scope="module")
def unchanged():
    return schema()


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"path": "/b/{item}"}, "removed"),
        ({"status": 201}, "reply 200 removed"),
        ({"query": None}, "query limit removed"),
        ({"query": Annotated[int, Query(le=8)]}, "query limit is narrowed by maximum"),
        ({"query": Annotated[int, Query(ge=0, le=9)]}, "query limit is narrowed by minimum"),
        ({"default": 6}, "query limit has another default"),
        ({"default": Parameter.empty}, "query limit is now required"),
        ({"sent": {"x": None}}, "body.x removed"),
        ({"sent": {"x": (int | None, None)}}, "body.x is no longer number"),
        ({"sent": {"x": (float, None)}}, "body.x is no longer null"),
        ({"sent": {"x": (float | None, ...)}}, "body.x is now required"),
        ({"sent": {"y": (int, ...)}}, "body.y is now required"),
        ({"sent": {"mode": (Literal["a"], "a")}}, "body.mode has lost the value 'b'"),
        ({"got": {"v": None}}, "reply 200.items[][].v removed"),
        ({"got": {"v": (str, ...)}}, "reply 200.items[][].v is no longer number"),
        ({"got": {"v": (float | None, ...)}}, "reply 200.items[][].v may now be null"),
        ({"got": {"v": (float, 0.0)}}, "reply 200.items[][].v may now be absent"),
        ({"got": {"state": (Literal["on", "up"], ...)}}, "reply 200.items[][].state has lost the value 'off'"),
    ],
)
def test_a_breaking_change_to_a_route_is_found(unchanged, change, problem):
    assert f"POST /a/{{item}}: {problem}" in breaking.in_routes(unchanged, schema(**change))


def test_additions_to_a_route_are_let_through(unchanged):
    sent = {"y": (int, 0), "mode": (Literal["a", "b", "c"], "a")}
    got = {"w": (int, ...), "state": (Literal["on", "off", "up"], ...), "why": (str, ...)}
    assert breaking.in_routes(unchanged, schema("/a/{thing}", query=float | None, sent=sent, got=got)) == []


def commands(function, name="run"):
    app = typer.Typer(add_completion=False)
    app.command(name)(function)
    app.command("other")(lambda: None)
    return snapshots.commands(typer.main.get_command(app))


def test_breaking_changes_to_a_command_are_found():
    def old(
        file: str,
        plant: list[str] | None = None,
        port: Annotated[float, typer.Option(max=99)] = 80,
        step: float = 1,
        url: Annotated[str, typer.Option(envvar="URL")] = "",
        json: Annotated[bool, typer.Option("--json", "-j")] = False,
    ): ...

    def new(
        path: str,
        second: str,
        plant: str | None = None,
        port: Annotated[float, typer.Option(max=98)] = 81,
        step: int = 1,
        url: str = "",
        json: Annotated[bool, typer.Option("--json")] = False,
        harmless: int = 0,
    ): ...

    assert breaking.in_commands(commands(old), commands(old)) == []
    assert breaking.in_commands(commands(old), commands(old, "walk")) == ["heliowatch run: removed"]
    assert [line.removeprefix("heliowatch run: ") for line in breaking.in_commands(commands(old), commands(new))] == [
        "--plant is no longer array",
        "--port has another default",
        "--port is narrowed by maximum",
        "--step is no longer number",
        "$URL removed",
        "-j removed",
        "argument 2 is now required",
    ]
