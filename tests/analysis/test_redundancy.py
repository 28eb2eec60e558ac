"""Failed sensors among redundant ones. The expected results are those of the same data with no fault."""

import numpy as np
import pytest

from heliowatch.analysis.finished import analyse_levels, level_budgets, search
from heliowatch.analysis.recording import Quality
from heliowatch.analysis.redundancy import vote
from heliowatch.analysis.rolling import Span, analyse_span, reach_s
from heliowatch.cli.weather import read_weather
from heliowatch.importing.options import ReadOptions
from heliowatch.plant.tags import Role
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0, as_recording, changed, plateaus, simulated
from tests.support.references import COLD

END = T0 + 1199
SHARES = [0.5, 0.9, 1.2, 0.7, 0.8, 1.3, 1.7, 0.9]
RATIO = 600 / 280
# Equation 3 of the paper for one pair, with 74,859 J/kg from 290 to 340 degC.
LOSS_W = 74_859 * (9.433 - RATIO * 4.311) / (RATIO - 1)


@pytest.fixture
def two_levels():
    """An uneven spot, and thermocouples with offsets of their own."""
    time, columns = plateaus([COLD[1], COLD[5]])
    for number, share in enumerate(SHARES, 1):
        columns[f"flux_{number}"] *= share
    for number, offset_k in enumerate((1.2, -0.3, -0.9), 1):
        columns[f"t_out_{number}"] += offset_k
    return time, columns


def roll(plant, time, columns):
    end = int(time[-1])
    return analyse_span(plant, as_recording(plant, time, columns), Span.plan(plant, T0, end, end, []))


def finished(plant, time, columns):
    return analyse_levels(plant, search(plant, as_recording(plant, time, columns), T0, int(time[-1]))[0])


def qualities(plant, role, time, columns):
    return vote(plant, as_recording(plant, time, columns), role, np.arange(time[0], time[-1] + 1)).quality


@pytest.mark.parametrize("since", [600, 900])
@pytest.mark.parametrize(("tag", "value"), [("flux_7", np.nan), ("flux_7", 0), ("t_out_1", np.nan), ("t_out_1", 300)])
def test_a_failed_sensor_does_not_shift_the_loss(plant, two_levels, tag, value, since):
    two_levels[1][tag][since:] = value
    low, high = finished(plant, *two_levels)
    # The enthalpy's curvature across a step of 0.6 K within the level accounts for 0.064 W.
    expected = pytest.approx(LOSS_W, abs=0.1)
    assert low.kpis["loss_power_on"].value == high.kpis["loss_power_on"].value == expected
    assert roll(plant, *two_levels)[0].kpis["loss_power_on"].value[-1] == expected


@pytest.mark.parametrize("value", [np.nan, 0])
def test_a_lost_radiometer_makes_no_step_and_no_other_load(plant, two_levels, value):
    healthy, healthy_levels = roll(plant, *two_levels)
    two_levels[1]["flux_7"][300:450] = two_levels[1]["flux_7"][900:] = value
    faulty, levels = roll(plant, *two_levels)
    assert faulty.not_steady.tolist() == healthy.not_steady.tolist()
    assert [(level.start, level.end) for level in levels] == [(level.start, level.end) for level in healthy_levels]
    assert faulty.kpis["efficiency_power_on"].u[-1] == pytest.approx(healthy.kpis["efficiency_power_on"].u[-1], 1e-3)


def test_lost_radiometers_do_not_make_a_pair_of_levels_that_are_too_close(plant):
    time, columns = plateaus([COLD[2], COLD[3]])
    for number, share in enumerate(SHARES, 1):
        columns[f"flux_{number}"] *= np.where((time >= T0 + 600) & (share < 0.85) | (number == 2), np.nan, share**2)
    low, high = finished(plant, time, columns)
    assert high.conditions["flux"] > 1.5 * low.conditions["flux"]
    assert (low.paired_with, low.kpis["loss_power_on"].value) == ([], None)


def test_a_radiometer_that_stays_behind_in_a_noise_free_log_is_left_out_of_the_ratio(plant, two_levels):
    two_levels[1]["flux_7"][:] = two_levels[1]["flux_7"][0]
    assert finished(plant, *two_levels)[0].kpis["loss_power_on"].value == pytest.approx(LOSS_W, rel=1e-6)


def test_a_radiometers_spike_is_bridged_but_a_lasting_leap_is_a_step(plant, two_levels):
    time, columns = two_levels
    columns["flux_7"][300] *= 3
    columns["flux_7"][900:] *= 1.5
    assert np.argwhere(qualities(plant, Role.FLUX, time, columns)[:800] == Quality.SPIKE).tolist() == [[301, 6]]
    rolling, _ = roll(plant, time, columns)
    assert not any(rolling.not_steady[200:600])
    assert "Flux" in rolling.not_steady[930]


def test_thermocouples_with_no_majority_are_withheld(plant, two_levels):
    time, columns = two_levels
    columns["t_in_1"][800:] = 330
    columns["t_in_2"][1000:] = np.nan
    power = roll(plant, time, columns)[0].kpis["thermal_power"]
    assert power.value[999] == pytest.approx(9.433 * 74_859)
    assert all("differ by more than 10 K" in reason for reason in power.reason[1000:])
    assert qualities(plant, Role.T_IN, time, columns)[[999, 1000]].tolist() == [
        [Quality.DISAGREES, Quality.GOOD, Quality.GOOD],
        [Quality.DISAGREES, Quality.NOT_A_NUMBER, Quality.DISAGREES],
    ]


@pytest.mark.parametrize("period_s", [1, 5])
def test_power_steps_and_clouds_raise_no_flag(plant, period_s):
    run = simulated(plant, 3600, period_s)
    assert np.ptp(run.tags["dni"]) > 200
    for role in (Role.T_IN, Role.T_OUT, Role.FLUX):
        assert not qualities(plant, role, run.time, run.tags).any()
        assert not qualities(plant, role, *plateaus(COLD, period_s=period_s)).any()


def test_measured_weather_raises_no_flag(plant, real_samples):
    paths = sorted((real_samples / "weather").iterdir())
    assert paths
    for path in paths:
        weather = read_weather(path, ReadOptions())
        start, end = (int(time) for time in weather.time[weather.dni_w_m2 > 200][[0, -1]])
        run = history.record(Simulation(plant, scenarios.measured(weather), start), end, 5, end - start)
        for role in (Role.T_IN, Role.T_OUT, Role.FLUX):
            assert not qualities(plant, role, run.time, run.tags).any()


def test_a_coarse_logger_is_not_stuck(plant):
    time, columns = plateaus([COLD[2]])
    for name in ("t_in_1", "t_in_2"):
        columns[name] += np.random.default_rng(1).integers(0, 2, len(time)) / 10
    assert not qualities(plant, Role.T_IN, time, columns).any()


@pytest.mark.parametrize(("role", "tag"), [(Role.T_OUT, "t_out_1"), (Role.FLUX, "flux_1")])
def test_a_sensor_that_stands_still_while_its_partners_move_is_stuck(plant, role, tag):
    run = simulated(plant, 900)
    run.tags[tag][200:] = run.tags[tag][200]
    found = qualities(plant, role, run.time, run.tags)
    assert set(found[260:, 0]) == {Quality.STUCK}
    assert not found[:, 1:].any()


def test_with_faults_a_value_still_needs_only_a_bounded_past(plant):
    flow = {"role": "flow", "unit": "kg/s", "max_step": 1, "stuck_after_s": 90}
    plant, run, rng = changed(plant, tags={"flow": flow}), simulated(plant, 1500), np.random.default_rng(2)
    run.tags["flux_2"][400:] = run.tags["flux_2"][400]
    run.tags["flux_5"][rng.random(len(run.time)) < 0.05] = np.nan
    run.tags["flux_6"][::97] *= 2
    run.tags["t_out_3"][700:900] += 30
    run.tags["flow"][1000:1120] = run.tags["flow"][1000]
    run.tags["flow"][::233] += 3
    whole, levels = roll(plant, run.time, run.tags)
    assert "flow is stuck" in whole.kpis["thermal_power"].reason[1100]
    for now in range(T0 + 455, T0 + 1500, 43):
        span = Span.plan(plant, now, now, now, [level for level in levels if level.found < now])
        part = (run.time >= span.resume - reach_s(plant)) & (run.time <= now)
        recording = as_recording(plant, run.time[part], {name: values[part] for name, values in run.tags.items()})
        live, _ = analyse_span(plant, recording, span)
        assert live.not_steady[0] == whole.not_steady[now - whole.time[0]]
        for name, column in whole.kpis.items():
            assert live.kpis[name].reason[0] == column.reason[now - whole.time[0]]
            np.testing.assert_allclose(live.kpis[name].value[0], column.value[now - whole.time[0]], rtol=1e-9)
            np.testing.assert_allclose(live.kpis[name].u[0], column.u[now - whole.time[0]], rtol=1e-6)
    assert live.kpis["efficiency_power_on"].reason[0] is None


@pytest.mark.parametrize(("kept", "gain"), [(8, 0.91), (2, 0.8)])
def test_a_radiometer_that_drifts_too_little_to_be_left_out_widens_the_band(plant, two_levels, kept, gain):
    time, columns = two_levels
    plant = changed(plant, tags=dict.fromkeys(f"flux_{number}" for number in range(kept + 1, 9)))
    columns["flux_2"][:600] /= gain
    levels = search(plant, as_recording(plant, time, columns), T0, END)[0]
    loss = level_budgets(plant, levels, 0)["loss_power_on"]
    discord = next(line.u for line in loss.contributions if line.source.name == "radiometer_discord")
    assert discord / 2 < abs(loss.reading.value - LOSS_W) < 2 * discord
