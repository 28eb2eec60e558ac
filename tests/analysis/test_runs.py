"""The short steady-state test. Expected values are Kearney's (2011), or follow from his equations by hand."""

import math

import GTC
import numpy as np
import pytest

from benchmarks.validation.references import KEARNEY_EFFICIENCY
from benchmarks.validation.trough import example_model
from heliowatch.analysis.finished import search
from heliowatch.analysis.repeatability import repeatability
from heliowatch.analysis.run_progress import progress
from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.stated_period import analyse_period
from heliowatch.physics.uncertainty import monte_carlo, propagate
from heliowatch.plant.calibration import Calibration
from heliowatch.plant.field import Runs
from tests.support.fields import APERTURE_M2, POWER_W, during, field, log, minutes_of, runs_in
from tests.support.recordings import T0, as_recording

FIELD = field()


def test_the_guidelines_example_with_systematic_and_random_apart():
    model = example_model()
    power = propagate(model)["thermal_power"]
    # The sums of the last two columns of Table 6-1. Its random part, 400 kW, is as printed.
    assert power.u_systematic[0] / 1e3 == pytest.approx(math.sqrt(9395941 + 14681159 + 2 * 8856576), rel=1e-5)
    assert power.u_random[0] / 1e3 == pytest.approx(400, abs=2)
    sampled = monte_carlo(model, 20_000, np.random.default_rng(1))["efficiency"]
    assert sampled.std() == pytest.approx(KEARNEY_EFFICIENCY.u, rel=0.02)


def test_a_volumetric_meter_and_an_oblique_sun_against_gtc():
    plant = field(
        loop={"fluid": "therminol_vp1"},
        tags={"flow": {"role": "flow", "unit": "m3/s"}},
        uncertainty={"density_percent": 0.4, "incidence_deg": 0.5, "area_percent": 0.3},
    )
    (run,), _ = runs_in(plant, *log(plant, 10, flow=1.0, incidence=35.0))
    t_in, t_out = GTC.ureal(290, 1), GTC.ureal(393, 1)
    density = (1074 - 0.6367 * t_in - 7.762e-4 * t_in**2) * GTC.ureal(1, 0.004)
    cold, hot = (1509 * t + 2.496 / 2 * t**2 + 7.888e-4 / 3 * t**3 for t in (t_in, t_out))
    power = GTC.ureal(1, 0.01) * density * (hot - cold) * GTC.ureal(1, 0.0125)
    incident = GTC.ureal(950, 12.5) * GTC.cos(GTC.ureal(35, 0.5) * math.pi / 180) * APERTURE_M2 * GTC.ureal(1, 0.003)
    for name, expected in (("thermal_power", power), ("efficiency", power / incident), ("incident_power", incident)):
        assert (run.kpis[name].value, run.kpis[name].u) == pytest.approx((expected.x, expected.u), rel=1e-4)


def test_the_defaults_are_the_guidelines():
    runs = Runs()
    assert (runs.flow_variability_percent, runs.ani_variability_percent) == (0.5, 0.5)
    assert (runs.t_in_variability_percent, runs.t_out_variability_percent) == (0.2, 0.2)
    assert (runs.hours, runs.point_s, runs.max_wind_m_s, runs.min_ani_w_m2) == ((9, 16), 10, 13, 500)
    plant = field(runs=dict.fromkeys(("pre_test_s", "duration_s", "max_duration_s")))
    found, _ = runs_in(plant, *log(plant, 80))
    # Nine tenths of a window are enough, so the pre-test period may start 90 s before the log.
    assert minutes_of(found) == [(29, 59), (59, 80)]
    assert found[0].kpis["thermal_power"].value == pytest.approx(POWER_W)


def test_a_step_ends_a_run_and_starts_the_pre_test_period_anew():
    found, _ = runs_in(FIELD, *log(FIELD, 30, flow=during(12.5, 99, 1000, 1200)))
    assert minutes_of(found) == [(5, 12), (18, 28)]
    assert [run.kpis["thermal_power"].value for run in found] == pytest.approx([POWER_W, POWER_W / 1.2])


@pytest.mark.parametrize(
    ("changes", "settings", "reason"),
    [
        # 30 points of a ramp of 1.5 K have a standard deviation of the mean of 0.02 %, which Table 4-1 lets through.
        ({"t_out": lambda m: 385 + 0.3 * m}, {"temperature_drift_k": 2}, "Outlet drifted by over 1 K in 5 min."),
        ({"t_in": lambda m: 290 - 0.3 * m}, {"temperature_drift_k": 2}, "Inlet drifted"),
        ({"dni": lambda m: 950 - 5 * m}, {"ani_drift_percent": 4}, "ANI drifted"),
        ({"flow": lambda m: 1200 - 9 * m}, {"flow_drift_percent": 5}, "Flow drifted"),
        ({"t_out": during(6, 6.2, 385, 393)}, {"temperature_band_k": 9, "temperature_drift_k": 3}, "Outlet "),
        ({"wind": during(8, 8.5, 14, 3)}, {"max_wind_m_s": 15}, "The wind was above 13 m/s."),
        ({"incidence": 60.0, "flow": 500.0}, {"min_ani_w_m2": 450}, "Too little sun: the ANI was below 500 W/m²."),
        ({"t_out": 292.0}, {"min_rise_k": 1}, "Is the field in focus?"),
        ({"start": T0 - 3900}, {"hours": [8.5, 16]}, "A run would not lie within the test hours, 09:00 to 16:00."),
    ],
)
def test_each_criterion_rules_a_run_out_and_is_a_setting(changes, settings, reason):
    plant = field(runs={"pre_test_s": 240})
    data = log(plant, 9.5, **changes)
    found, rejected = runs_in(plant, *data)
    assert not found
    assert any(reason in each for each in rejected)
    assert runs_in(field(runs={"pre_test_s": 240, **settings}), *data)[0]


@pytest.mark.parametrize(("swing", "valid"), [(0.026, True), (0.028, False)])
def test_variability_is_the_standard_deviation_of_the_mean(swing, valid):
    """30 points at ± a have s / √N = a / √29, which is 0.5 % for a = 2.69 %."""
    time, columns = log(FIELD, 10, 10)
    columns["flow"] *= 1 + swing * (-1) ** np.arange(len(time))
    found, rejected = runs_in(FIELD, time, columns)
    assert bool(found) == valid
    assert valid or rejected.most_common(1)[0][0].startswith("Flow varied by over 0.5 %")


def test_the_hours_are_on_the_sites_clock():
    plant = field(site={"timezone": "Asia/Kolkata"})  # 10:00 UTC is 15:30
    assert minutes_of(runs_in(plant, *log(plant, 45))[0]) == [(5, 15), (15, 25), (25, 30)]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"wind": np.nan}, "The wind was not measured"),
        ({"dni": np.nan}, "dni holds no number"),
        ({"flow": 1700.0}, "more heat than the sun brings"),
        ({"t_out": 430.0}, "outside 20 to 420 °C"),
    ],
)
def test_no_run_rests_on_what_is_not_known_or_not_possible(changes, reason):
    found, rejected = runs_in(FIELD, *log(FIELD, 12, **changes))
    assert not found
    assert any(reason in each for each in rejected)


def test_a_calibration_of_the_pyrheliometer_ends_a_run_and_sets_its_uncertainty():
    record = Calibration(instrument="dni", valid_from="2026-06-21T10:12:00Z", gain=1.002, u_percent=0.5)
    plant = field(calibrations=[record])
    before, after = runs_in(plant, *log(plant, 24))[0]
    assert before.end <= T0 + 720 < after.start - 290
    incident = after.kpis["incident_power"]
    assert (incident.value, incident.u / incident.value) == pytest.approx((1.002 * 950 * APERTURE_M2, 0.005))


def test_the_random_part_is_the_scatter_over_the_root_of_the_samples():
    time, columns = log(FIELD, 15, 1)
    columns["flow"] += np.random.default_rng(2).normal(0, 12, len(time))
    (run,), _ = runs_in(FIELD, time, columns)
    assert run.budgets["thermal_power"].part(random=True) == pytest.approx(POWER_W * 0.01 / math.sqrt(600), rel=0.12)
    assert run.budgets["thermal_power"].part(random=False) == pytest.approx(6464.5e3, rel=1e-3)


def test_progress_counts_through_the_pre_test_period_and_the_run():
    recording = as_recording(FIELD, *log(FIELD, 30, flow=during(0, 5, 900, 1200), wind=during(26.5, 27, 20, 3)))

    def at(minute):
        now = T0 + round(60 * minute)
        signals = to_signals(FIELD, recording, now - FIELD.steady.duration_s + 1, now)
        found = progress(FIELD, signals, search(FIELD, recording, T0, now)[0])
        return found.phase, found.pre_test_s, found.run_start and (found.run_start - T0) / 60, found.reason

    assert at(5.2)[:3] == ("waiting", 0, None)
    assert at(8)[:3] == ("pre_test", 180, 10)
    assert at(8)[3].startswith("Flow ")
    assert at(12)[:3] == at(14.9)[:3] == ("running", 300, 10)
    assert at(15)[:3] == at(19.5)[:3] == ("valid", 300, 10)
    assert at(21)[:3] == ("running", 300, 20)
    assert at(26.8) == ("waiting", 300, None, "The wind was above 13 m/s.")
    assert at(28)[:3] == ("running", 300, 27)


def test_a_stated_period_has_results_whether_or_not_it_is_a_run():
    recording = as_recording(FIELD, *log(FIELD, 30, flow=during(20, 25, 600, 1200), t_in=during(26, 99, np.nan, 290)))

    def between(first, last):
        period = analyse_period(FIELD, recording, T0 + 60 * first, T0 + 60 * last)
        return period.result.kpis["thermal_power"], period.why_not

    assert between(8, 18)[1] == []
    assert between(2, 8)[1] == ["The 5 min before the run were not stable."]
    power, why_not = between(15, 25)
    assert power.value == pytest.approx(0.75 * POWER_W)
    assert "Flow drifted by over 3 % in 5 min." in why_not
    assert between(20, 30)[0].reason.startswith("Less than 90 % of it is usable. t_in holds no number")


def test_repeatability_names_the_run_that_is_outside_the_others_intervals():
    flows = [1200, 1206, 1194, 1100]  # U95 is 5 %, and the last is 8 % low
    runs = [runs_in(FIELD, *log(FIELD, 10, start=T0 + 86_400 * n, flow=flow))[0][0] for n, flow in enumerate(flows)]
    found = repeatability(FIELD, runs)
    assert (list(found.outliers), found.passed, found.days) == ([4], False, 4)
    assert found.deviation == pytest.approx(0.005 * 0.7592, rel=1e-3)
    assert (found.means["efficiency"].value, found.means["efficiency"].u) == pytest.approx((0.7592, 0.0189), abs=1e-4)
    assert repeatability(field(runs={"max_outliers_percent": 25}), runs).passed
    assert list(repeatability(field(runs={"max_u95_percent": 4.9}), runs[:2]).outliers) == [1, 2]
    assert (repeatability(FIELD, runs[:3]).passed, repeatability(FIELD, runs[:1]).passed) == (True, None)
    assert repeatability(FIELD, []).means["efficiency"].reason
