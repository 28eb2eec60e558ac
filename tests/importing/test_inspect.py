"""The command on our own files, and on real exports whose figures come from a separate parse of each."""

import json

import pytest
import typer
from typer.testing import CliRunner

from heliowatch.cli.inspect import inspect
from heliowatch.errors import HeliowatchError


def run(*arguments):
    app = typer.Typer()
    app.command()(inspect)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_table_as_json(write):
    path = write("time,flow [kg/s],wind\n01/07/2026 10:00,1,\n01/07/2026 10:01,-1,\n01/07/2026 10:02,4,\n")
    found = json.loads(run(path, "--json", "--date-order", "dmy", "--timezone", "Europe/Madrid", "--missing=-1"))
    assert (found["kind"], found["rows"]) == ("table", 3)
    assert (found["first"], found["last"]) == ("2026-07-01T10:00:00+02:00", "2026-07-01T10:02:00+02:00")
    assert found["columns"] == {
        "flow [kg/s]": {"n": 2, "mean": 2.5, "min": 1, "max": 4, "unit": "kg/s"},
        "wind": {"n": 0, "mean": None, "min": None, "max": None, "unit": None},
    }


def test_frame_or_table(write):
    path = write("5.5,2.5,3.5\n4.5,,6.5\n")
    expected = {"kind": "frame", "shape": [2, 3], "unit": "degC", "n": 5, "mean": 4.5, "min": 2.5, "max": 6.5}
    assert json.loads(run(path, "--json")) == expected
    assert "2 rows × 3 columns" in run(path)
    assert json.loads(run(path, "--json", "--as", "table"))["columns"]["column 1"]["mean"] == 5


def test_names_stay_text(write):
    shown = run(write("time,[/red]a\x1b[2J,[bold]b\n2026-06-21 10:00,1,[/x]\n2026-06-21 10:01,1,2\n"))
    assert "[/red]a" in shown
    assert "[bold]b" in shown
    assert "[/x]" in shown
    assert "\x1b[2J" not in shown
    assert "taken as UTC" in shown


TABLES = """
weather/midc_raw_20181018_clear.txt|1440|2018-10-18T00:00:00-07:00|Air Temperature [deg C]|1440 19.645639 13.82 28.09
weather/dtu_lyngby_broken_cloud.csv|1440|2016-07-07T00:00:00+00:00|DNI|1440 146.316545 -0.628282 925.835
toa5/sandia_MET_2015_11_11.dat|1351|2015-11-11T00:00:00|Direct_Wm2_Avg|1351 339.786907 -1.36356 1028.26
toa5/geus_cr1000x_nan.dat|1000|2022-05-16T12:30:00|Asp_temp_L|1000 14.2742 9.1 21.9
historian/wincc_solar_loop.csv|11999|2025-11-10T00:00:57|TempExt_RCEa|242 9.539895 4.15003 16.4185
daq/benchlink_34972A_utf16_tab.csv|1026|2024-04-19T14:37:37.233|101 <00> (C)|1026 82.513015 16.114 178.924
daq/labview_with_comments.lvm|9|2020-08-07T09:47:02.101|Temperatura (°C)|9 5.42961 5.31074 5.61929
daq/labview_short.lvm|10|2013-02-19T09:51:40.727|Excitation (Trigger)|10 0.691714 0.39407 1.04666
daq/labview_raw1.tdms|2000|2016-12-15T22:35:21+00:00|First  Channel|2000 0.064708 -0.29725 0.414747
plant/psa_eurotrough_2016-07-01_5s.txt|2167|2016-07-01T12:10:05|TA066|2167 243.20985 201.118 255.654
plant/fhw_graz_2017-05-01_2days.csv|2880|2017-04-30T23:00:00+00:00|te_out|2880 325.657222 282.01 386.708
plant/fhw_fluid_density.csv|6|None|Y|6 1008.446667 971.41 1040.33
plant/fhw_fluid_heat_capacity.csv|17|None|Y|17 3.812666 3.67076 3.91155
"""


@pytest.mark.parametrize("case", TABLES.strip().splitlines(), ids=lambda case: case.split("|")[0])
def test_real_tables(real_samples, case):
    name, rows, first, column, figures = case.split("|")
    found = json.loads(run(real_samples / name, "--json", *(["--date-order", "dmy"] if "psa" in name else [])))
    assert found["rows"] == int(rows)
    assert str(found["first"]).startswith(first)
    own = [found["columns"][column][key] for key in ("n", "mean", "min", "max")]
    assert own == pytest.approx(list(map(float, figures.split())), rel=1e-5)


def test_real_tables_side_by_side(real_samples):
    found = json.loads(run(real_samples / "historian/pi_datalink_uiowa_calc_failed.csv", "--json"))
    assert (found["rows"], found["first"][:10], found["last"][:10]) == (4799, "2011-05-14", "2023-09-20")
    assert [each["n"] for each in found["columns"].values()] == [4691 + 106, 4513 - 20]


@pytest.mark.parametrize(
    ("name", "shape", "figures"),
    [
        ("irbis_frame860_full.txt.gz", [439, 586], [17.715827, 15.67, 19.56]),
        ("optris_pi450_000163.csv", [288, 382], [17.749423, 14.6, 29.1]),
        ("flir_float64_celsius.tif", [240, 320], [23.118679, 10.4797, 26.0325]),
    ],
)
def test_real_frames(real_samples, name, shape, figures):
    found = json.loads(run(real_samples / "ir" / name, "--json"))
    assert found["shape"] == shape
    assert [found["mean"], found["min"], found["max"]] == pytest.approx(figures, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "message"),
    [("ir/irbis_frame860_first200rows.txt", "cut short"), ("plant/psa_eurotrough_2016-07-01_5s.txt", "--date-order")],
)
def test_real_refusals(real_samples, name, message):
    with pytest.raises(HeliowatchError, match=message):
        run(real_samples / name)
