"""`heliowatch accept`: sets up an acceptance test, prints its result and writes its report."""

import asyncio
import json
import math
import sys
import tomllib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from heliowatch.cli import stored_tests
from heliowatch.cli.read_options import OPTION_TYPES, DateOrderOption, TimezoneOption
from heliowatch.cli.remote import DatabaseOption, DataOption, PlantOption, Target, UrlOption, every
from heliowatch.cli.report import write_report
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

_NEW, _TERMS, _MODEL = "To create the test", "Terms and suspensions", "The model's projection"
_MOST_BYTES = 64 * 2**20
_DecimalOption, _SheetOption = OPTION_TYPES["decimal"], OPTION_TYPES["sheet"]
_TimeColumnOption, _TimeUnitOption = OPTION_TYPES["time_column"], OPTION_TYPES["time_unit"]


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class _Changes:
    terms: dict[str, Any] | None
    projection: Path | None
    reading: dict[str, Any]
    suspend: list[str]
    resume: list[int]
    detach: bool


def accept(
    plant: PlantOption,
    test: Annotated[str | None, typer.Argument(help="A test's name or number. Leave it out to list them.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: PLANT-acceptance-NUMBER.html.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON; a report only with -o.")] = False,
    save: Annotated[bool, typer.Option("--save", help="Save the result, so that it opens unchanged for ever.")] = False,
    saved: Annotated[int | None, typer.Option(metavar="N", help="Give saved result N, not the present one.")] = None,
    start: Annotated[str | None, _option(_NEW, "TIME", "ISO 8601. Without an offset, the plant's time.")] = None,
    end: Annotated[str | None, _option(_NEW, "TIME", "As --start.")] = None,
    terms: Annotated[Path | None, _option(_TERMS, "FILE", "Rules and statements in TOML. Replaces them all.")] = None,
    suspend: Annotated[
        list[str] | None, _option(_TERMS, "START/END=REASON", "A period that does not count. May be repeated.")
    ] = None,
    resume: Annotated[list[int] | None, _option(_TERMS, "N", "Take suspension N back. May be repeated.")] = None,
    projection: Annotated[Path | None, _option(_MODEL, "FILE", "Its time series, such as SAM's.")] = None,
    column: Annotated[str | None, _option(_MODEL, "NAME", "Of thermal power, if there are several.")] = None,
    unit: Annotated[str | None, _option(_MODEL, "UNIT", "Such as MWt, or kWh per step.", "--unit")] = None,
    efficiency_column: Annotated[str | None, _option(_MODEL, "NAME", "To compare efficiency too.")] = None,
    stamps: Annotated[
        Literal["start", "middle", "end"] | None, _option(_MODEL, None, "Where in its step a time lies.")
    ] = None,
    step_s: Annotated[int | None, _option(_MODEL, "SECONDS", "How long a row holds. Default: their spacing.")] = None,
    ignore_year: Annotated[bool, _option(_MODEL, None, "Move the rows to the test's year.", "--ignore-year")] = False,
    elapsed_from: Annotated[str | None, _option(_MODEL, "TIME", "From when its elapsed times count.")] = None,
    detach: Annotated[bool, _option(_MODEL, None, "Remove the projection.", "--detach")] = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: _DecimalOption = None,  # type: ignore[valid-type]
    sheet: _SheetOption = None,  # type: ignore[valid-type]
    time_column: _TimeColumnOption = None,  # type: ignore[valid-type]
    time_unit: _TimeUnitOption = None,  # type: ignore[valid-type]
    url: UrlOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Run an acceptance test: energy over many days, and each run, against a model's projection."""
    reading = {"column": column, "unit": unit, "efficiency_column": efficiency_column, "stamps": stamps}
    reading |= {"timezone": timezone, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    more = {"step_s": step_s, "ignore_year": ignore_year or None, "start": elapsed_from}
    more |= {"time_column": time_column, "time_unit": time_unit}
    given = {name: value for name, value in (reading | more).items() if value is not None}
    changing = any((start, end, terms, suspend, resume, projection, detach, save))
    if (changing or saved is not None) and test is None:
        raise HeliowatchError("Give the test's name or number.")
    if (start is None) != (end is None):
        raise HeliowatchError("To create a test, give both --start and --end.")
    if saved is not None and changing:
        raise HeliowatchError("--saved opens an earlier result, so it goes with nothing that changes the test.")
    if (given and not projection) or (projection and detach):
        raise HeliowatchError("The options for reading a file need --projection, which does not go with --detach.")
    changes = _Changes(_read_terms(terms) if terms else None, projection, given, suspend or [], resume or [], detach)

    async def work(client: "httpx.AsyncClient") -> None:
        from heliowatch.cli import accept_tables

        if test is None:
            accept_tables.print_tests(await every(client, "/acceptance"), as_json)
            return
        known = await every(client, "/tests")
        found = await stored_tests.create(client, known, test, start, end) if start and end else None
        test_id = (found or stored_tests.choose(known, test))["id"]
        route = f"/tests/{test_id}/acceptance"
        await _apply(client, route, changes)
        number = (await client.post(f"{route}/saved")).json()["number"] if save else saved
        source = route if number is None else f"{route}/saved/{number}"
        result = (await client.get(f"{route}/result" if number is None else source)).json()
        remarks = await stored_tests.remarks(client, result, None if saved is None else source)
        if as_json:
            print(json.dumps(result, indent=2))
        else:
            accept_tables.print_result(result)
        if output or not as_json:
            which = "" if number is None else f"-saved-{number}"
            path = output or Path(f"{result['configuration']['id']}-acceptance-{test_id}{which}.html")
            write_report(path, (await client.get(f"{source}/report")).text)
            remarks.append(f"Wrote {path}.")
        for remark in remarks:
            print(remark, file=sys.stderr)

    Target(plant, url, data, database).run(work)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise HeliowatchError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > _MOST_BYTES:
        raise HeliowatchError(f"{path.name} is larger than {_MOST_BYTES // 2**20} MiB.")
    return content


def _read_terms(path: Path) -> dict[str, Any]:
    try:
        terms = tomllib.loads(_read(path).decode("utf-8-sig"))
        # TOML has dates, times and NaN, and JSON none of them. As text, the server can say what is wrong with each.
        return dict(json.loads(json.dumps(terms, default=str), parse_constant=str))
    except (ValueError, RecursionError) as error:
        raise HeliowatchError(f"{path.name} is not TOML in UTF-8: {error}.") from error


async def _apply(client: "httpx.AsyncClient", route: str, changes: _Changes) -> None:
    """The same command again changes nothing more, so a script can be run twice."""
    zone, wanted = await stored_tests.zone(client), []
    for text in changes.suspend:
        period, _, reason = text.partition("=")
        first, _, last = period.partition("/")
        if not (last and reason.strip()):
            raise HeliowatchError(f"--suspend is like '2026-06-21T11:00/2026-06-21T12:30=Turbine trip', not {text!r}.")
        start, end = (stored_tests.time("--suspend", edge.strip(), zone) for edge in (first, last))
        wanted.append((start, end, reason.strip()))
    if changes.terms is not None:
        await client.put(f"{route}/terms", json=changes.terms)
    for number in changes.resume:
        await client.delete(f"{route}/suspensions/{number}")
    there = [
        (*(datetime.fromisoformat(each[edge]).timestamp() for edge in ("start", "end")), each["reason"])
        for each in (await client.get(route)).json()["suspensions"]
    ]
    for start, end, reason in wanted:
        if (math.floor(start.timestamp()), math.ceil(end.timestamp()), reason) not in there:
            body = {"start": start.isoformat(), "end": end.isoformat(), "reason": reason}
            await client.post(f"{route}/suspensions", json=body)
    if changes.detach:
        await client.delete(f"{route}/projection")
    if path := changes.projection:
        content = await asyncio.to_thread(_read, path)
        await client.put(f"{route}/projection", params={"name": path.name, **changes.reading}, content=content)
