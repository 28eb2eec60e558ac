"""`heliowatch serve`: monitors a plant."""

import contextlib
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.listener import is_loopback, listen
from heliowatch.cli.place import Place
from heliowatch.cli.signals import stopping_on_signals
from heliowatch.errors import HeliowatchError

PortOption = Annotated[
    int, typer.Option(min=0, max=65535, help="Port of the dashboard and the API; 0 picks a free one.")
]
DEFAULT_PORT = 8050
DEFAULT_SPOOL_MB = 2000


class Part(StrEnum):
    ACQUISITION = "acquisition"
    WORKER = "worker"
    WEB = "web"


def serve(
    plant: Annotated[
        list[str] | None, typer.Option(metavar="FILE_OR_EXAMPLE", help="A plant file, or hpms2. May be repeated.")
    ] = None,
    port: PortOption = DEFAULT_PORT,
    host: Annotated[str, typer.Option(help="Address to listen on.")] = "127.0.0.1",
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder of the embedded database.", show_default="heliowatch-data"),
    ] = None,
    database: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="HELIOWATCH_DATABASE", help="A PostgreSQL or TimescaleDB to use instead."),
    ] = None,
    part: Annotated[
        list[Part] | None, typer.Option(help="Run only this part; needs --database. May be repeated.")
    ] = None,
    spool: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where data waits for the database.", show_default="DATA/spool")
    ] = None,
    spool_mb: Annotated[
        float, typer.Option(min=0.01, max=1e7, help="The most that may wait, for each plant.")
    ] = DEFAULT_SPOOL_MB,
    public_url: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL", envvar="HELIOWATCH_PUBLIC_URL", help="An address that users type. May be repeated."
        ),
    ] = None,
    health_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="A port on loopback for this process's own health checks."),
    ] = None,
) -> None:
    """Monitor a plant: acquisition, worker, API and dashboard."""
    from heliowatch.auth.exposure import Exposure
    from heliowatch.plant.loading import load_plant
    from heliowatch.storage.embedded import embedded_database

    parts, folder = set(part or Part), Place(data, database).folder
    if parts != set(Part) and not database:
        raise HeliowatchError("Parts that run as separate processes need a database to share. Give --database.")
    if Part.ACQUISITION in parts and not plant:
        raise HeliowatchError("Give --plant with a plant file, or the example hpms2.")
    plants = [load_plant(name) for name in plant or ()]
    if len({each.id for each in plants}) < len(plants):
        raise HeliowatchError("Two plant files have the same id. Give each plant its own.")

    with stopping_on_signals(), contextlib.ExitStack() as stack:
        listener = stack.enter_context(listen(host, port)) if Part.WEB in parts else None
        health = stack.enter_context(listen("127.0.0.1", health_port, "--health-port")) if health_port else None
        exposure = Exposure(is_loopback(listener), tuple(public_url or ())) if listener else Exposure()
        url = database or stack.enter_context(embedded_database(folder))
        # Loading it takes seconds, in which a signal should end the command quietly too.
        from heliowatch.cli.service import Service

        spool = (spool or folder / "spool") if Part.ACQUISITION in parts else None
        work, folders = Part.WORKER in parts, () if database else (folder,)
        Service(url, plants, listener, spool, spool_mb, work, exposure=exposure, health=health, folders=folders).run()
