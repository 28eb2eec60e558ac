from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition, tracking

from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import load_example
from heliowatch_simulators import history, trough
from heliowatch_simulators.sun import towards_sun
from heliowatch_simulators.trough_days import desert_days
from heliowatch_simulators.trough_simulation import TroughSimulation
from tests.support.recordings import T0, as_recording, changed

HOUR_S = 3600
JUNE = T0 - 10 * HOUR_S
DECEMBER = JUNE + 183 * 24 * HOUR_S


@pytest.fixture(scope="module")
def field():
    return load_example("trough_field")


def runs_with_truth(plant, first, last, **options):
    """Each run that the monitor finds, with the true thermal power and efficiency over it."""
    past = history.record(TroughSimulation(plant, first, **options), last, 10, HOUR_S)
    delivered_w, incident_w = np.array([(truth.delivered_w, truth.incident_w) for truth in past.truth]).T
    for run in analyse_levels(
        plant, search(plant, as_recording(plant, past.time, past.tags), int(first), int(last))[0]
    ):
        within = (past.time >= run.start) & (past.time < run.end)
        yield run, delivered_w[within].mean(), delivered_w[within].sum() / incident_w[within].sum()


@pytest.mark.parametrize(("bearing_deg", "tilt_deg"), [(180, 0), (90, 0), (200, 15)])
def test_the_incidence_angle_is_pvlibs(bearing_deg, tilt_deg):
    times = DECEMBER + np.arange(8.01, 16, 0.7) * HOUR_S
    sun = solarposition.get_solarposition(pd.to_datetime(times, unit="s", utc=True), 20, 0)
    expected = tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], tilt_deg, bearing_deg, 180, backtrack=False)
    cosines = [trough.aim(towards_sun(time, 20, 0), bearing_deg, tilt_deg).cos_incidence for time in times]
    assert np.degrees(np.arccos(cosines)) == pytest.approx(expected["aoi"].to_numpy(), abs=0.01)


@pytest.mark.parametrize(("midnight", "angle_from_tag"), [(JUNE, True), (DECEMBER, False)])
def test_the_monitor_finds_the_true_power_and_efficiency_and_no_run_in_an_upset(field, midnight, angle_from_tag):
    plant = field if angle_from_tag else changed(field, tags={"incidence": None})
    found = list(runs_with_truth(plant, midnight + 8 * HOUR_S, midnight + 16 * HOUR_S, biased=False))
    hours = [((run.start - midnight) / HOUR_S, (run.end - midnight) / HOUR_S) for run, _, _ in found]
    assert sum(end - start for start, end in hours if end < 13.3) > 3
    for cloud_or_defocus in (13.35, 14.75):
        assert not any(start - 0.5 <= cloud_or_defocus <= end for start, end in hours)
    for run, power_w, efficiency in found:
        assert run.kpis["thermal_power"].value == pytest.approx(power_w, rel=1e-3)
        assert run.kpis["efficiency"].value == pytest.approx(efficiency, rel=1e-3)


def test_biased_instruments_err_by_about_the_stated_uncertainty(field):
    scores, brief, start = [], changed(field, runs={"pre_test_s": 0}), JUNE + 10 * HOUR_S
    for seed in range(20):
        run, _, efficiency = next(runs_with_truth(brief, start, start + 1020, seed=seed))
        scores.append((run.kpis["efficiency"].value - efficiency) / run.kpis["efficiency"].u)
    # The root mean square of 20 standard normal values lies here 99 times in 100.
    assert 0.61 < np.sqrt(np.mean(np.square(scores))) < 1.41


def test_the_balance_closes_and_a_warmer_inlet_takes_minutes_to_reach_the_loops(field):
    noon = JUNE + 12 * HOUR_S
    overhead = replace(desert_days(20, 0)(noon), sun=np.array([0.0, 0, 1]), dni_w_m2=900, t_in_c=293)
    simulation = TroughSimulation(
        field, noon, scenario=lambda time: replace(overhead, t_in_c=293 + 5 * (time > noon)), biased=False
    )
    truth = simulation.truth
    assert truth.incident_w == pytest.approx(900 * 261_600)
    assert truth.delivered_w + truth.loss_w == pytest.approx(0.76 * (1 + 0.975) / 2 * truth.incident_w, rel=1e-4)
    before_k = simulation.field.loop_inlets_k[0]
    warmer_k = []
    for seconds in (40, 600):
        simulation.advance_to(noon + seconds)
        warmer_k.append(simulation.field.loop_inlets_k[0] - before_k)
    assert warmer_k == pytest.approx([0, 5], abs=0.05)


def test_the_oil_stays_within_its_range_through_a_whole_day(field):
    simulation = TroughSimulation(field, JUNE + 11 * HOUR_S)
    while simulation.time < JUNE + 35 * HOUR_S:
        simulation.advance_to(simulation.time + 30)
        assert 100 < simulation.field.oil_k.min() - 273.15 <= simulation.field.oil_k.max() - 273.15 < 395
    with pytest.raises(HeliowatchError, match="only to a tower"):
        simulation.inject(None)
