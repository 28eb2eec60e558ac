"""`analyze` on a trough field. The figures for the real logs come from a separate parse of them."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support.logs import csv_bytes
from tests.support.recordings import T0

PSA = "plant/psa_eurotrough_2016-07-01_5s.txt"
# From the log's flow and the collector's position, in local time.
DISTURBED = [("12:22", "12:30"), ("12:51", "13:01"), ("13:17", "13:26"), ("13:53", "14:01"), ("14:26", "14:34")]
DISTURBED += [("15:01", "15:11")]
GRAZ = """
format = 1
id = "graz"
name = "FHW"
kind = "trough"
site = {{ latitude_deg = 47.047, longitude_deg = 15.436 }}
field = {{ aperture_m2 = 478.8, axis_azimuth_deg = 90 }}
[loop.fluid]
name = "Pekasolar"
heat_capacity = {{ file = "{folder}/fhw_fluid_heat_capacity.csv", unit = "kJ/kg/K"{beyond} }}
density = {{ file = "{folder}/fhw_fluid_density.csv" }}
[uncertainty]
flow_percent = 1
density_percent = 0.5
heat_capacity_percent = 1
t_in_k = 0.2
t_out_k = 0.2
dni_percent = 1.5
area_percent = 0
[tags]
vf = {{ role = "flow", unit = "m3/s" }}
te_in = {{ role = "t_in", unit = "K" }}
te_out = {{ role = "t_out", unit = "K" }}
rd_dni = {{ role = "dni", unit = "W/m2" }}
"""


def local(time):
    return f"{pd.Timestamp(time).tz_convert('Europe/Madrid'):%H:%M}"


def as_json(run, *arguments):
    done = run("analyze", *arguments, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)


def test_the_eurotrough_log_as_it_is(run, real_samples):
    found = as_json(run, real_samples / PSA, "--plant", "eurotrough")
    runs = {(local(level["start"]), local(level["end"])): level["kpis"] for level in found["levels"]}
    assert len(runs) >= 2
    assert not [(start, end) for start, end in runs for first, last in DISTURBED if start < last and first < end]
    assert runs["14:10", "14:25"]["thermal_power"]["value"] == pytest.approx(209_320, abs=30)
    assert runs["14:10", "14:25"]["efficiency"]["value"] == pytest.approx(0.6392, abs=1e-4)
    assert found["repeatability"]["passed"]


def test_a_stated_period_of_it_that_drifts(run, real_samples):
    found = as_json(run, real_samples / PSA, "--plant", "eurotrough", "--period", "13:05", "13:15")
    values = [found["period"]["kpis"][name]["value"] for name in ("thermal_power", "incident_power", "efficiency")]
    assert values == pytest.approx([197_430, 319_290, 0.6183], rel=3e-4)
    assert (found["levels"], found["period"]["valid"]) == ([], False)
    assert "Outlet drifted by over 1.5 K in 10 min." in found["period"]["why_not"]


def test_the_computed_incidence_angle_is_the_logged_one(run, real_samples):
    arguments = (real_samples / PSA, "--plant", "eurotrough", "--period", "12:15", "12:20")
    logged, computed = (as_json(run, *arguments, *more)["period"] for more in ([], ["--map", "Incidencia="]))
    assert logged != computed
    assert computed["conditions"]["incidence"] == pytest.approx(logged["conditions"]["incidence"], abs=0.1)


def test_the_graz_log_in_kelvin_with_volumetric_flow_and_tables(run, real_samples, tmp_path):
    folder = real_samples / "plant"
    path, plant = folder / "fhw_graz_2017-05-01_2days.csv", tmp_path / "graz.toml"
    rows = pd.read_csv(path, sep=";", index_col=0)
    density, capacity = (pd.read_csv(folder / f"fhw_fluid_{name}.csv") for name in ("density", "heat_capacity"))

    def power(first, last, beyond=""):
        plant.write_text(GRAZ.format(folder=folder, beyond=beyond))
        found = as_json(run, path, "--plant", plant, "--period", f"2017-05-01T{first}Z", f"2017-05-01T{last}Z")
        part = rows[f"2017-05-01 {first}" : f"2017-05-01 {last}"]
        t_c = np.linspace(part.te_in, part.te_out, 200) - 273.15
        cp = 1e3 * (np.interp(t_c, capacity.X, capacity.Y) + np.maximum(t_c - 87.99, 0) * (3.91155 - 3.90404) / 5)
        expected_w = (part.vf * np.interp(t_c[0], density.X, density.Y) * np.trapezoid(cp, t_c, axis=0)).mean()
        return found["period"]["kpis"]["thermal_power"], expected_w, " ".join(found["notes"])

    found, expected_w, notes = power("08:00", "08:20")
    assert found["value"] == pytest.approx(expected_w, rel=1e-4)
    assert "extrapolated" not in notes
    assert "outside 8.05 to 87.99 °C" in power("10:00", "11:00")[0]["reason"]
    found, expected_w, notes = power("10:00", "11:00", ", range_c = [8.05, 120], extrapolate = true")
    assert found["value"] == pytest.approx(expected_w, rel=1e-4)
    assert "extrapolated" in notes


@pytest.fixture
def write(tmp_path):
    def write(**changes):
        time = T0 + np.arange(0, 1900, 5.0)
        steady = {"FA032": 3, "TA060": 200, "TA066": 240, "IA028": 900, "Incidencia": 0, "TA029": 30, "ST087": 9}
        columns = {name: value for name, value in (steady | changes).items() if value is not None}
        (tmp_path / "log.csv").write_bytes(csv_bytes(time, columns))
        return tmp_path / "log.csv"

    return write


def test_runs_as_text(run, write):
    out = run("analyze", write(), "--plant", "eurotrough", "--budget").out
    # 3 kg/s × 40 K × (1574 + 1.708 × 220) J/kg/K is 234.0 kW, of 900 W/m² × 409.9 m².
    for part in ("2 valid runs", "2026-06-21 12:04:00+02:00", "234 ± 18", "63.4 ±", "Pyrheliometer", "systematic"):
        assert part in out


def test_a_log_without_a_run_says_why(run, write):
    found = as_json(run, write(ST087=60), "--plant", "eurotrough")
    assert found["levels"] == []
    assert found["notes"][0] == "No period of 10 min was a valid run."
    assert found["notes"][1].endswith("The wind was above 13 m/s.")


@pytest.mark.parametrize(
    ("command", "changes", "more", "message"),
    [
        ("analyze", {"IA028": None}, [], "has no values for IA028"),
        ("analyze", {}, ["--period", "noon", "12:10"], "--period takes times such as"),
        ("analyze", {}, ["--period", "12:10", "12:05"], "A period ends from"),
        ("analyze", {}, ["--period", "0001-01-01", "12:05"], "is outside the log"),
        ("levels", {}, [], "applies only to a tower receiver"),
    ],
)
def test_refusals(run, write, command, changes, more, message):
    done = run(command, write(**changes), "--plant", "eurotrough", *more)
    assert done.code != 0
    assert message in done.err


def test_init_writes_a_field_whose_tags_support_an_efficiency(run, tmp_path):
    assert run("init", tmp_path / "field.toml", "--kind", "trough", "--protocol", "modbus").code == 0
    assert "thermal_power, efficiency, incident_power" in run("check", tmp_path / "field.toml", "--offline").out
    assert "camera" not in (tmp_path / "field.toml").read_text()
