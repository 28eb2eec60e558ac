"""Shows what a server offers, for `check` and `probe`."""

import asyncio
import json
from collections.abc import Coroutine
from itertools import groupby
from typing import Any, get_args

from heliowatch.acquisition import modbus, opcua_session
from heliowatch.acquisition.certificates import fingerprint
from heliowatch.acquisition.mqtt_session import Message, subscriber
from heliowatch.acquisition.opcua_browse import browse
from heliowatch.acquisition.problems import describe_outage
from heliowatch.cli.escaping import printable
from heliowatch.cli.terminal import print_table
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.registers import BYTE_ORDERS, NumberType, Table, decode, word_count
from heliowatch.plant.sources import ModbusSource, MqttSource, OpcUaSource

_MOST_LISTED = 500


def explore(showing: Coroutine[Any, Any, None]) -> None:
    try:
        asyncio.run(showing)
    except BrokenPipeError:  # our own output, as into `head`
        raise
    except (Exception, asyncio.CancelledError) as error:  # whatever a link or its library does
        raise HeliowatchError(printable(describe_outage(error))) from None


async def show_security(settings: OpcUaSource) -> None:
    offered = await opcua_session.endpoints(settings)
    policies = sorted(set(filter(None, map(opcua_session.policy_of, offered))))
    print(f"Security policies: {', '.join(policies) or 'none that Heliowatch supports'}")
    for digits in sorted({fingerprint(each) for each in filter(None, map(opcua_session.certificate_of, offered))}):
        print(f"SHA-256 fingerprint of the server's certificate: {digits}")
    print()


async def show_nodes(settings: OpcUaSource, match: str) -> None:
    async with opcua_session.session(settings) as client:
        variables, complete = await browse(client, match, _MOST_LISTED)
    variables.sort(key=lambda each: (each.namespace, each.path))
    for namespace, group in groupby(variables, lambda each: each.namespace):
        print(f"namespace = {_quoted(namespace)}\n")
        rows = [
            [
                _quoted(each.node),
                f"{each.value:.6g}" if isinstance(each.value, float) else printable(each.value, 30),
                *map(printable, (each.unit, each.status, each.path)),
            ]
            for each in group
        ]
        print_table(["Node", "Value", "Unit", "Status", "Path"], rows, left=("Unit", "Status", "Path"))
    if not complete:
        print("The server has more than is shown. Narrow the list with --match.")
    elif not variables:
        raise HeliowatchError(f"The server shows no variable{' that matches' if match else ''}.")


async def show_topics(settings: MqttSource, match: str, seconds: float) -> None:
    clock, last = Clock(), dict[str, Message]()
    async with subscriber(settings, clock) as broker:
        if await broker.subscribe(["#"]):
            raise HeliowatchError("The broker does not let this user listen to every topic.")
        end = clock.now() + seconds
        while clock.now() < end:
            for message in (await broker.collect(0.1))[0]:
                if match.casefold() in message.topic.casefold() and (message.topic in last or len(last) < _MOST_LISTED):
                    last[message.topic] = message
    if not last:
        raise HeliowatchError(
            f"No message{' that matches' if match else ''} came in {seconds:g} s. Try a longer --wait."
        )
    rows = [
        [_quoted(topic), "retained" if each.retained else "live", printable(each.payload.decode(errors="replace"), 100)]
        for topic, each in sorted(last.items())
    ]
    print_table(["Topic", "Message", "Payload"], rows, left=("Message", "Payload"))
    if len(last) == _MOST_LISTED:
        print("The broker may have more than is shown. Narrow the list with --match.")


async def show_register(settings: ModbusSource, table: Table, address: int) -> None:
    """Reads as many of the four registers of the widest type as the device has."""
    async with modbus.connected(settings) as device:
        for count in (count for count in (4, 2, 1) if address + count <= 65_536):
            try:
                words = await device.read(table, address, count)
                break
            except modbus.Refused as refusal:
                if count == 1:
                    raise HeliowatchError(f"{refusal} for {table} {address}.{modbus.address_hint(address)}") from None
    print(f"{table.capitalize()} registers from {address}: {' '.join(f'{word:04X}' for word in words)}\n")
    rows = []
    for name in get_args(NumberType):
        if word_count(name) <= len(words):
            numbers = [decode(words[: word_count(name)], name, order) for order in BYTE_ORDERS]
            rows.append([name, *(f"{each:.7g}" if isinstance(each, float) else str(each) for each in numbers)])
    print_table(["Type", *BYTE_ORDERS], rows)


def _quoted(text: str) -> str:
    """As it is pasted into a plant file."""
    return printable(json.dumps(text, ensure_ascii=False))
