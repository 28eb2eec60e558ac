import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.importing.level_table import read_levels
from heliowatch.importing.options import NO_OPTIONS
from heliowatch.plant.loading import load_example

OUTLETS = "t_out_east_west_1,t_out_east_west_2,t_out_west_east_1"


@pytest.fixture(scope="module")
def two_paths():
    return load_example("solar_two")


def test_the_flows_of_two_paths_add_up_and_weigh_their_outlets(write, two_paths):
    path = write(f"flow_east_west,flow_west_east,t_in,{OUTLETS}\n30,50,290,559,561,568\n")
    assert read_levels(two_paths, path, NO_OPTIONS)[0] == [{"flow": 80, "t_in": 290, "t_out": pytest.approx(565)}]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("flow_east_west,t_in,t_out\n30,290,565\n", "gives flow by flow path, so it needs flow for each of"),
        (f"flow,t_in,{OUTLETS}\n80,290,559,561,568\n", "gives t_out by flow path, so it needs flow for each of"),
        ("flow,t_in,t_out_east_west_1\n80,290,565\n", "needs t_out for each of"),
    ],
)
def test_one_path_does_not_pass_for_the_receiver(write, two_paths, table, cause):
    with pytest.raises(HeliowatchError, match=cause):
        read_levels(two_paths, write(table), NO_OPTIONS)
