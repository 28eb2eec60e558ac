"""A driver at work against a real server, with a sink that remembers what it is given."""

import asyncio
import contextlib
import time

from pydantic import TypeAdapter

from heliowatch.acquisition.drivers import make_driver
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.sources import SourceSettings
from heliowatch_simulators.mqtt_server import find_mosquitto
from heliowatch_simulators.servers import SERVERS
from tests.conftest import lacking
from tests.support.clocks import eventually, running

VALUES = {"flow": 5.0, "t_amb": 21.5, "dni": 900.0}


def serving(protocol, values=VALUES, guard=None):
    if protocol == "mqtt" and not find_mosquitto():
        lacking("Mosquitto")
    return SERVERS[protocol](0, values, time.time(), guard)


class Listener:
    def __init__(self):
        self.taken, self.errors, self.problem, self.up = [], [], "", False

    def samples(self, samples):
        self.taken += samples

    def alive(self, problem=None):
        self.up, self.problem = True, problem or ""

    def of(self, tag):
        return [sample for sample in self.taken if sample.tag == tag]

    def values(self, tag):
        return [sample.value for sample in self.of(tag) if sample.quality is Quality.GOOD]

    async def sees(self, tag, expected):
        """Waits for a new sample with that value or quality, and returns it."""
        before, key = len(self.of(tag)), "quality" if isinstance(expected, Quality) else "value"
        return await eventually(lambda: next((s for s in self.of(tag)[before:] if getattr(s, key) == expected), None))

    async def reports(self, words):
        await eventually(lambda: words in self.problem)

    async def fails(self):
        before = len(self.errors)
        await eventually(lambda: len(self.errors) > before)
        return self.errors[-1]

    async def _supervise(self, driver):
        while True:
            try:
                await driver.run(self)
            except Exception as error:
                self.up = False
                self.errors.append(error)
            await asyncio.sleep(0.1)


@contextlib.asynccontextmanager
async def listening(plant, source, tag_settings=None, **settings):
    quick = {} if source["protocol"] == "mqtt" else {"period_s": 0.05}
    parsed = TypeAdapter(SourceSettings).validate_python(source | quick | settings)
    tags = {name: tag.model_copy(update=tag_settings) for name, tag in plant.tags.items()}
    listener = Listener()
    async with running(listener._supervise(make_driver(plant.model_copy(update={"tags": tags}), parsed, Clock()))):
        yield listener


def publishing(server):
    """Keeps sending `server.values`, as a plant would. A test changes them with `server.publish`."""

    async def repeat():
        while not asyncio.current_task().cancelling():
            await asyncio.shield(server.publish(server.values, time.time()))
            await asyncio.sleep(0.05)

    return running(repeat())
