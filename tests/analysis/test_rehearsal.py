import pytest

from heliowatch.analysis.recording import Quality
from heliowatch.analysis.rehearsal import rehearse
from heliowatch.plant.loading import EXAMPLES, load_plant
from tests.support.recordings import T0

TOWER = 'shape = "cylinder"\ndiameter_m = 17\ntube_diameter_m = 0.0368\n#'


@pytest.mark.parametrize(
    "changes",
    [
        {'shape = "flat"\n': TOWER, "height_m = 2.2": "height_m = 20"},
        {'unit = "kg/s"': 'unit = "m3/h"', 'unit = "degC"': 'unit = "degF"'},
        {"duration_s = 180": "duration_s = 1800", "window_s = 60": "window_s = 1800"},
        {"duration_s = 180": "duration_s = 30\nmax_level_s = 60", "window_s = 60": "window_s = 5"},
        {"[power_on]": "[power_on]\nmin_ratio = 4", "min_flow_kg_s = 0.5": "min_flow_kg_s = 15"},
    ],
)
def test_a_fully_instrumented_plant_supports_every_kpi_whatever_its_settings(tmp_path, changes):
    text = (EXAMPLES / "hpms2.toml").read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "plant.toml").write_text(text)
    assert set(rehearse(load_plant(str(tmp_path / "plant.toml")), T0).values()) == {None}


def test_one_thermocouple_of_three_costs_nothing_and_the_flowmeter_costs_every_efficiency(plant):
    assert set(rehearse(plant, T0, {"t_in_1": Quality.BAD}).values()) == {None}
    reasons = rehearse(plant, T0, {"flow": Quality.BAD})
    assert all("flow as bad" in reason for name, reason in reasons.items() if name.startswith("efficiency"))
    assert reasons["loss_radiative"] is None
