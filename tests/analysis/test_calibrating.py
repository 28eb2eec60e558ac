"""Calibration records and the in-situ check. Expected values are worked out here from the methods' formulas."""

from dataclasses import replace

import numpy as np
import pytest

from heliowatch.analysis.finished import analyse_levels, level_budgets, search
from heliowatch.analysis.isothermal import find_checks, proposed_records
from heliowatch.analysis.rolling import Span, analyse_span
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import EXAMPLES, load_plant
from heliowatch_simulators import history, scenarios
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0, as_recording, changed, plateaus, uniform_frames
from tests.support.references import COLD

# The reference losses are for an area rounded to 1.295 m2.
REFERENCE_SCALE = 0.5888 * 2.2 / 1.295
POWER_W = 5.431 * 74_859
AREA_M2 = 0.5888 * 2.2


def record(instrument, since=-86_400, **fields):
    return {"instrument": instrument, "valid_from": to_datetime(T0 + since), **fields}


def levels_of(plant, time, columns, frames=None):
    return search(plant, as_recording(plant, time, columns, frames), T0, int(time[-1]))[0]


def lines(plant, levels, kpi, index=0):
    return {line.source.name: line for line in level_budgets(plant, levels, index)[kpi].contributions}


@pytest.fixture
def paper(plant):
    return changed(plant, receiver={"fixed_convection_w_m2k": 8.5})


def test_records_undo_known_errors_and_give_the_reference_result(paper):
    time, columns = plateaus([COLD[2]])
    columns["flow"] = (columns["flow"] - 0.2) / 1.05
    columns["t_out_2"] += 30
    records = [
        record("flow", gain=1.05, offset=0.2),
        record("t_out_2", offset=-30),
        record("camera", gain=2, offset=-80),
    ]
    plant = changed(paper, calibrations=records)
    (level,) = analyse_levels(plant, levels_of(plant, time, columns, uniform_frames(time, 230)))
    assert level.kpis["thermal_power"].value == pytest.approx(POWER_W)
    assert level.kpis["loss_radiative"].value == pytest.approx(10_314 * REFERENCE_SCALE, abs=1)
    efficiency = level.kpis["efficiency_semi_analytical"]
    assert (efficiency.value, 2 * efficiency.u) == pytest.approx((0.8982, 0.0407), abs=5e-5)


def test_a_records_uncertainty_replaces_the_plant_files(plant):
    records = [record("flow", u=0.02, u_percent=0.5), record("t_in_1", u=0.5), record("t_in_2", u_percent=0.1)]
    plant = changed(plant, calibrations=records)
    found = lines(plant, levels_of(plant, *plateaus([COLD[2]])), "thermal_power")
    assert found["flow"].u == pytest.approx(POWER_W * np.hypot(0.02 / 5.431, 0.005))
    assert found["t_in"].source_u == pytest.approx((0.5 + 0.29 + 2) / 3)
    assert found["t_out"].source_u == 2


def test_each_level_has_the_coating_of_its_date(paper):
    records = [record("absorptance", 600, value=0.9, u=0.009), record("emittance", 600, value=0.88)]
    plant, (time, columns) = changed(paper, calibrations=records), plateaus([COLD[0], COLD[5]])
    levels = levels_of(plant, time, columns, uniform_frames(time))
    for level, absorptance, emittance in zip(analyse_levels(plant, levels), (0.93, 0.9), (0.8, 0.88), strict=True):
        power, loss = level.kpis["thermal_power"].value, level.kpis["loss_power_on"].value
        assert level.kpis["efficiency_power_on"].value == pytest.approx(absorptance * power / (power + loss))
        assert level.kpis["loss_radiative"].value == pytest.approx(10_314 * REFERENCE_SCALE * emittance / 0.8, abs=1)
    stated = [lines(plant, levels, "efficiency_power_on", index)["absorptance"].source_u for index in (0, 1)]
    assert stated == pytest.approx([0.02, 0.01])


def test_levels_neither_span_a_recalibration_nor_pair_across_it(plant):
    plant = changed(plant, calibrations=[record("flow", 900, gain=1.002)])
    time, columns = plateaus([COLD[0], COLD[5], COLD[0]])
    rolling, levels = analyse_span(plant, as_recording(plant, time, columns), Span(T0, T0 + 1799, T0, T0 + 1799, []))
    loss = rolling.kpis["loss_power_on"]
    assert "before the last change of calibration" in loss.reason[1150]
    assert loss.value[1799] == pytest.approx(1.002 * loss.value[899])
    assert [level.group for level in analyse_levels(plant, levels)] == [1, 1, 2, 2]
    assert levels[1].end < T0 + 900 < levels[2].start


def test_records_stand_in_the_plant_file(tmp_path):
    def load(keys):
        text = f"\n[[calibrations]]\nvalid_from = 2026-03-01T09:00:00+01:00\n{keys}\n"
        (tmp_path / "plant.toml").write_text((EXAMPLES / "hpms2.toml").read_text() + text)
        return load_plant(str(tmp_path / "plant.toml"))

    (found,) = load('instrument = "flow"\ngain = 1.01\ndue = 2027-03-01').calibrations
    assert (found.valid_from.isoformat(), found.due.year) == ("2026-03-01T08:00:00+00:00", 2027)
    for keys, words in [
        ('instrument = "flo"', r"calibrations\[1\]: expected an instrument out of flow"),
        ('instrument = "absorptance"', "expected a value for absorptance"),
        ('instrument = "flow"\ndue = 2020-01-01', "not before valid_from"),
    ]:
        with pytest.raises(HeliowatchError, match=words):
            load(keys)


def circulation(offsets_k=(0, 0, 0), flow_kg_s=8.0):
    """Ten dark minutes at 290 degC and then a level, with the real drop of the receiver's loss in the first."""
    loss_w = AREA_M2 * (0.8 * 5.670374e-8 * (563.15**4 - 283.15**4) + 8.5 * 280)
    drop_k = loss_w / (flow_kg_s * (1443 + 0.172 * 290))
    time, columns = plateaus([COLD[2]._replace(t_out_c=290 - drop_k, flux_kw_m2=0, flow_kg_s=flow_kg_s), COLD[2]])
    for number, offset_k in enumerate(offsets_k, 1):
        columns[f"t_out_{number}"] += offset_k
    return time, columns, drop_k


def checks_of(plant, time, columns):
    return find_checks(plant, as_recording(plant, time, columns), T0, int(time[-1]))


@pytest.mark.parametrize("flow_kg_s", [2.0, 8.0])
def test_a_real_drop_is_not_taken_for_an_offset(paper, flow_kg_s):
    time, columns, drop_k = circulation(flow_kg_s=flow_kg_s)
    (check,) = checks_of(paper, time, columns)
    assert check.end <= T0 + 600
    assert (check.difference_k, check.expected_drop_k) == pytest.approx((-drop_k, drop_k), rel=0.01)
    assert check.offset.value[0] == pytest.approx(0, abs=0.01 * drop_k)
    # Convection is uncertain by all of itself, and is 35 % of this loss.
    assert 0.35 * drop_k < check.offset.u[0] < 0.5 * drop_k


def test_an_accepted_check_corrects_the_power_and_narrows_its_band(paper):
    time, columns, _ = circulation(offsets_k=(2.5, 1.5, 0.5))
    columns["t_in_1"] += 0.6
    columns["t_in_2"] -= 0.6
    (check,) = checks_of(paper, time, columns)
    records = proposed_records(paper, check, T0)
    assert [r.offset for r in records] == pytest.approx([-0.6, 0.6, 0, -2.5, -1.5, -0.5], abs=0.01)

    plant = changed(paper, calibrations=[r.model_dump() for r in records])
    levels = levels_of(plant, time, columns)
    assert analyse_levels(plant, levels)[0].kpis["thermal_power"].value == pytest.approx(POWER_W, rel=2e-4)
    found = lines(plant, levels, "thermal_power")
    assert found["t_in"].u == pytest.approx(5.431 * 0.172 * 50 * 2, rel=0.01)  # only through the heat capacity
    assert found["t_out"].source_u == pytest.approx(np.hypot(check.offset.u[0], 2 * 50 / 290), abs=2e-3)
    assert checks_of(plant, time, columns)[0].offset.value[0] == pytest.approx(0, abs=0.01)

    moved = changed(plant, calibrations=[*plant.model_dump()["calibrations"], record("t_in_3", 300, offset=0.3)])
    found = lines(moved, levels_of(moved, time, columns), "thermal_power")
    assert found["t_in"].u == pytest.approx(5.431 * 1493 * 2, rel=0.01)
    assert found["t_out"].source_u > 2


@pytest.mark.parametrize(("tag", "change"), [("flux", 10), ("flow", -8), ("t_", np.arange(1200) / 60)])
def test_weak_sun_no_flow_or_a_drifting_fluid_is_no_check(paper, tag, change):
    time, columns, _ = circulation()
    columns = {name: v + change if name.startswith(tag) and name != "t_amb" else v for name, v in columns.items()}
    assert checks_of(paper, time, columns) == []


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_check_finds_the_simulators_hidden_offset(plant, seed):
    """The simulator has noise, its own thermal model, and errors in every instrument and in the convection."""
    dark = replace(scenarios.demo(T0)(T0), flux_w_m2=0.0)
    simulation = Simulation(plant, lambda time: dark, T0, seed=seed)
    run, bias = history.record(simulation, T0 + 600, 2, 600), simulation.bias
    (check,) = checks_of(plant, run.time, run.tags)
    hidden_k = bias.t_out_k - bias.t_in_k + bias.rise_curve_k.at(check.flow_kg_s / bias.power_gain)
    assert abs(check.offset.value[0] - hidden_k) < min(2 * check.offset.u[0], abs(check.difference_k - hidden_k))


def test_the_certificate_of_a_failed_thermocouple_does_not_narrow_the_band(paper):
    time, columns = plateaus([COLD[1], COLD[5]], period_s=5)
    certified = changed(paper, calibrations=[record("t_out_1", u=0.2)])
    healthy = levels_of(certified, time, columns)
    columns["t_out_1"][120:] = np.nan
    levels = levels_of(certified, time, columns)
    low, high = (lines(certified, levels, "thermal_power", index)["t_out"] for index in (0, 1))
    heat_capacity = 1443 + 0.172 * 340
    assert (low.u, high.u) == pytest.approx((4.311 * heat_capacity * 4.2 / 3, 9.433 * heat_capacity * 2), rel=1e-5)
    assert (low.source_u, high.source_u) == (pytest.approx(4.2 / 3), None)
    # The levels are compared on the same thermocouples, so their errors still cancel.
    losses = [analyse_levels(certified, each)[0].kpis["loss_power_on"] for each in (levels, healthy)]
    assert losses[0].u == pytest.approx(losses[1].u)
