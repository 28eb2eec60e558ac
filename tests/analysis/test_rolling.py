from dataclasses import replace

import numpy as np
import pytest

from heliowatch.analysis.kpis import TOWER_KPIS
from heliowatch.analysis.recording import Series
from heliowatch.analysis.rolling import Span, analyse_span, budgets_at
from tests.support.recordings import T0, as_recording, changed, plateaus, simulated, uniform_frames
from tests.support.references import COLD

END = T0 + 1199
POWER_ON = {name for name in TOWER_KPIS if "power_on" in name} | {"loss_difference"}
WALL = {"loss_semi_analytical", "loss_radiative", "loss_convective", "efficiency_semi_analytical", "loss_difference"}
POWER = POWER_ON | {"thermal_power", "efficiency_semi_analytical"}


def roll(plant, recording, end=END):
    return analyse_span(plant, recording, Span.plan(plant, T0, end, end, []))


def at(rolling, time):
    (index,) = np.flatnonzero(rolling.time == time)
    return {name: column[index] for name, column in rolling.kpis.items()}


@pytest.fixture
def two_levels():
    time, columns = plateaus([COLD[1], COLD[5]])
    return time, columns, uniform_frames(time)


def assert_withheld(readings, names, words):
    assert {name for name, reading in readings.items() if reading.value is None} == names
    assert all(readings[name].u is None and words in readings[name].reason for name in names)


def test_power_on_says_what_it_needs_until_a_second_level_is_steady(plant, two_levels):
    rolling, _ = roll(plant, as_recording(plant, *two_levels))
    assert_withheld(at(rolling, T0 + 100), POWER_ON, "Hold two flux levels")
    assert_withheld(at(rolling, T0 + 700), POWER_ON, "at or below 186 kW/m² or at or above 420 kW/m²")
    assert_withheld(at(rolling, T0 + 790), set(), "")
    assert [bool(rolling.not_steady[second]) for second in (100, 500, 610, 790)] == [True, False, True, False]


@pytest.mark.parametrize(
    ("tag", "value", "names", "words"),
    [
        ("flow", 0.0, POWER, "No flow"),
        (("t_out_2", "t_out_3"), np.nan, POWER, "t_out_2 holds no number"),
        (("t_in_1", "t_in_2"), 1e30, POWER, "t_in_1 reads outside -40 to 700 degC"),
        ("t_in_1", 330.0, set(), ""),
        ("t_out", 640.0, POWER, "outside 260 to 600 °C"),
        ("flux_3", np.nan, set(), ""),
        (tuple(f"flux_{n}" for n in range(3, 8)), np.nan, POWER_ON, "flux_3"),
        ("flux", 0.0, POWER - {"thermal_power"}, "No sun"),
        ("t_amb", 283.0, WALL, "t_amb reads outside"),
        ("wind", np.nan, WALL | POWER_ON, "wind"),
        ("dni", np.nan, set(), ""),
    ],
)
def test_a_bad_input_withholds_just_what_depends_on_it(plant, two_levels, tag, value, names, words):
    for name, values in two_levels[1].items():
        if name.startswith(tag):
            values[1100:] = value
    assert_withheld(at(roll(plant, as_recording(plant, *two_levels))[0], END), names, words)


def test_a_silent_tag_is_named_once_its_maximum_age_has_passed(plant, two_levels):
    recording = as_recording(plant, *two_levels)
    early = Series.of(two_levels[0][:1101], two_levels[1]["flow"][:1101])
    rolling, _ = roll(plant, replace(recording, tags={**recording.tags, "flow": early}))
    assert_withheld(at(rolling, T0 + 1115), set(), "")
    assert_withheld(at(rolling, T0 + 1116), POWER, "flow has sent nothing for more than 15 s")


@pytest.mark.parametrize(
    ("pixels_c", "words"),
    [
        (None, "No IR frame in the last 45 s"),
        ([[653.0]], "kelvin"),
        ([[20.0]], "far colder"),
        ([[380.0, np.nan]], "less than 80 % of the aperture"),
    ],
)
def test_a_missing_or_unbelievable_frame(plant, two_levels, pixels_c, words):
    time, columns, frames = two_levels
    frames = {moment: frame for moment, frame in frames.items() if moment < T0 + 1100}
    frames |= {END - 1.0: np.array(pixels_c)} if pixels_c else {}
    assert_withheld(at(roll(plant, as_recording(plant, time, columns, frames))[0], END), WALL, words)


def test_old_levels_are_forgotten(plant):
    plant = changed(plant, power_on={"max_level_age_h": 0.25})
    rolling, _ = roll(plant, as_recording(plant, *plateaus([COLD[0], COLD[5], COLD[5]])), T0 + 1799)
    assert at(rolling, T0 + 1400)["loss_power_on"].value > 0
    assert "second steady level" in at(rolling, T0 + 1600)["loss_power_on"].reason


def test_power_is_energy_over_time_when_flow_and_rise_move_together(plant, two_levels):
    time, columns, _ = two_levels
    columns["flow"][:] = np.tile([4.0, 8.0], 600)
    for n in (1, 2, 3):
        columns[f"t_out_{n}"][:] = np.tile([390.0, 340.0], 600)
    expected_w = (4 * (1443 * 100 + 0.086 * (390**2 - 290**2)) + 8 * (1443 * 50 + 0.086 * (340**2 - 290**2))) / 2
    rolling, _ = roll(plant, as_recording(plant, time, columns))
    assert at(rolling, END)["thermal_power"].value == pytest.approx(expected_w, rel=1e-9)


def test_a_plant_without_camera_or_radiometers_still_has_thermal_power(plant, two_levels):
    bare = changed(plant, camera=None, tags=dict.fromkeys([*(f"flux_{n}" for n in range(1, 9)), "wind", "t_amb"]))
    rolling, levels = roll(bare, as_recording(bare, *two_levels[:2]))
    assert_withheld(at(rolling, END), set(TOWER_KPIS) - {"thermal_power"}, "The plant file has no")
    assert len(levels) == 2


def test_no_value_depends_on_later_data(plant):
    run = simulated(plant, 2400)
    whole, levels = roll(plant, as_recording(plant, run.time, run.tags, run.frames), T0 + 2400)
    for now in range(T0 + 500, T0 + 2400, 271):
        past = run.time <= now
        frames = {time: frame for time, frame in run.frames.items() if time <= now}
        recording = as_recording(plant, run.time[past], {name: v[past] for name, v in run.tags.items()}, frames)
        live, budgets = at(roll(plant, recording, now)[0], now), budgets_at(plant, recording, now, levels)
        for name, later in at(whole, now).items():
            for reading in (live[name], budgets[name].reading):
                assert reading.reason == later.reason
                assert reading.reason or (reading.value, reading.u) == pytest.approx((later.value, later.u), rel=1e-7)
    assert live["efficiency_power_on"].value is not None


def test_the_demo_has_both_efficiencies_at_every_moment(plant):
    run = simulated(plant, 6 * 3600, period_s=5)
    rolling, _ = roll(plant, as_recording(plant, run.time, run.tags, run.frames), T0 + 6 * 3600)
    for name in ("efficiency_power_on", "efficiency_semi_analytical"):
        assert set(rolling.kpis[name].reason[3600:]) == {None}


def test_the_edge_of_a_cloud_is_transient_although_its_rise_and_fall_cancel(plant):
    time, columns = plateaus([COLD[2]])
    for n in range(1, 9):
        columns[f"flux_{n}"] *= np.interp(time - T0, [420, 540, 600], [1, 1.015, 0.995])
    rolling, levels = roll(plant, as_recording(plant, time, columns), T0 + 599)
    assert (rolling.not_steady[400], rolling.not_steady[599]) == (None, "Flux is changing.")
    assert len(levels) == 1


@pytest.mark.parametrize("period_s", [1, 5])
def test_noise_within_the_limits_does_not_make_the_flag_flicker(plant, period_s):
    time, columns = plateaus([COLD[2]] * 6, period_s=period_s)
    rng = np.random.default_rng(0)
    columns["flow"] *= rng.normal(1, 0.008, len(time))
    columns["t_out_1"] += rng.normal(0, 1, len(time))
    rolling, _ = roll(plant, as_recording(plant, time, columns), T0 + 3590)
    assert rolling.not_steady[200:].astype(bool).mean() < 0.02
