"""Finds or creates the stored test that a command names, and gathers what must be said of its result."""

import math
from datetime import datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx


def choose(known: list[dict[str, Any]], wanted: str) -> dict[str, Any]:
    found = [test for test in known if str(test["id"]) == wanted] or [t for t in known if t["name"] == wanted]
    if not found:
        raise HeliowatchError(f"There is no test {wanted!r}. Leave it out to list them, or give --start and --end.")
    if found[1:]:
        numbers = ", ".join(str(test["id"]) for test in found)
        raise HeliowatchError(f"Several tests are called {wanted!r}. Give the number of one: {numbers}.")
    return found[0]


async def create(
    client: "httpx.AsyncClient", known: list[dict[str, Any]], name: str, start: str, end: str, **more: Any
) -> dict[str, Any]:
    """The same name and range again mean the same test, so a script can be run twice."""
    local = await zone(client)
    first, last = time("--start", start, local), time("--end", end, local)
    given = {key: value for key, value in more.items() if value is not None}
    wanted = (" ".join(name.split()), math.floor(first.timestamp()), math.ceil(last.timestamp()))
    for test in known:
        edges = [datetime.fromisoformat(test[edge]).timestamp() for edge in ("start", "end") if test[edge]]
        if (test["name"], *edges) == wanted:
            return dict((await client.patch(f"/tests/{test['id']}", json=given)).json()) if given else test
    body = {"name": name, "start": first.isoformat(), "end": last.isoformat(), **given}
    return dict((await client.post("/tests", json=body)).json())


async def zone(client: "httpx.AsyncClient") -> ZoneInfo:
    return ZoneInfo((await client.get(str(client.base_url).rstrip("/"))).json()["timezone"])


def time(flag: str, text: str, local: ZoneInfo) -> datetime:
    try:
        found = datetime.fromisoformat(text)
    except ValueError:
        found = None
    if found is None or not 1970 <= found.year < 2200:
        raise HeliowatchError(f"{flag} is a time such as 2026-06-21T10:15:00Z, not {text!r}.")
    if found.tzinfo is None and local.utcoffset(found) != local.utcoffset(found.replace(fold=1)):
        raise HeliowatchError(f"The clocks of {local} change at {text}. Give {flag} with its offset.")
    return found if found.tzinfo else found.replace(tzinfo=local)


async def remarks(client: "httpx.AsyncClient", result: dict[str, Any], saved_at: str | None) -> list[str]:
    """`saved_at` is the route of a result that was saved earlier."""
    found = [result["provisional"], *result["warnings"], *result["notes"]]
    if saved_at and (changes := (await client.get(f"{saved_at}/changes")).json())["changed"]:
        found += ["Computed today, this result would differ.", *changes["causes"], *changes["differences"]]
    return list(filter(None, found))
