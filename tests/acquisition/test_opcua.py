"""Faults of real OPC UA servers, against a real server on loopback."""

import asyncio
import contextlib
import time

import numpy as np
import pytest
from asyncua import ua

from heliowatch.acquisition.supervisor import run_acquisition
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.sources import OpcUaSource
from heliowatch.storage import samples, sources
from heliowatch.storage.embedded import free_port
from heliowatch_simulators.opcua_server import NAMESPACE, tag_server
from tests.support.clocks import eventually, running

VALUES = {"flow": 5.0, "dni": 900.0}


class Monitor:
    def __init__(self, engine, stored):
        self.engine, self.stored, self.port = engine, stored, free_port()

    def acquiring(self, max_unchanged_s=None, **settings):
        source = OpcUaSource(
            protocol="opcua",
            url=f"opc.tcp://127.0.0.1:{self.port}",
            namespace=NAMESPACE,
            nodes={name: f"s={name}" for name in VALUES},
            **{"period_s": 0.05} | settings,
        )
        tags = {n: t.model_copy(update={"max_unchanged_s": max_unchanged_s}) for n, t in self.stored.plant.tags.items()}
        plant = self.stored.plant.model_copy(update={"sources": {"plc": source}, "tags": tags})
        return running(run_acquisition(self.engine, plant, Clock()))

    async def series(self, name):
        tag_id = self.stored.tag_ids[name]
        async with self.engine.connect() as connection:
            return (await samples.read(connection, [tag_id], 0, time.time() + 86_400))[tag_id]

    async def sees(self, name, expected):
        """Waits for a new sample with that value or quality."""
        before = len((await self.series(name)).time)

        async def arrived():
            series = await self.series(name)
            column = series.quality if isinstance(expected, Quality) else series.value
            return len(column) > before and column[-1] == expected

        await eventually(arrived)

    async def reports(self, connected, words):
        async def reported():
            async with self.engine.connect() as connection:
                states = await sources.states(connection, self.stored.id, time.time())
            return states and states[0].connected == connected and words in (states[0].problem or "")

        await eventually(reported)


@pytest.fixture
def monitor(engine, stored):
    return Monitor(engine, stored)


@pytest.fixture
async def plc(monitor):
    async with tag_server(monitor.port, VALUES, time.time()) as server:
        yield server


def node(plc, name):
    return ua.NodeId(name, plc.namespace)


async def test_a_server_that_starts_late_and_restarts(monitor):
    async with monitor.acquiring():
        await monitor.reports(False, "No connection")
        async with tag_server(monitor.port, VALUES, time.time()):
            await monitor.sees("flow", 5)
        await monitor.reports(False, "No connection")
        async with tag_server(monitor.port, {"flow": 6.0}, time.time()):
            await monitor.sees("flow", 6)
    series = await monitor.series("flow")
    assert series.quality[np.argmax(series.value == 6) - 1] == Quality.LINK_DOWN


async def test_with_a_clock_a_little_ahead_a_fault_still_ends_the_last_value(monitor):
    async with monitor.acquiring(max_skew_s=600):
        async with tag_server(monitor.port, VALUES, time.time() + 500) as plc:
            await monitor.sees("dni", 900)
            await plc.remove("dni")
            await monitor.sees("dni", Quality.UNKNOWN_ADDRESS)
        await monitor.reports(False, "No connection")
    assert (await monitor.series("flow")).quality[-1] == Quality.LINK_DOWN


async def test_a_namespace_that_shifts_never_gives_another_nodes_value(monitor, plc):
    async with monitor.acquiring():
        await monitor.sees("flow", 5)
        names = await plc.server.get_namespace_array()
        await plc.server.nodes.namespace_array.write_value([*names[:-1], "urn:other", NAMESPACE])
        await plc.publish({"flow": 666.0}, time.time())
        await monitor.sees("flow", Quality.UNKNOWN_ADDRESS)
        await plc.server.nodes.objects.add_variable(ua.NodeId("flow", plc.namespace + 1), "flow", 7.0)
        await monitor.sees("flow", 7)
    assert 666 not in (await monitor.series("flow")).value


async def test_a_link_that_stalls_without_closing(monitor, plc):
    flowing = asyncio.Event()
    flowing.set()

    async def pipe(reader, writer):
        with contextlib.suppress(ConnectionError), contextlib.closing(writer):
            while data := await reader.read(65_536):
                await flowing.wait()
                writer.write(data)

    async def relay(reader, writer):
        from_plc, to_plc = await asyncio.open_connection("127.0.0.1", plc_port)
        await asyncio.gather(pipe(reader, to_plc), pipe(from_plc, writer))

    plc_port, monitor.port = monitor.port, free_port()
    async with await asyncio.start_server(relay, "127.0.0.1", monitor.port), monitor.acquiring(timeout_s=1):
        await monitor.sees("flow", 5)
        flowing.clear()
        await monitor.reports(False, "No connection")
        assert (await monitor.series("flow")).quality[-1] == Quality.LINK_DOWN
        flowing.set()
        await monitor.sees("flow", 5)
        await monitor.reports(True, "")


async def test_a_node_that_vanishes_and_comes_back_affects_only_its_tag(monitor, plc):
    async with monitor.acquiring():
        await monitor.sees("dni", 900)
        await plc.server.delete_nodes([plc.server.get_node(node(plc, "dni"))])
        await monitor.sees("dni", Quality.UNKNOWN_ADDRESS)
        await monitor.reports(True, "no node for dni")
        await plc.server.nodes.objects.add_variable(node(plc, "dni"), "dni", 850.0)
        await monitor.sees("dni", 850)
    assert set((await monitor.series("flow")).quality) == {Quality.GOOD}


async def test_bad_status_and_values_that_are_no_numbers(monitor, plc):
    async with monitor.acquiring():
        bad = ua.DataValue(ua.Variant(5.0), ua.StatusCode(ua.StatusCodes.UncertainLastUsableValue))
        await plc.server.write_attribute_value(node(plc, "flow"), bad)
        await plc.publish({"dni": float("nan")}, time.time())
        await monitor.sees("flow", Quality.BAD)
        await monitor.sees("dni", Quality.NOT_A_NUMBER)


async def test_a_constant_that_was_written_once_stays_good(monitor, plc):
    await plc.publish(VALUES, time.time() - 86_400)
    async with monitor.acquiring():
        for _ in range(3):
            await monitor.sees("flow", 5)
        await monitor.reports(True, "")
    assert (await monitor.series("flow")).time.min() > time.time() - 120


async def test_a_tag_that_should_move_is_dead_when_it_does_not(monitor, plc):
    async with monitor.acquiring(max_unchanged_s=0.5):
        await plc.publish({"flow": 6.0, "dni": 0.0}, time.time())
        await monitor.sees("flow", Quality.FROZEN)
        await monitor.sees("dni", 0)
        await plc.publish({"flow": 6.0}, time.time())
        await eventually(lambda: revived(monitor))


async def revived(monitor):
    quality = (await monitor.series("flow")).quality
    return Quality.GOOD in quality[np.argmax(quality == Quality.FROZEN) :]


@pytest.mark.parametrize(("skew_s", "words"), [(7200, "2.0 h ahead"), (-7200, "2.0 h behind")])
async def test_a_clock_that_is_hours_off_is_flagged_and_not_used(monitor, plc, skew_s, words):
    async with monitor.acquiring():
        await monitor.sees("flow", 5)
        await plc.publish({"flow": 6.0}, time.time() + skew_s)
        await monitor.sees("flow", 6)
        await monitor.reports(True, words)
    assert np.abs((await monitor.series("flow")).time - time.time()).max() < 120


@pytest.mark.parametrize(("clock", "uses_stamp"), [("source", True), ("receive", False)])
async def test_the_clock_is_chosen_per_source(monitor, plc, clock, uses_stamp):
    stamp = round(time.time()) - 100.25
    await plc.publish(VALUES, stamp)
    async with monitor.acquiring(clock=clock, max_skew_s=600):
        await monitor.sees("flow", 5)
    assert ((await monitor.series("flow")).time[0] == stamp) == uses_stamp


async def test_an_empty_timestamp_falls_back_to_the_receive_time(monitor, plc):
    plc.server.set_attribute_value_callback(node(plc, "flow"), lambda *_: ua.DataValue(ua.Variant(8.0)))
    async with monitor.acquiring():
        await monitor.sees("flow", 8)
    assert np.abs((await monitor.series("flow")).time - time.time()).max() < 120
