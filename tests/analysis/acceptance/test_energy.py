from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pytest
from GTC import uncertainty, ureal

from heliowatch.analysis.acceptance.calendar import Suspension, days_of
from heliowatch.analysis.acceptance.energy import EnergyTest, Rules
from heliowatch.analysis.acceptance.projection import Projection
from heliowatch.analysis.acceptance.seconds import seconds_of
from heliowatch.analysis.acceptance.verdicts import Criterion
from heliowatch.analysis.recording import Recording, Series
from tests.support.acceptance import HOUR, MIDNIGHT, POWER_W, field_log, guideline_field
from tests.support.recordings import T0, plateaus
from tests.support.references import COLD

FIELD = guideline_field()
RULES = Rules(Criterion("at_least", 0, 2), min_coverage_percent=90, min_days=0, subtract_negative=True)
NINE, ONE = MIDNIGHT + 9 * HOUR, MIDNIGHT + 13 * HOUR


def run(log, start=NINE, end=ONE, plant=FIELD, rules=RULES, suspensions=(), projection=None, hours=None, hold_s=0):
    times, columns = log
    kept = {name: ~np.isnan(values) for name, values in columns.items()}
    tags = {name: replace(Series.of(times[kept[name]], columns[name][kept[name]]), hold_s=hold_s) for name in columns}
    test = EnergyTest(start, end, rules, projected=projection is not None)
    for day in days_of(plant.site.timezone, start, end, hours):
        test.add(seconds_of(plant, Recording(tags), day, suspensions, projection))
    return test


def hourly(*powers_w):
    return Projection(NINE + HOUR * np.arange(len(powers_w)), HOUR, np.array(powers_w, float), np.zeros(len(powers_w)))


def during(log, first, last, **values):
    for name, value in values.items():
        log[1][name][(log[0] >= MIDNIGHT + first * HOUR) & (log[0] < MIDNIGHT + last * HOUR)] = value
    return log


def test_the_systematic_part_is_the_guidelines_and_does_not_shrink_with_the_days():
    start, end = MIDNIGHT + 23 * HOUR, MIDNIGHT + 25 * HOUR
    log = field_log(start, end, period_s=10, sunny=(0, 24))
    log[1]["flow"] += np.random.default_rng(1).normal(0, 3.5, len(log[0]))
    *days, total = run(log, start, end).periods()
    power = ureal(1200, 12) * ureal(2480, 31) * (ureal(393, 1) - ureal(290, 1))
    assert [str(day.day.date) for day in days] == ["2026-06-21", "2026-06-22"]
    for period, hours in ((days[0], 1), (days[1], 1), (total, 2)):
        assert period.energy.reading.value == pytest.approx(POWER_W * hours * HOUR, rel=1e-3)
        assert period.energy.part(random=False) == pytest.approx(uncertainty(power) * hours * HOUR, rel=1e-3)
        # Equation 6-1, for 360 readings an hour.
        expected_j = 3.5 / np.sqrt(360 * hours) / 1200 * POWER_W * hours * HOUR
        assert period.energy.part(random=True) == pytest.approx(expected_j, rel=0.12)
    efficiency = power / (ureal(950, 12.5) * 425_000)
    assert total.efficiency.reading.value == pytest.approx(0.7592, abs=3e-4)
    assert total.efficiency.part(random=False) == pytest.approx(uncertainty(efficiency), rel=1e-3)


def test_no_flow_is_zero_even_in_a_cold_field_and_a_silent_meter_is_a_gap():
    log = during(during(field_log(NINE, ONE), 10.5, 11, flow=np.nan), 12.5, 13, flow=-50)
    test = run(log, projection=hourly(0, 2e8, 4e8, 0))
    total = test.periods()[-1]
    account, gap = total.account, test.gaps[0]
    assert (account.no_flow_s, account.covered_s) == pytest.approx((1.5 * HOUR, 3 * HOUR), abs=3)
    assert total.energy.reading.value == pytest.approx(POWER_W * 1.5 * HOUR, rel=1e-3)
    assert total.comparison.projected.value == pytest.approx((0.5 * 2e8 + 4e8) * HOUR, rel=1e-3)
    assert (gap.start - MIDNIGHT, gap.end - MIDNIGHT) == pytest.approx((10.5 * HOUR, 11 * HOUR), abs=1)
    assert ("flow has sent nothing" in gap.reason, "backwards" in test.gaps[1].reason) == (True, True)
    assert (total.comparison.verdict, total.comparison.overlap) == (None, False)
    assert "of the time that counts, and the terms ask for 90 %" in total.comparison.reason


def test_an_efficiency_from_part_of_the_sunshine_does_not_pass_for_the_days():
    total = run(during(field_log(NINE, ONE), 10.5, 13, dni=np.nan)).periods()[-1]
    assert total.energy.reading.value == pytest.approx(POWER_W * 2 * HOUR, rel=1e-3)
    assert total.efficiency.reading.value is None
    assert "% of the energy" in total.efficiency.reading.reason
    dark_at_night = run(during(field_log(NINE, ONE), 12.1, 13, dni=np.nan)).periods()[-1]
    assert dark_at_night.efficiency.reading.value == pytest.approx(0.7592, abs=3e-4)


def test_a_short_gap_that_hides_much_of_the_energy_gives_no_verdict_until_it_is_suspended():
    log, model = during(field_log(NINE, ONE), 11, 11.3, t_out=np.nan), hourly(0, 3e8, 3e8, 0)
    assert "% of the projected energy" in run(log, projection=model).periods()[-1].comparison.reason
    pause = [Suspension(1, MIDNIGHT + 11 * HOUR, MIDNIGHT + 11 * HOUR + 1800, "Trip", 0, "")]
    total = run(log, projection=model, suspensions=pause).periods()[-1]
    assert (total.comparison.verdict, total.account.suspended_s) == ("pass", 1800)
    assert total.comparison.measured.value / total.comparison.projected.value == pytest.approx(POWER_W / 3e8, rel=1e-3)
    short = run(log, projection=model, suspensions=pause, rules=replace(RULES, min_days=0.15)).periods()[-1]
    assert "has 0.14 days" in short.comparison.reason


def test_seconds_that_the_projection_lacks_are_left_out_of_both_sides():
    total = run(field_log(NINE, ONE), projection=hourly(0, 3e8, np.nan, 0)).periods()[-1]
    assert total.energy.reading.value == pytest.approx(2 * HOUR * POWER_W, rel=1e-3)
    assert total.comparison.measured.value == pytest.approx(HOUR * POWER_W, rel=1e-3)
    assert "together cover 75 %" in total.comparison.reason


@pytest.mark.parametrize(("subtract", "share"), [(True, 1), (False, 0)])
def test_heat_lost_at_night_is_subtracted_from_both_sides_or_from_neither(subtract, share):
    log = during(field_log(NINE, ONE), 12, 13, flow=200, t_in=250, t_out=230)
    rules, lost_j = replace(RULES, subtract_negative=subtract), 200 * 2480 * 20 * HOUR
    total = run(log, rules=rules, projection=hourly(0, 3e8, 3e8, -1e7)).periods()[-1]
    assert total.energy.reading.value == pytest.approx(2 * HOUR * POWER_W - share * lost_j, rel=5e-4)
    assert total.comparison.projected.value == pytest.approx((6e8 - share * 1e7) * HOUR)
    assert total.account.negative_j == pytest.approx(-lost_j, rel=1e-3)


def test_a_slow_log_counts_for_as_long_as_its_import_says_and_only_in_the_daily_hours():
    log = field_log(NINE, ONE, period_s=1800)
    assert run(log).periods()[-1].account.covered_s == pytest.approx(8 * 60, abs=8)
    total = run(log, hold_s=2700, hours=(time(9, 30), time(11))).periods()[-1]
    assert total.account.counted_s == total.account.covered_s == 1.5 * HOUR
    assert total.energy.reading.value == pytest.approx(HOUR * POWER_W, rel=1e-3)


def test_a_day_without_data_has_no_energy_and_a_gap_runs_over_midnight():
    test = run(field_log(NINE, ONE), MIDNIGHT - HOUR, MIDNIGHT + HOUR)
    assert {period.energy.reading.value for period in test.periods()} == {None}
    assert [(gap.end - gap.start, gap.reason) for gap in test.gaps] == [(2 * HOUR, "Nothing was recorded.")]


def test_days_are_the_plants_own_when_the_clocks_change():
    start, end = (int(datetime.fromisoformat(f"2026-10-{day}").timestamp()) for day in ("24T12:00+02", "26T06:00+01"))
    assert [(day.end - day.start) / HOUR for day in days_of("Europe/Madrid", start, end)] == [12, 25, 6]


def test_a_towers_drift_between_loads_does_not_average_out(plant):
    times, columns = plateaus([COLD[0], COLD[5]], seconds=HOUR, period_s=5)
    columns["t_in_2"][:] = columns["t_in_3"][:] = np.nan  # never logged, which leaves one thermocouple
    total = run((times, columns), T0, T0 + 2 * HOUR, plant).periods()[-1]
    drift = ureal(0, 0.1)
    t_in, t_out = ureal(290, 2) - drift / 2, ureal(340, 2) + drift / 2
    gain = ureal(1, 0.03) * ureal(1, 0.02) * ureal(1, 0.005)
    energy = gain * (3.191 + 9.433) * HOUR * (1443 * (t_out - t_in) + 0.086 * (t_out**2 - t_in**2))
    assert total.energy.reading.value == pytest.approx(energy.x, rel=1e-3)
    assert total.energy.part(random=False) == pytest.approx(energy.u, rel=1e-3)
