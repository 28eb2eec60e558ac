"""The margins when an instrument misses the place that matters."""

import numpy as np
import pytest

from heliowatch.analysis.health.assessing import assess
from heliowatch.analysis.health.results import SATURATED
from heliowatch.plant.loading import load_example
from heliowatch_simulators import history, optics
from heliowatch_simulators.simulation import Simulation
from tests.support.health import constant, evidence, run, with_tags
from tests.support.recordings import T0, changed

NO_RADIOMETERS = {f"flux_{n}": None for n in range(1, 9)}


@pytest.fixture(scope="module")
def steep(plant):
    return run(plant, constant(300, 290, 500), 200, 30)


@pytest.fixture(scope="module")
def spotted(plant):
    simulation = Simulation(plant, constant(300), T0, biased=False)
    simulation.inject(optics.HotSpot(3, 1.6, 9e5))
    return history.record(simulation, T0 + 70, 1, 30)


@pytest.fixture(scope="module")
def cylinder():
    plant = load_example("solar_two")
    return plant, run(plant, constant(380, 290, 560), 70, 30)[1]


def health(plant, recorded, frames=None):
    return assess(plant, evidence(plant, recorded, frames=frames))[0]


@pytest.mark.parametrize("stated", [False, True], ids=["within the range", "at its top"])
def test_a_saturated_camera_can_show_a_limit_passed_but_not_kept(plant, spotted, stated):
    top_c = max(frame.max() for frame in spotted.frames.values()) - 70
    plant = changed(plant, camera={"range_c": [0, top_c if stated else 1000]}, limits={"max_wall_c": top_c})
    margins = health(plant, spotted, {time: np.minimum(f, top_c) for time, f in spotted.frames.items()}).margins
    wall, film = margins["wall_temperature"], margins["film_temperature"]
    assert (wall.reading.value > top_c, wall.panel, wall.caveats) == (True, 3, (SATURATED,))
    assert (film.reading.value, film.reading.reason) == (None, SATURATED)


def test_dead_pixels_are_not_saturation(plant, steep):
    frames = {time: pixels.copy() for time, pixels in steep[1].frames.items()}
    for pixels in frames.values():
        pixels[40:42, 20] = pixels[10, 3] = 9999
    wall = health(changed(plant, camera={"range_c": [0, 550]}), steep[1], frames).margins["wall_temperature"]
    assert (wall.reading.value < 550, wall.caveats) == (True, ())


def test_a_hidden_stripe_makes_no_false_peak(plant, steep):
    simulation, recorded = steep
    frames = {time: pixels.copy() for time, pixels in recorded.frames.items()}
    for pixels in frames.values():
        pixels[:, 8:12] = 20
    peak = health(plant, recorded, frames).margins["peak_flux"].reading
    assert peak.value == pytest.approx(simulation.flux_w_m2.max(), rel=0.03)


def test_a_wall_thermocouple_sets_the_margin_and_is_missed_when_lost(plant, steep):
    tags = {"a": {"role": "t_wall", "unit": "degC", "position_m": [0.2, 1.5]}, "b": {"role": "t_wall", "unit": "degC"}}
    plant = changed(plant, camera=None, tags=tags, uncertainty={"wall_temperature_k": 25})
    hot, lost = (health(plant, with_tags(steep[1], a=a, b=450), {}).margins["wall_temperature"] for a in (680, np.nan))
    assert (hot.reading.value, hot.reading.u, hot.panel, hot.y_m) == pytest.approx((680, 25, 3, 1.5))
    assert (hot.caveats, lost.caveats) == ((), ("It goes without a.",))


def test_a_lost_radiometer_is_a_caveat_only_for_its_own_map(plant, steep):
    recorded = with_tags(steep[1], flux_3=np.nan)
    found = [health(plant, recorded, frames).margins["peak_flux"].caveats for frames in (None, {})]
    assert found == [(), ("It goes without flux_3.",)]


def test_a_pump_that_trips_in_the_sun_is_not_idle_without_radiometers(plant, steep):
    tripped, bare = with_tags(steep[1], flow=0), changed(plant, tags=NO_RADIOMETERS)
    assert health(bare, tripped).idle
    assert not health(bare, tripped, {time: pixels + 250 for time, pixels in tripped.frames.items()}).idle
    assert not health(changed(bare, camera=None), tripped, {}).idle


@pytest.mark.parametrize("flow", [30, np.nan])
def test_one_path_that_freezes_is_not_lost_in_the_mixture(cylinder, flow):
    plant, recorded = cylinder
    cold = with_tags(recorded, flow_east_west=flow, t_out_east_west_1=245, t_out_east_west_2=245)
    assert health(plant, cold).margins["freezing"].reading.value == pytest.approx(245)


@pytest.mark.parametrize("outlet_c", [100, np.nan])
def test_a_shut_path_is_told_whatever_its_thermocouples_read(cylinder, outlet_c):
    plant, recorded = cylinder
    shut = with_tags(recorded, flow_east_west=0, t_out_east_west_1=outlet_c, t_out_east_west_2=outlet_c)
    margins = health(plant, shut).margins
    assert (margins["reynolds"].reading.value, margins["reynolds"].panel) == (0, 12)
    assert margins["freezing"].reading.value == pytest.approx(290, abs=1)
    assert "shut" in margins["film_temperature"].reading.reason
    assert "crown may be hotter" in margins["wall_temperature"].caveats[0]
