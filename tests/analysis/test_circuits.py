"""Power over several subfields or flow paths. Expected values are sums by hand."""

import numpy as np
import pytest

from heliowatch.analysis.signals import to_signals
from heliowatch.analysis.survey import survey
from heliowatch.plant.calibration import Calibration
from tests.support.fields import field, log, runs_in
from tests.support.recordings import T0, as_recording, changed, plateaus
from tests.support.references import COLD


def of(circuit, role, unit="degC"):
    return {"role": role, "unit": unit, "circuit": circuit}


TAGS = {"flow": None, "t_out": None, "flow_a": of("a", "flow", "kg/s"), "flow_b": of("b", "flow", "t/h")}
TAGS |= {"out_a": of("a", "t_out"), "out_b": of("b", "t_out"), "out_a2": of("a", "t_out")}
VALUES = {"flow_a": 600.0, "flow_b": 720.0, "out_a": 395.0, "out_a2": 395.0, "out_b": 350.0}
SPLIT = field(loop={"fluid": "therminol_vp1"}, tags=TAGS)


def rise_j_kg(t_c):
    return 1509 * (t_c - 290) + 2.496 / 2 * (t_c**2 - 290**2) + 7.888e-4 / 3 * (t_c**3 - 290**3)


def test_power_is_the_sum_and_circuits_are_not_voted_against_each_other():
    (run,), _ = runs_in(SPLIT, *log(SPLIT, 10, **VALUES))
    each_w = [600 * rise_j_kg(395), 200 * rise_j_kg(350)]
    assert run.kpis["thermal_power"].value == pytest.approx(sum(each_w))
    assert [*run.circuits["a"], *run.circuits["b"]] == pytest.approx([600, each_w[0], 200, each_w[1]])
    assert run.left_out == []


def test_a_shut_circuit_needs_no_temperature():
    for outlet in (np.nan, 5.0):
        (run,), _ = runs_in(SPLIT, *log(SPLIT, 10, **VALUES | {"flow_b": -0.01, "out_b": outlet}))
        assert run.kpis["thermal_power"].value == pytest.approx(600 * rise_j_kg(395))
        assert run.circuits["b"] == (0, 0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"flow_b": np.nan}, "flow_b holds no number"),
        ({"out_b": np.nan}, "out_b holds no number"),
        ({"out_b": 410.0}, "Inlet or outlet of b is outside 12 to 400 °C"),
        ({"flow_b": -20.0}, "flow_b shows the fluid flowing backwards"),
        ({"out_a2": 370.0}, "out_a, out_a2 differ"),
        ({"flow_a": 0.0, "flow_b": 0.0}, "No flow"),
    ],
)
def test_a_circuit_that_is_not_known_withholds_the_power(change, reason):
    signals = to_signals(SPLIT, as_recording(SPLIT, *log(SPLIT, 2, **VALUES | change)), T0 + 100, T0 + 100)
    assert reason in signals.no_power[0]


def test_a_range_without_a_circuits_meter_is_not_analysed_as_if_it_had_no_such_circuit():
    found = survey(SPLIT, as_recording(SPLIT, *log(SPLIT, 12, **VALUES | {"flow_b": np.nan})), T0, T0 + 720)
    assert not found.levels
    assert "no values for flow_b" in found.notes[0]


def test_each_meters_certificate_counts_by_its_share_of_the_flow():
    record = Calibration(instrument="flow_b", valid_from="2026-01-01T00:00:00Z", u_percent=3)
    plant = field(tags=TAGS, calibrations=[record])
    (run,), _ = runs_in(plant, *log(plant, 10, **VALUES))
    line = next(line for line in run.budgets["thermal_power"].contributions if line.source.name == "flow")
    assert line.source_u == pytest.approx(0.75 * 0.01 + 0.25 * 0.03)


def test_a_tower_with_a_meter_in_each_path_gives_what_one_meter_would(plant):
    meters = {"flow": None, "left": of("1", "flow", "kg/s"), "right": of("2", "flow", "kg/s")}
    split = changed(plant, tubes={"parallel_paths": 2}, tags=meters)
    time, columns = plateaus([COLD[1], COLD[5]], 240, 2)
    parts = {"left": 0.3 * columns["flow"], "right": 0.7 * columns["flow"]}
    whole, both = runs_in(plant, time, columns)[0], runs_in(split, time, columns | parts)[0]
    assert (split.circuits, plant.circuits, len(both)) == (("1", "2"), (), 2)
    for name in ("thermal_power", "efficiency_power_on"):
        found, expected = both[1].kpis[name], whole[1].kpis[name]
        assert (found.value, found.u) == pytest.approx((expected.value, expected.u), rel=1e-5)
