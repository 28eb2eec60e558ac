"""The driver for each kind of source."""

import importlib

from heliowatch.acquisition.driver import Driver
from heliowatch.clock import Clock
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from heliowatch.plant.sources import ModbusSource, MqttSource, OpcUaSource, SourceSettings


def load_drivers(plant: Plant) -> None:
    """Ahead of their use, so that a standby loses no time when it takes over. A module has its protocol's name."""
    for settings in plant.sources.values():
        importlib.import_module(f"heliowatch.acquisition.{settings.protocol}")


def make_driver(plant: Plant, settings: SourceSettings, clock: Clock) -> Driver:
    """A protocol's library is slow to load, so it is loaded only for a plant that uses it."""
    if isinstance(settings, OpcUaSource):
        from heliowatch.acquisition.opcua import OpcUaDriver

        return OpcUaDriver(settings, plant.tags, clock)
    if isinstance(settings, ModbusSource):
        from heliowatch.acquisition.modbus import ModbusDriver

        return ModbusDriver(settings, plant.tags, clock)
    if isinstance(settings, MqttSource):
        from heliowatch.acquisition.mqtt import MqttDriver

        return MqttDriver(settings, plant.tags, plant.site.timezone, clock)
    from heliowatch.acquisition.frame_folder import FrameFolderDriver

    return FrameFolderDriver(settings, sight_named(plant, settings.camera or SOLE_CAMERA), plant.site.timezone, clock)
