"""The server for each protocol.

async with SERVERS["modbus"](0, {"flow": 5.0}, time.time()) as server:  # port 0 picks a free one
    table = server.source()  # for a plant file
    await server.publish({"flow": 6.0}, time.time())
    async with server.suffering(Fault.STALL):  # or inject and clear
        ...
"""

from collections.abc import Iterator, Mapping
from importlib import import_module

from heliowatch_simulators.plant_server import PlantServer

_CLASSES = {"opcua": "OpcUaServer", "modbus": "ModbusServer", "mqtt": "MqttServer"}


class _Servers(Mapping[str, type[PlantServer]]):
    """Loads a protocol's library only when its server is asked for. That of OPC UA takes about a second."""

    def __getitem__(self, protocol: str) -> type[PlantServer]:
        name = _CLASSES[protocol]
        server: type[PlantServer] = getattr(import_module(f"heliowatch_simulators.{protocol}_server"), name)
        return server

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


SERVERS = _Servers()
