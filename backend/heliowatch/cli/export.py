"""`heliowatch export`: stored tags and KPIs as a file."""

import asyncio
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.remote import DatabaseOption, DataOption, PlantOption, Target, UrlOption
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

_FORMATS = ("csv", "xlsx", "parquet")
_POLL_S, _PATIENT_POLLS = 0.5, 240


def export(
    file: Annotated[Path, typer.Argument(help="Where to write: a name that ends in .csv, .xlsx or .parquet.")],
    plant: PlantOption,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="ISO 8601 with an offset. Default: a day before the end.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Not included. Default: now.")] = None,
    tags: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Separated by commas, or '*' for all.")
    ] = None,
    kpis: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Likewise. With neither, all of both.")
    ] = None,
    step: Annotated[
        int | None, typer.Option(metavar="SECONDS", help="Means, minima and maxima. Default: values as recorded.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    url: UrlOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Write tags and KPIs, with units and uncertainties, as CSV, xlsx or Parquet."""
    format = file.suffix.lower().lstrip(".")
    if format not in _FORMATS:
        raise HeliowatchError(f"{file} does not say which format is wanted. End it in .csv, .xlsx or .parquet.")
    within = {name: time for name, time in (("start", start), ("end", end)) if time}
    given = {**within, "format": format, "tags": tags, "kpis": kpis, "step_s": step}
    parameters = {name: value for name, value in given.items() if value is not None}
    # A download that breaks off must not pass for a whole file.
    partial = file.with_name(f".{file.name}.part")

    async def download(client: "httpx.AsyncClient") -> None:
        await client.get("/export", params={**parameters, "dry_run": True})
        if kpis or not tags:
            await _wait_for_analysis(client, within)
        with partial.open("wb") as target:
            async with client.stream("GET", "/export", params=parameters) as response:
                async for chunk in response.aiter_bytes():
                    target.write(chunk)

    try:
        if file.exists() and not overwrite:
            raise HeliowatchError(f"{file} exists. Choose another name, or give --overwrite.")
        partial.touch()
        try:
            Target(plant, url, data, database).run(download)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HeliowatchError(f"Cannot write {file}: {error.strerror}.") from error
    print(f"Wrote {file} ({file.stat().st_size:,} bytes).")


async def _wait_for_analysis(client: "httpx.AsyncClient", within: dict[str, str]) -> None:
    """For as long as the worker makes headway."""
    position, polls = None, 0
    while await _is_pending(client, within):
        if position is None:
            print("Waiting for the KPIs of this range to be analysed.", file=sys.stderr)
        reached = (await client.get(str(client.base_url).rstrip("/"))).json()["pending_since"] or ""
        position, polls = reached, polls + 1 if reached == position else 0
        if polls > _PATIENT_POLLS:
            raise HeliowatchError(
                "The KPIs of this range are not being analysed. Check the worker, or give --tags only."
            )
        await asyncio.sleep(_POLL_S)


async def _is_pending(client: "httpx.AsyncClient", within: dict[str, str]) -> bool:
    return bool((await client.get("/kpis/series", params={**within, "names": "thermal_power"})).json()["pending"])
