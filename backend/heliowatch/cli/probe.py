"""`heliowatch probe`: a look at a server from its address alone, before there is a plant file."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from heliowatch.errors import HeliowatchError

MatchOption = Annotated[str, typer.Option(metavar="TEXT", help="List only the nodes or topics that contain this.")]
TableOption = Annotated[Literal["holding", "input"] | None, typer.Option(help="The table of --register.")]
LISTENING_S = 5


def probe(
    url: Annotated[str, typer.Argument(help="opc.tcp://HOST:4840, modbus://HOST:502, mqtt://HOST or mqtts://HOST.")],
    match: MatchOption = "",
    register: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="ADDRESS", help="The Modbus register to show, from 0.")
    ] = None,
    table: TableOption = None,
    device_id: Annotated[int | None, typer.Option(min=0, max=255, help="The Modbus unit.", show_default="1")] = None,
    user: Annotated[str | None, typer.Option(metavar="NAME", help="For OPC UA or MQTT.")] = None,
    password_env: Annotated[
        str | None, typer.Option(metavar="VARIABLE", help="The environment variable that holds the password.")
    ] = None,
    ca_certificate: Annotated[Path | None, typer.Option(metavar="FILE", help="Issuer of an MQTT broker's.")] = None,
    wait: Annotated[int, typer.Option(min=1, max=3600, metavar="SECONDS", help="To listen to MQTT.")] = LISTENING_S,
) -> None:
    """List an OPC UA server's nodes or an MQTT broker's topics, or show a Modbus register in all four byte orders."""
    from heliowatch.cli import exploring
    from heliowatch.plant.access import protocol_of
    from heliowatch.plant.sources import ModbusSource, MqttSource, OpcUaSource
    from heliowatch.plant.toml_file import validated

    protocol = protocol_of(url)
    options = {"user": user, "password_env": password_env, "ca_certificate": ca_certificate, "device_id": device_id}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    keys = {"opcua": OpcUaSource.model_fields, "modbus": ModbusSource.model_fields, "mqtt": MqttSource.model_fields}
    if misplaced := [key for key in given if key not in keys[protocol]]:
        raise HeliowatchError(f"--{misplaced[0].replace('_', '-')} does not apply to {protocol}.")
    if (protocol == "modbus") != (register is not None):
        raise HeliowatchError("--register goes with a modbus:// address, which needs it: Modbus cannot list its own.")
    # A source must name a tag, though none is read here.
    given |= {"protocol": protocol, "url": url}
    if register is not None:
        device = validated(given | {"registers": {"any": {"address": 0, "type": "int16"}}}, ModbusSource, "The command")
        exploring.explore(exploring.show_register(device, table or device.table, register))
    elif protocol == "mqtt":
        broker = validated(given | {"topics": {"any": "any"}}, MqttSource, "The command")
        exploring.explore(exploring.show_topics(broker, match, wait))
    else:
        server = validated(given | {"namespace": "", "nodes": {"any": "i=1"}}, OpcUaSource, "The command")
        exploring.explore(exploring.show_security(server))
        exploring.explore(exploring.show_nodes(server, match))
