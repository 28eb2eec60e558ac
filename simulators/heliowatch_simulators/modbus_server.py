"""Serves tags from a real Modbus TCP server on loopback: a float32 each from address 0, in both tables."""

import asyncio
import contextlib
import struct
from collections.abc import AsyncIterator, Mapping
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from heliowatch_simulators.faults import Fault
from heliowatch_simulators.link import LOOPBACK
from heliowatch_simulators.plant_server import EVERY_PROTOCOL, PlantServer


class ModbusServer(PlantServer):
    protocol = "modbus"
    # The standard port, 502, needs root.
    usual_port = 5020
    possible_faults = EVERY_PROTOCOL | {Fault.BYTE_ORDER, Fault.LATE_REPLY}
    # Longer than a source's default time-out.
    lateness_s = 5.0

    def source(self) -> dict[str, Any]:
        return {
            "protocol": self.protocol,
            "url": f"modbus://{LOOPBACK}:{self.port}",
            "registers": {tag: {"address": 2 * place, "type": "float32"} for place, tag in enumerate(self.values)},
        }

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[int]:
        data = SimData(0, count=2 * len(self.values), datatype=DataType.REGISTERS, readonly=True)
        device = SimDevice(1, data, action=self._answer)
        server = ModbusTcpServer(device, address=(LOOPBACK, 0), trace_packet=self._on_the_wire)
        await server.serve_forever(background=True)
        try:
            yield server.transport.sockets[0].getsockname()[1]  # type: ignore[attr-defined]
        finally:
            await server.shutdown()  # type: ignore[no-untyped-call]

    async def _answer(
        self, function: int, start: int, address: int, count: int, registers: list[int], written: object
    ) -> ExcCodes | None:
        if Fault.LATE_REPLY in self.faults:
            await asyncio.sleep(self.lateness_s)
        for place, (tag, value) in enumerate(self.values.items()):
            if self._suffers(tag, Fault.MISSING_TAG) and address - 2 < 2 * place < address + count:
                return ExcCodes.ILLEGAL_ADDRESS
            words = struct.unpack(">2H", b"\xff" * 4 if self._suffers(tag, Fault.GARBAGE) else struct.pack(">f", value))
            registers[2 * place : 2 * place + 2] = words[::-1] if Fault.BYTE_ORDER in self.faults else words
        return None

    def _on_the_wire(self, sending: bool, packet: bytes) -> bytes:
        return b"\0\0" + packet[2:] if sending and Fault.LATE_REPLY in self.faults else packet

    async def _send(self, values: Mapping[str, float]) -> None:
        """Modbus sends nothing unasked."""

    async def _apply(self, fault: Fault, *, on: bool) -> None:
        """Each answer looks at the faults."""
