"""The driver for each kind of source."""

from heliowatch.acquisition.driver import Driver
from heliowatch.acquisition.frame_folder import FrameFolderDriver
from heliowatch.acquisition.modbus import ModbusDriver
from heliowatch.acquisition.mqtt import MqttDriver
from heliowatch.acquisition.opcua import OpcUaDriver
from heliowatch.clock import Clock
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.plant.sources import ModbusSource, MqttSource, OpcUaSource, SourceSettings


def make_driver(plant: Plant, settings: SourceSettings, clock: Clock) -> Driver:
    if isinstance(settings, OpcUaSource):
        return OpcUaDriver(settings, plant.tags, clock)
    if isinstance(settings, ModbusSource):
        return ModbusDriver(settings, plant.tags, clock)
    if isinstance(settings, MqttSource):
        return MqttDriver(settings, plant.tags, plant.site.timezone, clock)
    return FrameFolderDriver(settings, sight_named(plant, settings.camera or SOLE_CAMERA), plant.site.timezone, clock)
