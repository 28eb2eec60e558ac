import asyncio

import numpy as np
import pytest

from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import load_example
from heliowatch_simulators.examples import simulation_of
from heliowatch_simulators.faults import Episode, Fault, HotSpot
from heliowatch_simulators.live import run_live
from heliowatch_simulators.orders import Orders
from heliowatch_simulators.servers import SERVERS
from tests.support.clocks import eventually, running
from tests.support.recordings import T0


@pytest.mark.parametrize("example", ["hpms2", "solar_two", "trough_field"])
async def test_an_example_reads_its_tags_where_its_simulator_serves_them(example):
    plant = load_example(example)
    readings, source = simulation_of(plant, T0, T0, None).read_tags(), plant.sources["plc"]
    served = SERVERS[source.protocol](0, readings, T0).source()
    assert type(source).model_validate(served | {"url": source.url}) == source
    assert all(tag.plausible[0] <= readings[name] <= tag.plausible[1] for name, tag in plant.tags.items())


def test_a_hot_spot_is_read_from_its_flags():
    assert Episode.parse("hot-spot:30:10", "3:1.6:500") == Episode(Fault.HOT_SPOT, 30, 10, HotSpot(3, 1.6, 500e3))
    with pytest.raises(HeliowatchError, match="PANEL:HEIGHT"):
        Episode.parse("hot-spot", "3:nan")


async def test_an_order_from_outside_puts_a_hot_spot_in_the_right_cameras_folder(tmp_path):
    said, now, orders = [], Clock().now(), Orders(tmp_path, "solar_two")
    simulation = simulation_of(load_example("solar_two"), now, now, None)

    def newest(camera):
        return np.load(max((tmp_path / camera).glob("[0-9]*.npy")))

    async with running(run_live(simulation, Clock(), 0, tmp_path, 0.1, 0.5, protocol="modbus", announce=said.append)):
        await eventually(lambda: said)
        for refused, words in ((("hot-spot", "25:1"), "panel from 1 to 24"), (("flood",), "cannot happen over modbus")):
            with pytest.raises(HeliowatchError, match=words):
                await asyncio.to_thread(orders.give, *refused)
        assert (await asyncio.to_thread(orders.give, "hot-spot", "18:1.5:2000")).duration_s == 300
        await eventually(lambda: newest("west").max() > 680)
        assert said[1:] == ["The fault hot-spot begins."]
        assert newest("east").max() < 650
        # Panel 18 spans the bearings 285 to 270, so from the west it is just left of the middle.
        row, column = np.unravel_index(newest("west").argmax(), (40, 48))
        assert (row in (29, 30, 31), 18 <= column < 24) == (True, True)
    with pytest.raises(HeliowatchError, match="No simulator of solar_two is running"):
        orders.give("hot-spot")


def test_an_order_that_nobody_takes_is_withdrawn(tmp_path):
    orders = Orders(tmp_path, "hpms2")
    with orders.taking():
        with pytest.raises(HeliowatchError, match="No simulator"):
            orders.give("stall", patience_s=0)
        orders.take(pytest.fail)
