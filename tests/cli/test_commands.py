import re
import socket

import pytest

from heliowatch.cli import serve
from heliowatch.cli.weather import read_weather
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions


def test_the_readmes_solar_two_command(run):
    means = re.findall(
        r"Mean of days +\S+ ± \S+ +(\S+) ± \S+ +(\S+) ±", run("classic", "solar_two", "--y", 1, "--y", 0.642).out
    )
    assert means == [("88.8", "82.6"), ("76.3", "71.0")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["classic", "solar_two", "--y", "0.5"], "--y must be above 0.5"),
        (["analyze", "absent.csv", "--plant", "hpms2"], "absent.csv"),
        (["serve"], "Give --plant"),
        (["serve", "--plant", "hpms2", "--plant", "hpms2"], "same id"),
        (["serve", "--part", "worker"], "Give --database"),
        (["serve", "--plant", "hpms2", "--data", "x", "--database", "y"], "not both"),
    ],
)
def test_a_mistake_is_one_sentence(run, arguments, words):
    result = run(*arguments)
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)
    assert words in result.err


def test_a_taken_port():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(HeliowatchError, match="is taken"):
        serve.listen("127.0.0.1", taken.getsockname()[1])


def test_weather_columns_are_told_from_their_neighbours(tmp_path):
    (tmp_path / "weather.csv").write_text(
        "time,Peak Wind Speed [km/h],Wind Speed [km/h],Panel Temp [C],Air Temperature [F],GHI,Direct Normal [W/m^2]\n"
        "2026-06-21 10:00,72,36,40,50,700,900\n2026-06-21 10:01,72,18,40,68,700,-7999\n"
        "2026-06-21 10:02,72,18,40,68,700,800\n"
    )
    weather = read_weather(tmp_path / "weather.csv", ReadOptions())
    assert weather.dni_w_m2.tolist() == [900, 800]
    assert (*weather.ambient_c, *weather.wind_m_s) == pytest.approx((10, 20, 10, 5))
