"""The default alarms on the simulator's data, fed to the real worker as it would come."""

import math

import pytest

from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.recording import Series
from heliowatch.plant.loading import load_example
from heliowatch.plant.sights import sights_of
from heliowatch.storage import frames
from heliowatch.storage.recordings import write_tags
from heliowatch.worker import computing
from heliowatch.worker.alarming import evaluate_once
from heliowatch.worker.worker import assess_once
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.faults import HotSpot
from heliowatch_simulators.simulation import Simulation
from heliowatch_simulators.trough_simulation import TroughSimulation
from tests.support.alarms import alarms_of, happenings
from tests.support.history import PLANT, fetch, register
from tests.support.recordings import T0, catch_up, changed

pytestmark = pytest.mark.parametrize("backend", ["embedded"])


class Rig:
    def __init__(self, engine, stored, clock, simulation):
        self.engine, self.stored, self.clock, self.simulation = engine, stored, clock, simulation

    async def feed(self, seconds, camera=True):
        run = history.record(self.simulation, self.simulation.time + seconds, 2, 10)
        sights = sights_of(self.stored.plant) if run.views else {}
        new = [reduce_view(sights[name], *frame) for name, view in run.views.items() for frame in view.items()]
        async with self.engine.begin() as connection:
            await write_tags(connection, self.stored, {name: Series.of(run.time, v) for name, v in run.tags.items()})
            await frames.write(connection, self.stored.id, new if camera else [])
        self.clock.time = self.simulation.time

    async def run(self, seconds, step_s=20, camera=True):
        for _ in range(seconds // step_s):
            await self.feed(step_s, camera)
            async with self.engine.begin() as connection:
                await computing.live_seconds(connection, self.stored.id)
            await assess_once(self.engine)
            await evaluate_once(self.engine, self.clock)


def day(programme, dni_w_m2):
    """At the programme's first level."""
    return lambda time: programme.conditions(programme.ramp_s, dni_w_m2(time - T0), 20.0, 3.0)


def cloud_then_dusk(seconds):
    cloud = 1 - 0.9 * math.sin(math.pi * (seconds - 60) / 120) ** 2 if 60 < seconds < 180 else 1
    return 900 * cloud * min(max((320 - seconds) / 60, 0), 1)


async def test_running_near_a_limit_a_cloud_and_a_night_raise_nothing(engine, stored, plant, clock, api):
    rig = Rig(engine, stored, clock, Simulation(plant, day(scenarios.Programme(520, 560, (300,)), cloud_then_dusk), T0))
    await rig.run(60)
    assert (await alarms_of(api))["wall_temperature"]["present"]["evidence"]["standing"] == "near"
    await rig.run(280)
    await rig.run(120, camera=False)
    assert await happenings(api) == []


async def test_a_hot_spot_is_placed_and_outlasts_its_camera_and_a_recomputation(engine, stored, plant, clock, api):
    rig = Rig(engine, stored, clock, Simulation(plant, day(scenarios.COLD, lambda seconds: 900), T0))
    await rig.run(60)
    rig.simulation.inject(HotSpot(3, 1.6, 2e6), duration_s=60)
    await rig.run(60)
    alarm = (await alarms_of(api))["wall_temperature"]
    evidence = alarm["cause"]["evidence"]
    assert (alarm["state"], alarm["priority"], evidence["standing"]) == ("unacknowledged", "high", "surely_passed")
    assert (evidence["panel"], evidence["y_m"]) == (3, pytest.approx(1.6, abs=0.15))

    await rig.run(140, camera=False)
    await api.post(f"{PLANT}/alarms/camera_stale/acknowledgement", json={"occurrence": 1})
    alarms = await alarms_of(api)
    assert (alarms["camera_stale"]["state"], alarms["wall_temperature"]["state"]) == ("acknowledged", "unacknowledged")
    await rig.run(60)
    assert (await alarms_of(api))["wall_temperature"]["state"] == "returned_unacknowledged"

    before = await happenings(api)
    rig.stored = await register(engine, changed(plant, receiver={"emittance": 0.82}))
    await catch_up(engine)
    while await assess_once(engine):
        await evaluate_once(engine, clock)
        clock.time += 1
    await rig.run(40)
    assert (await fetch(api, ""))["revision"] == 2
    assert await happenings(api) == before


async def test_a_trough_has_the_alarms_that_apply_to_it(engine, clock, api):
    plant = changed(load_example("trough_field"), alarms={"added": {"much": {"kpi": "thermal_power", "above": 1e6}}})
    rig = Rig(engine, await register(engine, plant), clock, TroughSimulation(plant, T0))
    await rig.feed(120)
    await rig.run(40)
    listing = await fetch(api, f"/api/v1/plants/{plant.id}/alarms")
    states = {alarm["name"]: (alarm["state"], alarm["present"]["known"]) for alarm in listing["items"]}
    assert states == {
        "much": ("unacknowledged", True),
        "results_stale": ("normal", True),
        "signal_lost": ("normal", True),
    }
