"""The plant file of a trough field, its fluid, and circuits."""

import numpy as np
import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import EXAMPLES, load_example, load_plant
from heliowatch.plant.schema import Plant

HEAT_CAPACITY = "{ polynomial = [1574, 1.708], range_c = [-40, 400] }"
TABLE = "table = [[0, 2000], [100, 2200], [200, 3000]]"


def edited(folder, example, old, new):
    text = (EXAMPLES / f"{example}.toml").read_text()
    assert old in text
    (folder / "plant.toml").write_text(text.replace(old, new, 1))
    return load_plant(str(folder / "plant.toml"))


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        ("eurotrough", 'kind = "trough"', "", 'field: this is only for a plant with kind = "trough"'),
        (
            "eurotrough",
            "[runs]",
            "[steady]\nduration_s = 90\n[runs]",
            'steady: this is only for a plant with kind = "t',
        ),
        ("eurotrough", 'role = "t_amb"', 'role = "t_wall"', 'tags.TA029.role = "t_wall": this is only for'),
        ("eurotrough", 'role = "dni"', 'role = "other"', 'expected a tag with role = "dni"'),
        ("eurotrough", "dni_percent = 1.3", "", "uncertainty.dni_percent: required"),
        ("eurotrough", 'unit = "kg/s"', 'unit = "m3/h"', "loop.fluid.density: required"),
        ("eurotrough", "duration_s = 600", "duration_s = 610", "runs: expected duration_s to be a multiple of align_s"),
        ("eurotrough", "pre_test_s = 300", "hours = [16, 9]", "runs: expected hours = [from, to]"),
        ("eurotrough", ", range_c = [-40, 400]", "", "loop.fluid.heat_capacity: expected range_c"),
        ("eurotrough", "[1574, 1.708]", "[1.574, 0.001708]", "heat_capacity is 1.506 J/kg/K at -40 °C"),
        ("eurotrough", "[1574, 1.708]", '[1574], unit = "kg"', "expected a unit such as J/kg/K"),
        ("eurotrough", HEAT_CAPACITY, f"{{ {TABLE}, range_c = [0, 300] }}", "extrapolate = true"),
        ("eurotrough", HEAT_CAPACITY, "{ table = [[9, 2000], [1, 2000]] }", "in rising order"),
        ("eurotrough", HEAT_CAPACITY, '{ file = "absent.csv" }', "absent.csv"),
        ("eurotrough", HEAT_CAPACITY, '{ file = "plant.toml" }', "expected a temperature and a value in line 2"),
        ("trough_field", "collectors = 320", "", "field.collectors: required"),
        ("trough_field", "density_percent = 0.3", "", "uncertainty.density_percent: required"),
        ("trough_field", '"flow", circuit = "west"', '"flow", circuit = "east"', "or one for each circuit"),
        ("trough_field", '"flow", circuit = "west"', '"other"', 'role = "flow" and circuit = "west"'),
        ("trough_field", '"t_out", circuit = "west"', '"t_out"', "tags.t_out_west_1.circuit: required"),
        ("hpms2", 'role = "flow"', 'role = "flow", circuit = "north"', "expected a path of [tubes] (1), got 'north'"),
        ("hpms2", '"solar_salt"', '"therminol_vp1"', "[tubes] needs density, viscosity and conductivity"),
        ("hpms2", "absorptance_percent = 2.0", "", "uncertainty.absorptance_percent: required"),
        ("solar_two", "tube_diameter_m = 0.021", "tube_diameter_m = 0.025", "the same as tubes.outer_diameter_m"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, example, old, new, message):
    with pytest.raises(HeliowatchError) as raised:
        edited(tmp_path, example, old, new)
    assert message in str(raised.value)


@pytest.mark.parametrize("example", ["hpms2", "eurotrough", "trough_field"])
def test_a_stored_configuration_reads_back_equal(example):
    plant = load_example(example)
    assert Plant.model_validate_json(plant.model_dump_json()) == plant


def test_a_trough_has_no_receiver_and_a_copy_takes_the_files_keys(plant):
    with pytest.raises(HeliowatchError, match="only to a tower receiver, and eurotrough is a trough field"):
        _ = load_example("eurotrough").receiver
    darker = plant.receiver.model_copy(update={"absorptance": 0.99})
    assert plant.model_copy(update={"receiver": darker}).receiver.absorptance == 0.99


@pytest.mark.parametrize(
    "rows", ["T,cp\n0,2.0\n100,2.2\n\n200,3\n", "0;2,0\r\n100;2,2\r\n200;3", "0 2\n100  2.2\n200\t3"]
)
def test_a_table_is_integrated_exactly(tmp_path, rows):
    (tmp_path / "cp.csv").write_text(rows)
    loop = edited(tmp_path, "eurotrough", HEAT_CAPACITY, '{ file = "cp.csv", unit = "kJ/kg/K" }').loop
    fluid, t_k = loop.properties, np.array([50, 150]) + 273.15
    assert np.diff(fluid.enthalpy_j_kg(t_k)) == pytest.approx(50 * 2150 + 50 * 2400)
    assert fluid.temperature_k(fluid.enthalpy_j_kg(t_k)) == pytest.approx(t_k, abs=1e-9)
    assert (fluid.covers(473.0), fluid.covers(474.0), loop.notes) == (True, False, [])


def test_extrapolation_is_asked_for_and_told(tmp_path):
    loop = edited(tmp_path, "eurotrough", HEAT_CAPACITY, f"{{ {TABLE}, range_c = [0, 250], extrapolate = true }}").loop
    assert loop.properties.heat_capacity_j_kgk(523.15) == pytest.approx(3400)
    assert "runs from 0 to 200 °C. As the plant file allows, it is extrapolated" in loop.notes[0]
