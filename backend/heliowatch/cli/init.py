"""`heliowatch init`: a commented plant file to start from."""

import re
import shlex
import tomllib
from pathlib import Path
from typing import Annotated, Literal

import typer

from heliowatch.cli.simulate import Protocol
from heliowatch.errors import HeliowatchError


def init(
    file: Annotated[Path, typer.Argument(help="The file to write. It must not exist.")] = Path("plant.toml"),
    protocol: Annotated[
        Protocol | None, typer.Option(help="How the tags are read.", show_default="that of --url, or opcua")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(help="Such as opc.tcp://plc:4840, modbus://plc or mqtt://broker.", show_default="the simulator's"),
    ] = None,
    plant_id: Annotated[
        str | None, typer.Option("--id", help="The plant's id.", show_default="the file's name")
    ] = None,
    kind: Annotated[Literal["tower", "trough"], typer.Option(help="A tower receiver or a trough field.")] = "tower",
    camera: Annotated[bool, typer.Option(help="Whether a tower has an IR camera.")] = True,
) -> None:
    """Write a commented plant file to fill in."""
    from heliowatch.plant.access import protocol_of
    from heliowatch.plant.schema import Plant
    from heliowatch.plant.template import SIMULATOR_URLS, new_plant_file
    from heliowatch.plant.toml_file import validated

    if not f"{url}{plant_id}".isprintable():
        raise HeliowatchError("--url and --id hold only printable characters.")
    chosen = protocol or (protocol_of(url) if url else "opcua")
    plant_id = plant_id or re.sub(r"[^A-Za-z0-9]+", "-", file.stem)[:64].strip("-") or "plant"
    text = new_plant_file(plant_id, chosen, url or SIMULATOR_URLS[chosen], camera=camera, trough=kind == "trough")
    validated(tomllib.loads(text), Plant, "With these options, the plant file")
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except FileExistsError:
        raise HeliowatchError(f"{file} exists already, and is left as it is. Give another name.") from None
    except OSError as error:
        raise HeliowatchError(f"Cannot write {file}: {error.strerror}.") from error
    print(f"Wrote {file}. Fill in its tags and the values marked TO BE STATED, then run:")
    print(f"  heliowatch check {shlex.quote(str(file))}")
