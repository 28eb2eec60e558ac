import numpy as np

from heliowatch.analysis.recording import Quality, Series
from heliowatch.analysis.screening import screen
from tests.support.recordings import T0, changed


def flagged(plant, values, time=None, **settings):
    plant = changed(plant, tags={"flow": {"role": "flow", "unit": "kg/s", **settings}})
    time = T0 + np.array(time or range(len(values)), float)
    found = screen(plant, "flow", Series.of(time, np.array(values, float)))
    assert (np.isnan(found.value) == (found.quality != Quality.GOOD)).all()
    return {index: Quality(code) for index, code in enumerate(found.quality) if code}


def test_a_lone_sensor_may_stand_still_or_leap_unless_its_tag_says_otherwise(plant):
    assert flagged(plant, [5] * 500 + [15] + [5] * 500) == {}


def test_a_spike_costs_one_sample_and_a_ramp_none(plant):
    assert flagged(plant, [5, 5, 5, 15, 5, 5, 6.5, 8, 9.5, 11], max_step=2) == {3: Quality.SPIKE}
    assert flagged(plant, [5, 5, 15, 15], time=[0, 1, 600, 601], max_step=2) == {}


def test_stuck_counts_from_the_last_change_or_gap_and_never_at_zero(plant):
    assert flagged(plant, [4] + [5] * 7 + [6] + [0] * 20, stuck_after_s=5) == {6: Quality.STUCK, 7: Quality.STUCK}
    assert flagged(plant, [5] * 4, time=[0, 1, 600, 601], stuck_after_s=5) == {}
