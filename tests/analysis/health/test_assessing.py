"""Flux maps and margins from simulated instruments, against the simulator's truth."""

import numpy as np
import pytest

from heliowatch.analysis.health.assessing import assess
from heliowatch.analysis.health.results import Standing, standing
from heliowatch.analysis.health.snapshot import Snapshot
from heliowatch.analysis.kpis import Reading
from heliowatch.clock import to_datetime
from heliowatch.plant.loading import load_example
from heliowatch_simulators import history, optics
from heliowatch_simulators.scenarios import Conditions
from heliowatch_simulators.simulation import Simulation
from tests.support.health import constant, evidence, run, with_tags
from tests.support.recordings import T0, changed


@pytest.fixture(scope="module")
def centred(plant):
    return run(plant, constant(450))


def panel_of_peak(values, panels=8):
    return np.unravel_index(np.nanargmax(values), values.shape)[1] * panels // values.shape[1] + 1


@pytest.mark.parametrize("shape", [optics.OFF_CENTRE, optics.TWIN_PEAK], ids=["off-centre", "twin-peak"])
@pytest.mark.parametrize("conditions", [constant(450), constant(300, 550, 590)], ids=["cold", "hot"])
def test_the_ir_map_finds_the_peak(plant, shape, conditions):
    simulation, recorded = run(plant, conditions, shape=shape)
    found = Snapshot(plant, evidence(plant, recorded))
    ir, true = found.flux("ir"), simulation.flux_w_m2
    assert ir.peak.value == pytest.approx(true.max(), rel=0.05)
    assert panel_of_peak(ir.values_w_m2) == panel_of_peak(true) == found.health[0].margins["peak_flux"].panel
    assert (ir.peak.value, ir.mean.value) == pytest.approx((ir.values_w_m2.max(), ir.values_w_m2.mean()))
    assert abs(ir.mean.value - true.mean()) < 2 * ir.mean.u
    rows, columns = true.shape
    x_m, y_m = (np.arange(columns) + 0.5) / columns * 0.5888, (1 - (np.arange(rows) + 0.5) / rows) * 2.2
    centroid = true.sum(axis=0) @ x_m / true.sum(), true.sum(axis=1) @ y_m / true.sum()
    assert (ir.centroid_x_m, ir.centroid_y_m) == pytest.approx(centroid, abs=0.01)


@pytest.mark.parametrize("hot_spot", [None, optics.HotSpot(20, 4.0, 600e3), optics.HotSpot(1, 2.0, 900e3)])
def test_a_cylinder_with_four_cameras_and_two_paths(hot_spot):
    plant = load_example("solar_two")
    simulation = Simulation(plant, constant(380, 290, 560), T0, biased=False)
    if hot_spot:
        simulation.inject(hot_spot)
    simulation.advance_to(T0 + 600)
    found = Snapshot(plant, evidence(plant, history.record(simulation, T0 + 670, 1, 10)))
    true, ir = simulation.flux_w_m2, found.flux("ir")
    assert ir.peak.value == pytest.approx(true.max(), rel=0.05)
    assert panel_of_peak(ir.values_w_m2, 24) == panel_of_peak(true, 24)
    assert found.evidence.moments.flows_kg_s[0] == pytest.approx(simulation.flows_kg_s, rel=0.01)
    assert found.profiles["freezing"][:, -1] == pytest.approx(560, abs=2)
    if hot_spot is None:
        assert found.flux("radiometers").peak.value == pytest.approx(true.max(), rel=0.1)
        # The simulator aims 7.5 degrees east of north, and the face is cut at the south.
        assert ir.centroid_x_m == pytest.approx(172.5 / 360 * plant.receiver.width_m, abs=0.1)


def test_a_cameras_offset_is_found_and_does_not_reach_the_flux(plant, centred):
    _, recorded = centred
    plain, warm = (
        Snapshot(plant, evidence(plant, recorded, frames={t: f + offset for t, f in recorded.frames.items()}))
        for offset in (0, 25)
    )
    assert warm.health.camera_offset[0].value == pytest.approx(25, abs=0.3)
    assert warm.flux("ir").values_w_m2 == pytest.approx(plain.flux("ir").values_w_m2)
    assert warm.health.margins["wall_temperature"].value == pytest.approx(
        plain.health.margins["wall_temperature"].value
    )
    # It does reach the semi-analytical loss, so the receiver seems to fall short of the model.
    assert warm.health.shortfall.value > plain.health.shortfall.value + 0.003


def test_edge_radiometers_and_the_energy_balance_find_the_bulge_between_them(plant, centred):
    simulation, recorded = centred
    fitted = Snapshot(plant, evidence(plant, recorded, frames={})).flux("radiometers")
    highest_reading = max(1e3 * recorded.tags[f"flux_{n}"][-1] for n in range(1, 9))
    assert highest_reading < 0.9 * simulation.flux_w_m2.max()
    assert fitted.peak.value == pytest.approx(simulation.flux_w_m2.max(), rel=0.05)


def test_a_flux_that_the_shape_cannot_follow_gets_a_wide_band(plant):
    simulation, recorded = run(plant, constant(450), shape=optics.TWIN_PEAK)
    fitted = Snapshot(plant, evidence(plant, recorded)).flux("radiometers")
    assert fitted.peak.u > 0.3 * fitted.peak.value
    assert abs(fitted.peak.value - simulation.flux_w_m2.max()) < 2 * fitted.peak.u


def test_the_peaks_band_holds_the_truth_with_biased_instruments(plant):
    misses = []
    for seed in range(12):
        simulation, recorded = run(plant, constant(450), 190, 190, shape=optics.OFF_CENTRE, biased=True, seed=seed)
        peak = assess(plant, evidence(plant, recorded, frames={T0 + 190.0: simulation.read_frame()})).margins[
            "peak_flux"
        ]
        misses.append((peak.value[0] - simulation.flux_w_m2.max()) / peak.u[0])
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 1.3


def test_the_power_goes_where_the_simulator_sent_it(plant, centred):
    simulation, recorded = centred
    health = assess(plant, evidence(plant, recorded))
    powers, truth = {name: column.value[0] for name, column in health.powers.items()}, simulation.truth
    assert powers.pop("incident") == pytest.approx(sum(powers.values()))
    assert powers["delivered"] == pytest.approx(truth.delivered_w, rel=0.005)
    expected = health.expected_efficiency[0]
    assert abs(expected.value - truth.delivered_w / truth.incident_w) < 2 * health.shortfall[0].u < expected.u


@pytest.mark.parametrize("frames", [None, {}], ids=["ir", "radiometers"])
def test_a_passing_cloud_makes_no_false_peak(plant, frames):
    def cloudy(time):
        clear = float(np.interp(time - T0, [200, 215, 330, 345], [1, 0.1, 0.1, 1]))
        return Conditions(900 * clear, 20, 3, 550e3 * clear, 290, 340)

    simulation, recorded = run(plant, cloudy, 460, 20)
    health = assess(plant, evidence(plant, recorded, T0 + 190, frames))
    assert health.margins["peak_flux"].value.max() < 1.05 * simulation.flux_w_m2.max()
    assert np.isnan(health.shortfall.value[health.time > T0 + 205]).all()


def test_a_coating_counts_from_the_day_of_its_record(plant, centred):
    _, recorded = centred
    record = {"instrument": "absorptance", "valid_from": to_datetime(T0 + 300), "value": 0.85, "u_percent": 1}
    worn = changed(plant, calibrations=[record])
    before, after = (assess(each, evidence(each, recorded, T0 + 290)).powers["incident"] for each in (plant, worn))
    assert (after.value / before.value)[[0, -1]] == pytest.approx([1, 0.93 / 0.85], rel=2e-3)


def test_a_result_does_not_depend_on_its_neighbours(plant, centred):
    _, recorded = centred
    alone, together = (assess(plant, evidence(plant, recorded, first)) for first in (None, T0 + 200))
    for name, column in alone.margins.items():
        assert (column.value[0], column.u[0]) == pytest.approx(
            (together.margins[name].value[-1], together.margins[name].u[-1])
        )


def test_one_hot_pixel_sets_the_wall_margin(plant, centred):
    _, recorded = centred
    frames = {time: pixels.copy() for time, pixels in recorded.frames.items()}
    frames[max(frames)][80, 1] = 700
    worst = assess(plant, evidence(plant, recorded, frames=frames))[0].margins["wall_temperature"]
    assert (worst.reading.value, worst.panel, worst.y_m) == pytest.approx((700, 1, 0.1875), abs=0.5)


def test_with_no_flow_the_camera_still_watches_the_wall(plant, centred):
    _, recorded = centred
    in_sun = assess(plant, evidence(plant, with_tags(recorded, flow=0)))[0]
    assert (in_sun.idle, in_sun.margins["wall_temperature"].reading.u) == (False, 20)
    assert "No flow" in in_sun.margins["film_temperature"].reading.reason
    dark = {f"flux_{n}": 0 for n in range(1, 9)}
    assert assess(plant, evidence(plant, with_tags(recorded, flow=0, **dark)))[0].idle
    assert not assess(plant, evidence(plant, with_tags(recorded, flow=np.nan, **dark)))[0].idle


def test_without_radiometers_a_blind_receiver_is_not_idle_by_day(plant, centred):
    _, recorded = centred
    bare = changed(plant, tags={f"flux_{n}": None for n in range(1, 9)})
    by_day, by_night = with_tags(recorded, flow=0), with_tags(recorded, flow=0, dni=0)
    assert [evidence(bare, each, frames={}).moments.idle[0] for each in (by_day, by_night)] == [False, True]


def test_freezing_and_laminar_flow_are_told_where_the_model_ends(plant, centred):
    _, recorded = centred
    cold = assess(plant, evidence(plant, with_tags(recorded, t_in_1=245, t_in_2=245, t_in_3=245)))[0].margins
    assert (cold["freezing"].reading.value, cold["film_temperature"].reading.value) == (pytest.approx(245), None)
    slow_plant = changed(plant, averaging={"min_flow_kg_s": 0.1})
    slow = assess(slow_plant, evidence(slow_plant, with_tags(recorded, flow=0.4)))[0].margins
    # 4 m / (pi d mu), with 3.502 mPa s at 290 degC (Zavoico 2001).
    assert slow["reynolds"].reading.value == pytest.approx(4 * 0.2 / (np.pi * 0.0328 * 3.502e-3), rel=2e-3)
    assert "Reynolds number is below" in slow["film_temperature"].reading.reason


def test_margins_outlive_the_anemometer_but_the_losses_do_not(plant, centred):
    _, recorded = centred
    whole, without = (assess(plant, evidence(plant, each)) for each in (recorded, with_tags(recorded, wind=np.nan)))
    assert without.margins["film_temperature"].value == pytest.approx(whole.margins["film_temperature"].value, abs=0.2)
    assert "wind" in without.expected_efficiency[0].reason


def test_with_no_flux_map_only_what_needs_none_is_given(plant, centred):
    _, recorded = centred
    health = assess(
        plant, evidence(plant, with_tags(recorded, **{f"flux_{n}": np.nan for n in range(1, 9)}), frames={})
    )[0]
    assert {name for name, worst in health.margins.items() if worst.reading.value} == {
        "reynolds",
        "freezing",
        "pressure_drop",
    }
    assert "where the flux falls" in health.margins["wall_temperature"].reading.reason


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("film_temperature", 589, Standing.CLEAR),
        ("film_temperature", 591, Standing.NEAR),
        ("film_temperature", 609, Standing.PASSED),
        ("film_temperature", 611, Standing.SURELY_PASSED),
        ("reynolds", 611, Standing.CLEAR),
        ("reynolds", 589, Standing.SURELY_PASSED),
    ],
)
def test_standing(name, value, expected):
    assert standing(name, Reading(value, 5, None), 600) is expected
