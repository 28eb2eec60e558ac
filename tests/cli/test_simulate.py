import subprocess

import pytest

from heliowatch.storage.embedded import free_port
from tests.support.programs import started


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "--hot-spot", "3:1"], "only places the fault hot-spot"),
        (["simulate", "--inject", "hot-spot", "--hot-spot", "3,1"], "PANEL:HEIGHT"),
        (["simulate", "--inject", "hot-spot", "--fault", "stall"], "not both"),
        (["demo", "--hot-spot", "3:1"], "only places the fault hot-spot"),
        (["demo", "--inject", "hot-spot"], "No simulator of hpms2 is running"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments)
    assert (result.code, list(tmp_path.iterdir())) == (1, [])
    assert words in result.err


def test_the_demos_flag_reaches_a_simulator_in_another_process(run, tmp_path):
    flags = ("--plant", "solar_two", "--frames", tmp_path / "frames")
    with started("simulate", *flags, port=free_port(), stdout=subprocess.PIPE) as simulator:
        assert "Simulating solar_two at modbus://" in simulator.process.stdout.readline()
        result = run("demo", "--data", tmp_path, "--plant", "solar_two", "--inject", "hot-spot:0:2")
        assert (result.code, result.out) == (0, "The fault hot-spot begins now at solar_two, and lasts 2 s.\n")
        assert "The fault hot-spot ends.\n" in simulator.process.stdout
        assert simulator.stop() == 0
    assert sorted(path.name for path in (tmp_path / "frames").iterdir()) == ["east", "north", "south", "west"]
