"""Modbus against pymodbus's server on loopback."""

import contextlib

import numpy as np
import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from heliowatch.acquisition.byte_orders import OrderWatch
from heliowatch.analysis.recording import Quality
from heliowatch.plant.registers import Register, decode
from heliowatch_simulators.faults import Fault
from tests.support.sources import listening, serving


def words(text):
    return [int(word, 16) for word in text.split()]


# 123456.0 is 47F12000 in IEEE 754 single precision, and 40FE240000000000 in double.
@pytest.mark.parametrize(
    ("kind", "order", "wire", "number"),
    [
        ("float32", "ABCD", "47F1 2000", 123_456),
        ("float32", "CDAB", "2000 47F1", 123_456),
        ("float32", "BADC", "F147 0020", 123_456),
        ("float32", "DCBA", "0020 F147", 123_456),
        ("float64", "ABCD", "40FE 2400 0000 0000", 123_456),
        ("float64", "CDAB", "0000 0000 2400 40FE", 123_456),
        ("float64", "DCBA", "0000 0000 0024 FE40", 123_456),
        ("int16", "CDAB", "FFFE", -2),
        ("uint16", "BADC", "FEFF", 65_534),
        ("int32", "CDAB", "FFFE FFFF", -2),
        ("uint32", "ABCD", "8000 0001", 2**31 + 1),
        ("int64", "ABCD", "FFFF FFFF FFFF FFFE", -2),
        ("uint64", "BADC", "0100 0000 0000 0000", 2**48),
    ],
)
def test_types_and_byte_orders(kind, order, wire, number):
    assert decode(words(wire), kind, order) == number


@contextlib.asynccontextmanager
async def device(holding, inputs):
    """Gives a source's first keys, and a list that collects the requests as (function, address, count)."""
    requests = []

    def note(sending, pdu):
        if not sending:
            requests.append((pdu.function_code, pdu.address, pdu.count))
        return pdu

    bits = [SimData(0, values=False, datatype=DataType.BITS)]
    tables = [
        [SimData(address, values=words(text), datatype=DataType.REGISTERS) for address, text in table.items()]
        for table in (holding, inputs)
    ]
    server = ModbusTcpServer(SimDevice(7, (bits, bits, *tables)), address=("127.0.0.1", 0), trace_pdu=note)
    await server.serve_forever(background=True)
    try:
        url = f"modbus://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        yield {"protocol": "modbus", "url": url, "device_id": 7}, requests
    finally:
        await server.shutdown()


async def test_neighbours_are_read_together_from_both_tables_and_scaled(plant):
    registers = {
        "flow": {"address": 10, "type": "float32"},
        "t_amb": {"address": 12, "type": "int16", "scale": 0.1},
        "wind": {"address": 13, "type": "int16", "bad_values": [32767]},
        "t_in_1": {"address": 10, "type": "uint16", "table": "input", "scale": 0.5, "offset": -100},
        "dni": {"address": 11, "type": "uint32", "table": "input", "byte_order": "ABCD"},
    }
    async with (
        device({10: "0000 40A0 FF9C 7FFF"}, {10: "0320 0000 0384"}) as (source, requests),
        listening(plant, source, registers=registers, byte_order="CDAB") as monitor,
    ):
        await monitor.sees("dni", 900)
    assert {s.tag: s.value for s in monitor.taken} == {"flow": 5, "t_amb": -10, "wind": None, "t_in_1": 300, "dni": 900}
    assert monitor.of("wind")[0].quality is Quality.BAD
    assert set(requests) == {(3, 10, 4), (4, 10, 3)}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {(3, 0, 6), (3, 8, 2)}),
        ({"max_gap": 2}, {(3, 0, 10)}),
        ({"max_registers": 5}, {(3, 0, 4), (3, 4, 2), (3, 8, 2)}),
    ],
)
async def test_requests_keep_to_the_devices_limits_and_split_no_number(plant, settings, expected):
    addresses = {"flow": 0, "wind": 2, "t_amb": 4, "dni": 8}
    registers = {tag: {"address": address, "type": "float32"} for tag, address in addresses.items()}
    async with (
        device({0: "40A0 0000 " * 5}, {0: "0"}) as (source, requests),
        listening(plant, source, registers=registers, **settings) as monitor,
    ):
        await monitor.sees("dni", 5)
    assert set(requests) == expected


async def test_a_manuals_numbering_and_a_wrong_device_are_explained(plant):
    registers = {"flow": {"address": 40_001, "type": "int16"}}
    async with device({0: "5"}, {0: "5"}) as (source, _):
        async with listening(plant, source, registers=registers) as monitor:
            await monitor.reports("no register for flow. Addresses count from 0")
        async with listening(plant, source, registers=registers, device_id=1) as monitor:
            await monitor.reports("no answer from this device_id")
    assert monitor.values("flow") == []


async def test_the_wrong_byte_order_gives_no_value_and_the_right_one_is_named(plant):
    async with serving("modbus") as server, listening(plant, server.source()) as monitor:
        await monitor.sees("flow", 5)
        async with server.suffering(Fault.BYTE_ORDER):
            await monitor.sees("flow", Quality.NOT_A_NUMBER)
            await monitor.reports('byte_order = "CDAB"')
            async with listening(plant, server.source(), byte_order="CDAB") as corrected:
                await corrected.sees("flow", 5)
        await monitor.sees("flow", 5)
    assert set(monitor.values("flow")) == {5}


async def test_a_wrong_order_that_looks_right_by_chance_is_withheld_with_its_neighbours(plant):
    registers = {tag: {"address": 2 * n, "type": "float32"} for n, tag in enumerate(("flow", "dni", "wind"))}
    async with (
        device({0: "0000 40A0 0000 4461 4040 4000"}, {0: "0"}) as (source, _),  # as ABCD the last is 3.004
        listening(plant, source, registers=registers) as monitor,
    ):
        await monitor.reports("nonsense in flow, dni, wind")
    assert monitor.values("wind") == []


def watched(values, order):
    watch = OrderWatch(Register(address=0, type="float32"), order, (-1, 20))
    rows = np.array(values, ">f4").view(">u2").reshape(-1, 2).tolist()
    return [watch.see(row) or watch.better_order for row in rows]


@pytest.mark.parametrize("order", ["CDAB", "BADC", "DCBA"])
def test_once_noticed_a_wrong_order_stays_noticed_on_a_noisy_signal(order):
    assert all(watched(np.random.default_rng(0).normal(5, 0.02, 1000), order)[10:])


def test_a_filter_that_fades_to_nothing_is_not_taken_for_a_wrong_order():
    assert not any(watched([*(5 * 0.9 ** np.arange(1100)), 3, 4], "ABCD"))


async def test_a_late_reply_is_never_taken_for_the_next_requests(plant):
    async with serving("modbus") as server:
        server.lateness_s = 0.6
        source = server.source()
        del source["registers"]["t_amb"]  # leaves two requests of one size, whose replies look alike
        async with listening(plant, source, timeout_s=0.4) as monitor:
            await monitor.sees("dni", 900)
            connections = server.link.connections
            async with server.suffering(Fault.LATE_REPLY):
                for _ in range(3):
                    assert isinstance(await monitor.fails(), TimeoutError)
            await monitor.sees("dni", 900)
        assert server.link.connections >= connections + 3
    assert (set(monitor.values("flow")), set(monitor.values("dni"))) == ({5}, {900})
