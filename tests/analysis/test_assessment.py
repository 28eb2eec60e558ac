import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.validation.references import COLD, POWER_ON, SEMI_ANALYTICAL, PowerOn
from heliowatch.analysis.assessment import assess, contributions
from heliowatch.analysis.exclusions import Exclusion
from heliowatch.analysis.level_table import from_table
from heliowatch.analysis.survey import survey
from heliowatch.analysis.validation import compare, numerical_tolerance, validate
from tests.support.level_tables import stated_levels
from tests.support.recordings import T0, as_recording, changed, plateaus

SHARED = {"radiometer_offset_kw_m2": 0}
INDEPENDENT = SHARED | {"flow_per_level_percent": 0, "rise_per_level_k": 0}


@pytest.mark.parametrize(PowerOn._fields, POWER_ON)
def test_a_table_gives_the_power_on_values_from_gtc(plant, rows, shared, pairs, loss_kw, u_kw, lowest, highest):
    plant = changed(plant, power_on={"min_ratio": 2}, uncertainty=SHARED if shared else INDEPENDENT)
    found = assess(from_table(plant, stated_levels(rows)), [])
    lines = contributions(found, independent=not shared)

    def without_model_term(level, name):
        return math.hypot(*(line.u for line in lines[level][name] if line.source.name != "load_ignored"))

    assert len(found.pairs) == pairs
    assert found.levels[0].kpis["loss_power_on"].value == pytest.approx(loss_kw * 1e3, abs=0.5)
    assert without_model_term(0, "loss_power_on") == pytest.approx(u_kw * 1e3, rel=2e-4)
    for level, expected in ((0, lowest), (-1, highest)):
        value = found.levels[level].kpis["efficiency_power_on"].value
        assert (value, 2 * without_model_term(level, "efficiency_power_on")) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("row", "wall_c", "expected"), [(case.row, case.wall_c, case.efficiency) for case in SEMI_ANALYTICAL]
)
def test_a_table_gives_the_semi_analytical_values_from_gtc(plant, row, wall_c, expected):
    plant = changed(plant, receiver={"fixed_convection_w_m2k": 8.5}, uncertainty=INDEPENDENT)
    level = assess(from_table(plant, stated_levels([row], t_wall=wall_c, t_amb=10)), []).levels[0]
    found = level.kpis["efficiency_semi_analytical"]
    assert (found.value, 2 * found.u) == pytest.approx(expected, abs=5e-5)


def test_every_level_may_be_excluded(plant):
    found = assess(from_table(plant, stated_levels(COLD[:1])), [Exclusion(1, ((1, 1),), "No", 0)])
    assert (found.excluded, found.pairs, validate(found)) == (["No"], [], {})


def test_a_level_that_splits_stays_excluded(plant):
    time, columns = plateaus([COLD[0], COLD[0], COLD[5]])
    columns["flow"][590:610] *= 1.5
    findings = survey(plant, as_recording(plant, time, columns), T0, T0 + 1800)
    assert assess(findings, [Exclusion(1, ((T0 + 18, T0 + 1180),), "No", 0)]).excluded == ["No", "No", None]


def test_each_criterion_is_counted_on_its_own(plant):
    time, columns = plateaus([COLD[2]], seconds=1200)
    columns["flow"] *= 1 + 0.04 * (-1) ** time
    for name in ("t_in_1", "t_in_2", "t_in_3"):
        columns[name] += np.where(time >= T0 + 600, 1.5 * (-1) ** time, 0)
    columns["dni"][100:400] = np.nan
    found = survey(plant, as_recording(plant, time, columns), T0, T0 + 1199)
    rejected = {each.name: each for each in found.timeline.rejections if each.rejected_s}
    # A variance of 1.5² passes 1 K² once the noise fills 80 s of a period of 180 s.
    assert rejected["inlet_scatter"].spans == [(pytest.approx(T0 + 680, abs=2), T0 + 1199)]
    assert rejected["inlet_scatter"].alone_s == 0
    # The first period is complete enough after 90 % of 180 s.
    assert rejected["data"].rejected_s == pytest.approx(162, abs=2)
    assert rejected["flow_scatter"].alone_s == pytest.approx(680 - 162, abs=3)
    dni = next(each for each in found.coverage if each.name == "dni")
    assert (dni.samples, dni.longest_gap_s, dni.share) == (1200, 300, pytest.approx(0.75, abs=1e-3))


def test_failed_sensors_are_named_and_move_no_pair(plant):
    time, columns = plateaus([COLD[0], COLD[5]])
    columns["flux_1"] *= 0.6
    columns["flux_1"][600:] = np.nan
    columns["t_out_2"][600:] += 40
    findings = survey(plant, as_recording(plant, time, columns), T0, T0 + 1199)
    shares = {each.name: each.share for each in findings.coverage}
    assert (shares["t_out_1"], shares["t_out_2"]) == (1, pytest.approx(0.5, abs=0.02))
    found = assess(findings, [])
    assert [note.split()[0] for note in found.findings.notes if "level 2" in note] == ["t_out_2", "flux_1"]
    assert found.pairs[0].ratio == pytest.approx(600 / 210)
    assert found.pairs[0].loss_w == pytest.approx(found.levels[0].kpis["loss_power_on"].value)


@pytest.mark.parametrize(("u", "digits", "tolerance"), [(0.00035, 2, 0.000005), (0.00035, 1, 0.00005), (2, 1, 0.5)])
def test_the_tolerances_of_jcgm_101_examples_7_9_2(u, digits, tolerance):
    assert numerical_tolerance(u, digits) == pytest.approx(tolerance)


def test_sampling_noise_never_refutes_an_exact_interval():
    rng = np.random.default_rng(1)
    found = [compare(0, 9.4, rng.normal(0, 9.4, 4000), digits=2) for _ in range(500)]
    assert sum(each.difference > each.tolerance for each in found) > 450
    assert {each.verdict for each in found} == {"undecided"}


def test_a_skewed_result_is_refuted_with_the_interval_that_scipy_gives():
    found = compare(1, 0.6, np.exp(np.random.default_rng(1).normal(0, 0.6, 40_000)), digits=1)
    assert found.verdict == "refuted"
    assert found.sampled == pytest.approx(stats.lognorm(0.6).interval(0.9545), abs=found.noise)


def test_the_check_is_repeatable_and_warns_only_when_the_model_bends(plant):
    sound = assess(from_table(plant, stated_levels(COLD)), [])
    checked = validate(sound)
    assert checked == validate(sound) != validate(sound, seed=2)
    assert {each.verdict for (_, name), each in checked.items() if "efficiency" in name} == {"confirmed"}
    # With poor radiometers the divisor R − 1 comes near zero.
    poor = changed(plant, uncertainty={"flux_ratio_percent": 15})
    bent = validate(assess(from_table(poor, stated_levels([COLD[0], COLD[2]])), []))
    assert bent[1, "loss_power_on"].verdict == "refuted"
