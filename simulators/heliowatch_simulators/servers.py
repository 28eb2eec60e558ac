"""The server for each protocol.

async with SERVERS["modbus"](0, {"flow": 5.0}, time.time()) as server:  # port 0 picks a free one
    table = server.source()  # for a plant file
    await server.publish({"flow": 6.0}, time.time())
    async with server.suffering(Fault.STALL):  # or inject and clear
        ...
"""

from heliowatch_simulators.modbus_server import ModbusServer
from heliowatch_simulators.mqtt_server import MqttServer
from heliowatch_simulators.opcua_server import OpcUaServer
from heliowatch_simulators.plant_server import PlantServer

SERVERS: dict[str, type[PlantServer]] = {"opcua": OpcUaServer, "modbus": ModbusServer, "mqtt": MqttServer}
