import numpy as np
import pytest

from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.analysis.kpis import methods_agree
from tests.support.recordings import T0, as_recording, changed, plateaus, uniform_frames
from tests.support.references import COLD, HOT


def analyse(plant, time, columns, frames=None):
    levels, _ = search(plant, as_recording(plant, time, columns, frames), T0, int(time[-1]))
    return analyse_levels(plant, levels)


def test_each_plateau_is_one_level_and_each_temperature_case_one_group(plant):
    levels = analyse(changed(plant, power_on={"min_ratio": 2}), *plateaus(COLD + HOT))
    assert [level.group for level in levels] == [1] * 6 + [2] * 5
    for number, level in enumerate(levels):
        assert T0 + 600 * number <= level.start < level.end - 540 < T0 + 600 * (number + 1) - 540
    assert [len(level.paired_with) for level in levels] == [3, 1, 0, 1, 1, 2, 1, 0, 0, 0, 1]
    # The reference power-on losses for these levels.
    assert [level.kpis["loss_power_on"].value for level in levels] == pytest.approx(
        [12_735] * 6 + [38_649] * 5, abs=0.5
    )


@pytest.mark.parametrize("rows", [COLD, HOT])
def test_the_load_correction_removes_the_published_methods_bias(plant, rows):
    for level, row in zip(analyse(plant, *plateaus(rows)), rows, strict=True):
        assert level.kpis["efficiency_power_on"].value - row.efficiency > 0.004
        assert level.kpis["efficiency_power_on_corrected"].value == pytest.approx(row.efficiency, abs=5e-4)


def test_without_a_stated_slope_or_tubes_there_is_no_correction_and_a_wider_band(plant):
    stated = analyse(plant, *plateaus(COLD))[-1].kpis
    unknown = analyse(changed(plant, power_on={"load_slopes": []}, tubes=None), *plateaus(COLD))[-1].kpis
    assert "load_slopes" in unknown["efficiency_power_on_corrected"].reason
    assert unknown["loss_power_on"].value == stated["loss_power_on"].value
    assert unknown["loss_power_on"].u > 3 * stated["loss_power_on"].u


def test_levels_in_different_wind_do_not_pair(plant):
    levels = analyse(plant, *plateaus([COLD[0], COLD[5]], wind_m_s=np.repeat([1.0, 6.0], 600)))
    assert [level.group for level in levels] == [1, 2]
    assert "at or below 140 kW/m² or at or above 315 kW/m²" in levels[0].kpis["loss_power_on"].reason


def test_repeating_a_load_does_not_shrink_its_errors(plant):
    once, thrice = (analyse(plant, *plateaus([COLD[0], COLD[5]] * n))[0].kpis["loss_power_on"] for n in (1, 3))
    assert thrice.u == pytest.approx(once.u, rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "change", "reason"),
    [
        ("flux", lambda t: 1 + t / 6000, "Flux drifted"),
        ("flux", lambda t: 1 + 0.04 * (-1) ** t, "Flux scattered"),
        ("flow", lambda t: 1 + t / 6000, "Flow drifted"),
        ("flow", lambda t: 1 + 0.04 * (-1) ** t, "Flow scattered"),
        ("t_in", lambda t: 1 + t / 30_000, "Inlet drifted"),
        ("t_out", lambda t: 1 + 0.005 * (-1) ** t, "Outlet scattered"),
    ],
)
def test_each_criterion_rules_steadiness_out(plant, tags, change, reason):
    time, columns = plateaus([COLD[2]])
    columns = {
        name: values * change(time - T0) if name.startswith(tags) else values for name, values in columns.items()
    }
    levels, rejected = search(plant, as_recording(plant, time, columns), T0, int(time[-1]))
    assert not levels
    assert rejected.most_common(1)[0][0].startswith(reason)


def test_a_search_over_days_finds_the_level_that_spans_its_batches(plant):
    time, columns = plateaus([COLD[0], COLD[5], COLD[2]], period_s=5)
    time = time + np.repeat([0, 86_400 - 900, 400 * 86_400], 120)
    assert [round(level.conditions["flow"], 3) for level in analyse(plant, time, columns)] == [3.191, 9.433, 5.431]


def test_a_level_uses_only_the_frames_taken_during_it(plant):
    time, columns = plateaus([COLD[2], COLD[5]])
    frames = {T0 + 300.0: np.full((2, 2), 380.0), T0 + 599.0: np.full((2, 2), 500.0)}
    first, second = analyse(changed(plant, receiver={"fixed_convection_w_m2k": 8.5}), time, columns, frames)
    assert first.kpis["efficiency_semi_analytical"].value == pytest.approx(0.8982, abs=5e-5)
    assert second.kpis["efficiency_semi_analytical"].reason == "No IR frame was taken during this level."


@pytest.mark.parametrize(("wall_c", "agree"), [(380, True), (560, False)])
def test_agreement(plant, wall_c, agree):
    time, columns = plateaus(COLD)
    level = analyse(plant, time, columns, uniform_frames(time, wall_c))[2]
    assert methods_agree(level.kpis["loss_difference"]) is agree


def test_an_impossible_loss_is_withheld(plant):
    levels = analyse(plant, *plateaus([COLD[0]._replace(flow_kg_s=3.6), COLD[5]]))
    assert "negative loss" in levels[0].kpis["efficiency_power_on"].reason


def test_a_volumetric_meter_takes_the_density_at_its_own_temperature(plant):
    time, columns = plateaus([COLD[2]])
    columns["flow"] *= 3600 / (2090 - 0.636 * 340)
    plant = changed(plant, tags={"flow": {"role": "flow", "unit": "m3/h"}}, loop={"flowmeter_at": "outlet"})
    assert analyse(plant, time, columns)[0].kpis["thermal_power"].value == pytest.approx(406_560, abs=5)


@pytest.mark.parametrize("into_s", [5, 300, 599])
def test_one_frame_in_each_plateau_serves_its_own_level(plant, into_s):
    time, columns = plateaus(COLD)
    frames = {T0 + 600.0 * n + into_s: np.full((8, 4), float(row.wall_c)) for n, row in enumerate(COLD)}
    levels, _ = search(plant, as_recording(plant, time, columns, frames), T0, int(time[-1]))
    assert [level.no_wall for level in levels] == [None] * len(COLD)
    assert [level.whole.wall_moments[0, 0] - 273.15 for level in levels] == pytest.approx([r.wall_c for r in COLD])


def test_a_frame_from_after_the_step_does_not_serve_the_level_before(plant):
    time, columns = plateaus(COLD[4:])
    recording = as_recording(plant, time, columns, {T0 + 600.0: np.full((8, 4), 400.0)})
    low, _ = search(plant, recording, T0, int(time[-1]))[0]
    assert low.no_wall == "No IR frame was taken during this level."
