"""`heliowatch check`: whether a plant file is right, by trying it against the plant."""

from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.cli.probe import LISTENING_S, MatchOption, TableOption
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    from heliowatch.plant.registers import Table
    from heliowatch.plant.schema import Plant
    from heliowatch.plant.sources import SourceSettings


def check(
    file: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="A plant file, or an example's name.")] = None,
    plant: Annotated[str | None, typer.Option(metavar="PLANT", help="The same, as other commands take it.")] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Check only the file, and connect to nothing.")] = False,
    pushed: Annotated[bool, typer.Option("--pushed", help="Whatever has no source comes by HTTP push.")] = False,
    wait: Annotated[
        int | None,
        typer.Option(min=1, max=3600, metavar="SECONDS", help="The longest wait for data.", show_default="max_age_s"),
    ] = None,
    browse: Annotated[bool, typer.Option("--browse", help="List a source's OPC UA nodes or MQTT topics.")] = False,
    match: MatchOption = "",
    register: Annotated[
        str | None, typer.Option(metavar="TAG_OR_ADDRESS", help="Show a Modbus register in all four byte orders.")
    ] = None,
    table: TableOption = None,
    make_certificate: Annotated[
        bool, typer.Option("--make-certificate", help="Make the certificate and key that a source names.")
    ] = False,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="The source to browse, read or certify, if there are several.")
    ] = None,
) -> None:
    """Validate a plant file, show each tag's present value, and say which KPIs the tags support. Stores nothing."""
    from heliowatch.plant.loading import EXAMPLES, load_plant, locate

    if (given := file or plant) is None or (file and plant):
        raise HeliowatchError("Give one plant file, as in: heliowatch check plant.toml")
    browse = browse or bool(match)
    if offline + browse + (register is not None) + make_certificate > 1:
        raise HeliowatchError("Give only one of --offline, --browse, --register and --make-certificate.")
    loaded = load_plant(given)
    if browse:
        _browse(_chosen(loaded, source, "opcua", "mqtt"), match, wait or LISTENING_S)
    elif register is not None:
        _show_register(loaded, source, register, table)
    elif make_certificate:
        _make_certificate(_chosen(loaded, source, "opcua", "mqtt"))
    elif source or table:
        raise HeliowatchError("--source and --table go with --browse, --register or --make-certificate.")
    else:
        from heliowatch.cli.check_report import report

        if faults := report(loaded, locate(given, EXAMPLES), offline=offline, pushed=pushed, wait_s=wait):
            raise HeliowatchError(f"{given} is valid, but something is wrong with {faults}.")


def _chosen(plant: "Plant", name: str | None, *protocols: str) -> "SourceSettings":
    fitting = {key: each for key, each in plant.sources.items() if each.protocol in protocols}
    if not fitting:
        raise HeliowatchError(f"The plant file has no source with the protocol {' or '.join(protocols)}.")
    if name not in fitting and (name or len(fitting) > 1):
        raise HeliowatchError(f"Give --source {' or '.join(fitting)}.")
    return fitting[name or next(iter(fitting))]


def _browse(settings: "SourceSettings", match: str, wait_s: int) -> None:
    from heliowatch.cli import exploring

    if settings.protocol == "opcua":
        exploring.explore(exploring.show_nodes(settings, match))
    elif settings.protocol == "mqtt":
        # The monitor may be running, and a broker would throw it out for a namesake.
        exploring.explore(exploring.show_topics(settings.model_copy(update={"client_id": None}), match, wait_s))


def _show_register(plant: "Plant", source: str | None, register: str, table: "Table | None") -> None:
    from heliowatch.cli import exploring
    from heliowatch.plant.sources import tags_of

    reader = next((name for name, each in plant.sources.items() if register in tags_of(each)), None)
    settings = _chosen(plant, source or reader, "modbus")
    assert settings.protocol == "modbus"
    if known := settings.registers.get(register):
        address, table = known.address, table or known.table
    elif register.isdecimal() and len(register) <= 5 and int(register) <= 65_535:
        address = int(register)
    else:
        raise HeliowatchError("--register is one of the source's tags, or an address from 0 to 65535.")
    exploring.explore(exploring.show_register(settings, table or settings.table, address))


def _make_certificate(settings: "SourceSettings") -> None:
    from heliowatch.acquisition import certificates
    from heliowatch.plant.access import Login

    if not (isinstance(settings, Login) and settings.certificate and settings.private_key):
        raise HeliowatchError("Name the two files first, as certificate and private_key in the source's table.")
    made = certificates.make_certificate(settings.certificate, settings.private_key)
    print(f"Made {settings.certificate}, valid until {made.not_valid_after_utc:%Y-%m-%d}, and its private key.")
    print(f"SHA-256 fingerprint: {certificates.fingerprint(made)}")
    print("Add the certificate to those that the server trusts. The key stays here.")
