"""`heliowatch report`: a stored test's report, or a new test's from a range."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.cli import stored_tests
from heliowatch.cli.remote import DatabaseOption, DataOption, PlantOption, Target, UrlOption, every
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

_NEW = "To create the test"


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
    new = (start, end, notes, min_ratio) != (None,) * 4
    if new and not (test and start and end):
        raise HeliowatchError("To create a test, give its name, --start and --end.")
    if min_ratio is not None and not math.isfinite(min_ratio):
        raise HeliowatchError(f"--min-ratio is a number such as 2, not {min_ratio}.")
    if saved is not None and (save or new):
        raise HeliowatchError("--saved opens an earlier result, so it goes with neither --save nor a new test.")

    async def work(client: "httpx.AsyncClient") -> None:
        known = await every(client, "/tests")
        if test is None:
            _print_tests(known)
            return
        if start and end:
            found = await stored_tests.create(client, known, test, start, end, notes=notes, min_ratio=min_ratio)
        else:
            found = stored_tests.choose(known, test)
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
        noun = "valid runs" if result["configuration"].get("kind") == "trough" else "steady levels"
        print(f"Wrote {path}: test {found['id']}{which}, with {len(result['levels'])} {noun}.")
        for remark in await stored_tests.remarks(client, result, None if saved is None else source):
            print(remark, file=sys.stderr)

    Target(plant, url, data, database).run(work)


def write_report(path: Path, page: str) -> None:
    try:
        path.write_bytes(page.encode())
    except OSError as error:
        raise HeliowatchError(f"Cannot write {path}: {error.strerror}.") from error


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
