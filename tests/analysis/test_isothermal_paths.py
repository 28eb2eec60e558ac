import pytest

from heliowatch.analysis.isothermal import find_checks
from heliowatch.analysis.recording import Recording, Series
from tests.support.cameras import cylinder, steady
from tests.support.recordings import T0

# Zavoico 2001, at 290 degC.
HEAT_CAPACITY_J_KGK = 1443 + 0.172 * 290


def test_the_in_situ_check_gives_each_flow_path_its_own_offset():
    tags = {"t_in": {"role": "t_in", "unit": "degC"}, "t_amb": {"role": "t_amb", "unit": "degC"}}
    for path in ("east", "west"):
        tags[f"flow_{path}"] = {"role": "flow", "unit": "kg/s", "circuit": path}
        tags[f"t_out_{path}"] = {"role": "t_out", "unit": "degC", "circuit": path}
    # Half of the 99.3 m2, at a mean of 287 degC, loses 0.87 sigma (560^4 - 293^4) + 10 (560 - 293) W/m2.
    loss_w = 49.67 * 7165
    readings = {"t_in": 290, "t_amb": 20, "flow_east": 30, "flow_west": 50}
    readings["t_out_east"] = 290 - loss_w / 30 / HEAT_CAPACITY_J_KGK + 1.5
    readings["t_out_west"] = 290 - loss_w / 50 / HEAT_CAPACITY_J_KGK - 0.5
    time, _ = steady()
    recording = Recording({name: Series.of(time, value + 0 * time) for name, value in readings.items()})
    (check,) = find_checks(cylinder({}, tags=tags), recording, T0, T0 + 400)
    assert check.offsets_k == pytest.approx({"t_in": 0, "t_out_east": 1.5, "t_out_west": -0.5}, abs=0.03)
