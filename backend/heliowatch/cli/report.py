"""`heliowatch report`: a stored test's report, or a new test's from a range."""

import math
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from heliowatch.cli.remote import DatabaseOption, DataOption, PlantOption, Target, UrlOption
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

_NEW = "To create the test"


@dataclass(frozen=True)
class _New:
    start: str | None
    end: str | None
    notes: str | None
    min_ratio: float | None


def report(
    plant: PlantOption,
    test: Annotated[str | None, typer.Argument(help="A test's name or number. Leave it out to list them.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: PLANT-test-NUMBER.html.")
    ] = None,
    save: Annotated[bool, typer.Option("--save", help="Save the result, so that it opens unchanged for ever.")] = False,
    saved: Annotated[int | None, typer.Option(metavar="N", help="Give saved result N, not the present one.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="ISO 8601. Without an offset, the plant's time.", rich_help_panel=_NEW),
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="As --start.", rich_help_panel=_NEW)] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="For the report.", rich_help_panel=_NEW)] = None,
    min_ratio: Annotated[float | None, typer.Option(help="Least flux ratio of a pair.", rich_help_panel=_NEW)] = None,
    url: UrlOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Write a test's report as one HTML file. With --start and --end, create the test first."""
    new = _New(start, end, notes, min_ratio) if (start, end, notes, min_ratio) != (None,) * 4 else None
    if new and not (test and start and end):
        raise HeliowatchError("To create a test, give its name, --start and --end.")
    if min_ratio is not None and not math.isfinite(min_ratio):
        raise HeliowatchError(f"--min-ratio is a number such as 2, not {min_ratio}.")
    if saved is not None and (save or new):
        raise HeliowatchError("--saved opens an earlier result, so it goes with neither --save nor a new test.")

    async def work(client: "httpx.AsyncClient") -> None:
        known = await _all_tests(client)
        if test is None:
            _print_tests(known)
            return
        found = await _create(client, known, test, new) if new else _choose(known, test)
        route, number = f"/tests/{found['id']}", saved
        if save:
            number = (await client.post(f"{route}/saved")).json()["number"]
        source = route if number is None else f"{route}/saved/{number}"
        result = (await client.get(f"{route}/result" if number is None else source)).json()
        path = output or Path(
            f"{result['configuration']['id']}{source.replace('/', '-').replace('tests', 'test')}.html"
        )
        write_report(path, (await client.get(f"{source}/report")).text)
        which = "" if number is None else f", saved result {number}"
        print(f"Wrote {path}: test {found['id']}{which}, with {len(result['levels'])} steady levels.")
        remarks = [result["provisional"], *result["warnings"], *result["notes"]]
        if saved is not None and (changes := (await client.get(f"{source}/changes")).json())["changed"]:
            remarks += ["Computed today, this result would differ.", *changes["causes"], *changes["differences"]]
        for remark in filter(None, remarks):
            print(remark, file=sys.stderr)

    Target(plant, url, data, database).run(work)


def write_report(path: Path, page: str) -> None:
    try:
        path.write_bytes(page.encode())
    except OSError as error:
        raise HeliowatchError(f"Cannot write {path}: {error.strerror}.") from error


async def _all_tests(client: "httpx.AsyncClient") -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    while True:
        page = (await client.get("/tests", params={"offset": len(found), "limit": 1000})).json()
        found += page["items"]
        if not page["next"]:
            return found


def _print_tests(known: list[dict[str, Any]]) -> None:
    from heliowatch.cli.terminal import print_table

    if not known:
        print("There are no tests yet. Create one with: heliowatch report NAME --start TIME --end TIME")
        return
    rows = (
        [test["name"], str(test["id"]), test["start"] or "table", test["end"] or "", str(test["saved_results"])]
        for test in known
    )
    print_table(["Name", "Number", "Start", "End", "Saved results"], rows)


def _choose(known: list[dict[str, Any]], wanted: str) -> dict[str, Any]:
    found = [test for test in known if str(test["id"]) == wanted] or [t for t in known if t["name"] == wanted]
    if not found:
        raise HeliowatchError(f"There is no test {wanted!r}. Leave it out to list them, or give --start and --end.")
    if found[1:]:
        numbers = ", ".join(str(test["id"]) for test in found)
        raise HeliowatchError(f"Several tests are called {wanted!r}. Give the number of one: {numbers}.")
    return found[0]


async def _create(client: "httpx.AsyncClient", known: list[dict[str, Any]], name: str, new: _New) -> dict[str, Any]:
    """The same name and range again mean the same test, so a script can be run twice."""
    zone = ZoneInfo((await client.get(str(client.base_url).rstrip("/"))).json()["timezone"])
    start, end = _time("--start", new.start or "", zone), _time("--end", new.end or "", zone)
    given = {key: value for key, value in (("notes", new.notes), ("min_ratio", new.min_ratio)) if value is not None}
    wanted = (" ".join(name.split()), math.floor(start.timestamp()), math.ceil(end.timestamp()))
    for test in known:
        edges = [datetime.fromisoformat(test[edge]).timestamp() for edge in ("start", "end") if test[edge]]
        if (test["name"], *edges) == wanted:
            return dict((await client.patch(f"/tests/{test['id']}", json=given)).json())
    body = {"name": name, "start": start.isoformat(), "end": end.isoformat(), **given}
    return dict((await client.post("/tests", json=body)).json())


def _time(flag: str, text: str, zone: ZoneInfo) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise HeliowatchError(f"{flag} is a time such as 2026-06-21T10:15:00Z, not {text!r}.") from None
    if time.tzinfo is None and zone.utcoffset(time) != zone.utcoffset(time.replace(fold=1)):
        raise HeliowatchError(f"The clocks of {zone} change at {text}. Give {flag} with its offset.")
    return time if time.tzinfo else time.replace(tzinfo=zone)
