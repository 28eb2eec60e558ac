import itertools

import numpy as np
import pytest

from benchmarks.validation.references import COLD, POWER_ON, PowerOn, Row
from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.analysis.planning.advice import advise
from heliowatch.analysis.planning.instruments import INSTRUMENTS
from heliowatch.analysis.planning.plan import RANKED
from heliowatch.analysis.planning.prediction import expected_means, power_on_u_w
from heliowatch.analysis.planning.what_if import stated_values
from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import load_example
from heliowatch.plant.methods import OF_TROUGHS_ONLY
from heliowatch_simulators.layout import Layout
from heliowatch_simulators.receiver import Drive, Receiver
from tests.support.recordings import T0, as_recording, changed, plateaus

HPMS2 = Layout.of(load_example("hpms2"))
NO_SLOPE = [{"mean_fluid_c": t_c, "slope": 0, "slope_u": 0, "full_flux_kw_m2": 600} for t_c in (315, 570)]
RECORDS = [
    {"instrument": "absorptance", "valid_from": "2026-01-01T00:00:00Z", "value": 0.9, "u_percent": 0.5},
    {"instrument": "camera", "valid_from": "2026-01-01T00:00:00Z", "u": 4},
    {"instrument": "camera", "valid_from": "2027-01-01T00:00:00Z", "u": 50},
]


@pytest.mark.parametrize(PowerOn._fields, POWER_ON)
def test_the_power_on_reference_table(paper, plan_for, rows, shared, pairs, loss_kw, u_kw, lowest, highest):
    # The table's first flow is 3.191 kg/s, just under the limit.
    plant = changed(paper, power_on={"min_ratio": 2, "load_slopes": NO_SLOPE}, limits={"min_flow_kg_s": 3.1})
    errors = {"radiometer_offset_kw_m2": 0} | ({} if shared else {"flow_per_level_percent": 0, "rise_per_level_k": 0})
    flux_w_m2 = tuple(row.flux_kw_m2 * 1e3 for row in rows)
    plan = plan_for(plant, rows[0].t_in_c, rows[0].t_out_c, flux_w_m2=flux_w_m2, uncertainty=errors)

    def found(level, name):
        budget = plan.budgets[level][name]
        return budget.reading.value, budget.reading.u if shared else budget.u_independent

    assert plan.pairs.sum() == pairs
    # As far as the tube model's losses agree with that table's.
    assert found(0, "loss_power_on")[0] / 1e3 == pytest.approx(loss_kw, abs=0.005 if rows is COLD else 0.013)
    assert found(0, "loss_power_on")[1] / 1e3 == pytest.approx(u_kw, rel=5e-4)
    for level, expected in ((0, lowest), (-1, highest)):
        value, u = found(level, "efficiency_power_on")
        assert (value, 2 * u) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("t_in_c", "t_out_c", "records", "absorptance"),
    [(290, 340, [], 0.93), (550, 590, [], 0.93), (290, 340, RECORDS, 0.9)],
)
def test_running_the_plan_on_the_simulator_gives_what_was_predicted(
    paper, plan_for, t_in_c, t_out_c, records, absorptance
):
    paper = changed(paper, calibrations=records)
    plan = plan_for(paper, t_in_c, t_out_c, levels=5, time=T0)
    rows, frames = [], {}
    for number, (flux, flow) in enumerate(zip(plan.levels.flux_w_m2, plan.levels.flow_kg_s, strict=True)):
        receiver = Receiver(absorptance, 0.8, t_in_c + 273.15, HPMS2)
        for _ in range(12):
            receiver.step(Drive(np.full((HPMS2.rows, HPMS2.panels), flux), flow, t_in_c + 273.15, 283.15, 8.5), 1e6)
        assert receiver.t_out_k - 273.15 == pytest.approx(t_out_c, abs=0.001)
        assert receiver.film_k.max() - 273.15 <= 620
        rows.append(Row(t_in_c, receiver.t_out_k - 273.15, flux / 1e3, flow, *[None] * 4))
        frames |= dict.fromkeys(T0 + 600.0 * number + np.arange(0, 600, 20), receiver.wall_k - 273.15)
    time, columns = plateaus(rows)
    results = analyse_levels(paper, search(paper, as_recording(paper, time, columns, frames), T0, int(time[-1]))[0])

    for result, predicted, partners in zip(results, plan.budgets, plan.pairs | plan.pairs.T, strict=True):
        assert len(result.paired_with) == partners.sum()
        for name in ("thermal_power", *RANKED):
            assert result.kpis[name].value == pytest.approx(predicted[name].reading.value, rel=1e-3), name
            assert result.kpis[name].u == pytest.approx(predicted[name].reading.u, rel=1e-3), name
            assert result.u_independent[name] == pytest.approx(predicted[name].u_independent, rel=1e-3), name


@pytest.mark.parametrize(("t_in_c", "t_out_c"), [(290, 340), (550, 590)])
def test_the_placement_is_near_the_best_that_a_search_finds(paper, plan_for, t_in_c, t_out_c):
    plan = plan_for(paper, t_in_c, t_out_c, levels=4)
    flux = plan.within.operation.flux_w_m2
    means, last = expected_means(paper, plan.conditions, plan.within.operation), len(flux) - 1
    layouts = (np.array([0, *inner, last]) for inner in itertools.combinations(range(1, last, 6), 2))
    best_w = min(
        power_on_u_w(paper, means[layout])
        for layout in layouts
        if np.diff(layout).max() <= last / 2 and (flux[layout[1:]] / flux[layout[:-1]]).min() >= 1.075
    )
    assert plan.placed_u_w < min(1.02 * best_w, plan.even_u_w)


@pytest.mark.parametrize("count", [2, 3, 6, 10, 15])
def test_levels_are_distinct_loads_that_cover_the_range(paper, plan_for, count):
    flux = plan_for(paper, levels=count).levels.flux_w_m2 / 1e3
    assert (len(flux), flux[0], flux[-1]) == (count, 211, 600)
    assert (flux[1:] / flux[:-1]).min() >= 1.075
    assert np.diff(flux).max() <= max(1.5 * (600 - 211) / (count - 1), 0.075 * 600)


def test_each_promised_gain_is_what_halving_that_instrument_gives(paper, plan_for):
    flux_w_m2 = (250e3, 400e3, 600e3)
    plan, stated = plan_for(paper, flux_w_m2=flux_w_m2), stated_values(paper, T0)
    grouped = {entry.key for instrument in INSTRUMENTS for entry in instrument.stated}
    assert grouped == type(paper.uncertainty).model_fields.keys() - {"note", *OF_TROUGHS_ONLY}
    for instrument in filter(lambda instrument: instrument.stated, INSTRUMENTS):
        halved = {entry.key: stated[entry.key] / 2 for entry in instrument.stated if entry.key in stated}
        better = plan_for(paper, flux_w_m2=flux_w_m2, uncertainty=halved)
        for name, ranking in plan.rankings.items():
            promised = next((gain.u_halved for gain in ranking.gains if gain.instrument is instrument), ranking.u)
            assert better.rankings[name].u == pytest.approx(promised, rel=1e-6), (instrument.name, name)
            assert better.as_stated[name].u == ranking.u
            assert sum(gain.share for gain in ranking.gains) == pytest.approx(1)


def test_the_instrument_named(paper, plan_for):
    rankings = plan_for(paper).rankings
    best = {name: ranking.best_instrument.instrument.name for name, ranking in rankings.items()}
    # The paper finds absorptance to dominate the semi-analytical efficiency, and flow the power-on loss.
    assert (best["efficiency_semi_analytical"], best["loss_power_on"]) == ("reflectometer", "flowmeter")
    advice = advise("loss_semi_analytical", rankings["loss_semi_analytical"])
    assert advice.startswith("IR camera: halving")
    assert "Knowing the convection coefficient twice as well" in advice
    poor = plan_for(paper, uncertainty={"flux_ratio_percent": 5}).rankings
    assert poor["loss_power_on"].best_instrument.instrument.name == "radiometers"


def test_a_method_without_its_instruments_says_so(paper, plan_for):
    blind = changed(paper, camera=None)
    top = plan_for(blind).budgets[-1]
    assert "camera" in top["efficiency_semi_analytical"].reading.reason
    assert top["efficiency_power_on"].reading.value
    with pytest.raises(HeliowatchError, match="no uncertainty 'ir_temperature_k'"):
        plan_for(blind, uncertainty={"ir_temperature_k": 5})

    plan = plan_for(changed(paper, tags={f"flux_{n}": None for n in range(1, 9)}))
    assert 'role = "flux"' in plan.budgets[0]["loss_power_on"].reading.reason
    assert (plan.rankings["loss_power_on"], plan.placed_u_w, plan.pairs.sum()) == (None, None, 0)
    assert np.ptp(np.diff(plan.levels.flux_w_m2)) <= 1e3

    first, *_, last = plan_for(changed(paper, camera={"range_c": (0, 410)})).budgets
    assert first["loss_semi_analytical"].reading.value
    assert "camera.range_c" in last["loss_semi_analytical"].reading.reason


def test_a_what_if_overrules_a_calibration_record_but_keeps_its_value(paper, plan_for):
    calibrated, errors = changed(paper, calibrations=RECORDS), {"absorptance_percent": 3, "ir_temperature_k": 9}
    assert [key for key, value in stated_values(calibrated, T0).items() if value is None] == list(errors)
    plan = plan_for(calibrated, time=T0, uncertainty=errors)
    same = plan_for(changed(paper, receiver={"absorptance": 0.9}, uncertainty=errors))
    for name in RANKED:
        assert plan.rankings[name].u == pytest.approx(same.rankings[name].u)


def test_wall_thermocouples_stand_in_for_a_camera(paper, plan_for):
    tags = {f"wall_{n}": {"role": "t_wall", "unit": "degC", "position_m": (0.07 * n, 1.1)} for n in range(8)}
    plant = changed(paper, camera=None, tags=tags, uncertainty={"wall_temperature_k": 45})
    plan = plan_for(plant, flux_w_m2=(350e3,))
    time, columns = plateaus([COLD[2]])
    panels_c = plan.levels.wall_k.reshape(8, -1).mean(axis=1) - 273.15
    columns |= {name: np.full(len(time), t_c) for name, t_c in zip(tags, panels_c, strict=True)}
    (result,) = analyse_levels(plant, search(plant, as_recording(plant, time, columns), T0, int(time[-1]))[0])
    ranking = plan.rankings["loss_semi_analytical"]
    assert ranking.u == pytest.approx(result.kpis["loss_semi_analytical"].u, rel=1e-3)
    assert ranking.best_instrument.instrument.name == "wall_thermocouples"
    assert sum(gain.share for gain in ranking.gains) == pytest.approx(1)


def test_wind_raises_the_loss_and_its_uncertainty(plant, plan_for):
    still, windy = (plan_for(plant, wind_m_s=wind, flux_w_m2=(400e3,)) for wind in (0, 15))
    assert windy.levels.loss_w[0] > 1.2 * still.levels.loss_w[0]
    for plan in (still, windy):
        assert plan.budgets[0]["loss_semi_analytical"].reading.value == pytest.approx(plan.levels.loss_w[0])
    assert windy.rankings["loss_semi_analytical"].u > 1.5 * still.rankings["loss_semi_analytical"].u


def test_a_missing_load_slope_is_offered_from_the_tube_model(paper, plan_for):
    (caution,) = plan_for(changed(paper, power_on={"load_slopes": NO_SLOPE[1:]})).cautions
    # The reference table: 1 - 12.735 / 16.66 = 0.236.
    assert "a slope of 0.24 for a full flux of 600 kW/m²" in caution
