from dataclasses import replace

import numpy as np
import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import load_example
from heliowatch_simulators import optics, scenarios
from heliowatch_simulators.faults import HotSpot
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0

DESIGN = scenarios.Conditions(dni_w_m2=900, ambient_c=20, wind_m_s=1, flux_w_m2=400e3, t_in_c=290, t_out_c=565)


@pytest.fixture(scope="module")
def solar_two():
    return load_example("solar_two")


def steady(plant, **options):
    conditions = DESIGN if plant.id == "solar_two" else replace(DESIGN, t_out_c=340)
    return Simulation(plant, lambda time: conditions, T0, biased=False, **options)


def peak(cells):
    return tuple(int(index) for index in np.unravel_index(cells.argmax(), cells.shape))


def test_each_path_holds_its_outlet_and_the_energy_balance_closes(solar_two):
    simulation = steady(solar_two, shape=optics.OFF_CENTRE)
    truth, flows = simulation.truth, simulation.flows_kg_s
    assert simulation.receiver.outlets_k - 273.15 == pytest.approx([565, 565], abs=0.2)
    assert truth.incident_w == pytest.approx(400e3 * np.pi * 5.1 * 6.2)
    assert truth.delivered_w + truth.loss_w == pytest.approx(0.95 * truth.incident_w, rel=5e-4)
    # Zavoico 2001 gives 417,046 J/kg from 290 to 565 degC.
    assert flows.sum() == pytest.approx(truth.delivered_w / 417_046, rel=1e-3)
    first_path = simulation.flux_w_m2[:, np.array(solar_two.tubes.paths["east_west"]) - 1].sum()
    assert flows[0] / flows.sum() == pytest.approx(first_path / simulation.flux_w_m2.sum(), abs=0.005)
    assert abs(flows[0] - flows[1]) > 0.3


def test_the_salt_warms_along_each_route_through_its_crossover(solar_two):
    simulation = steady(solar_two)
    assert peak(simulation.flux_w_m2)[1] + 1 == 12  # the panel just east of north
    for route in solar_two.tubes.routes.values():
        salt_k = [simulation.receiver.salt_k[:: -1 if step.upward else 1, step.panel - 1] for step in route]
        assert (np.diff(np.concatenate(salt_k)) > 0).all()


def test_the_shapes_peak_where_they_are_said_to(plant):
    assert peak(steady(plant, shape=optics.OFF_CENTRE).flux_w_m2) == (7, 6)
    twin = steady(plant, shape=optics.TWIN_PEAK).flux_w_m2
    assert (peak(twin), peak(twin[:8])) == ((15, 1), (6, 6))
    assert twin.mean() == pytest.approx(400e3)


@pytest.mark.parametrize(("example", "panel", "height_m"), [("hpms2", 3, 1.65), ("solar_two", 1, 1.5)])
def test_a_hot_spot_comes_and_goes_in_the_frames_at_its_place(example, panel, height_m):
    plant = load_example(example)
    simulation = steady(plant)
    simulation.inject(HotSpot(panel, height_m), T0 + 10, duration_s=20)
    before, warmer = simulation.read_frame(), {}
    for seconds in (10, 30, 400):
        simulation.advance_to(T0 + seconds)
        warmer[seconds] = simulation.read_frame() - before
    (row, column), (rows, columns) = peak(warmer[30]), before.shape
    assert column * plant.tubes.panels // columns + 1 == panel
    assert (1 - (row + 0.5) / rows) * plant.receiver.height_m == pytest.approx(height_m, abs=0.15)
    assert max(np.abs(warmer[10]).max(), np.abs(warmer[400]).max()) < 5 < 80 < warmer[30].max()


def test_a_hot_spot_reaches_across_the_seam_of_a_cylinder(solar_two):
    simulation = steady(solar_two)
    before = simulation.flux_w_m2
    simulation.inject(HotSpot(1, 3.0))
    simulation.advance_to(T0 + 1e-6)  # a step so short that hardly any salt moves
    added = simulation.flux_w_m2 - before
    assert added[:, -1].max() == pytest.approx(added[:, 1].max())
    assert added[:, -1].max() > 100e3
    assert simulation.receiver.t_out_k - 273.15 == pytest.approx(565, abs=0.2)


@pytest.mark.parametrize("spot", [HotSpot(0, 1), HotSpot(9, 1), HotSpot(1, 2.3), HotSpot(1, 1, 4e6)])
def test_a_hot_spot_must_be_on_the_face_and_possible(plant, spot):
    with pytest.raises(HeliowatchError, match="A hot spot"):
        steady(plant).inject(spot)


@pytest.mark.parametrize(
    ("example", "hours"),
    [("hpms2", [(-32.5, -31), (-27, -26), (-21, -19.5), (0, 1)]), ("solar_two", [(-21, -19.5), (-8.5, -7), (0, 1)])],
)
def test_dawn_noon_clouds_and_dusk_stay_within_the_limits(example, hours):
    plant = load_example(example)
    limits = plant.limits
    for first, last in hours:
        simulation = Simulation(plant, scenarios.demo(T0, example), T0 + first * 3600)
        receiver = simulation.receiver
        while simulation.time < T0 + last * 3600:
            simulation.advance_to(simulation.time + 10)
            assert receiver.wall_k.max() - 273.15 < limits.max_wall_c
            assert receiver.film_k.max() - 273.15 < limits.max_film_c
            assert receiver.salt_k.min() - 273.15 > (limits.min_salt_c or 260)
            assert receiver.reynolds.min() > limits.min_reynolds
            assert simulation.flux_w_m2.max() / 1e3 < (limits.max_flux_kw_m2 or 800)
