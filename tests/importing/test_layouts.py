"""The same three rows, written in many ways. Expected values are the ones typed into the files."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest

from heliowatch.analysis.recording import Quality
from heliowatch.errors import HeliowatchError
from heliowatch.importing.model import NoTimeError
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import open_table, read_table, read_untimed

pytestmark = pytest.mark.usefixtures("any_block_size")

START = datetime(2026, 6, 21, 10, 15, tzinfo=UTC).timestamp()
A, B, C = (f"2026-06-21 10:15:0{second}" for second in range(3))
NAMES = "time,flow,t_in\n"
ROWS = f"{A},1.5,290.25\n{B},2.5,291\n{C},-3.5,1292.75\n"
CLEAN = NAMES + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Prüfstand Jülich\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "zero bytes at the end": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "semicolons and points": CLEAN.replace(",", ";"),
    "semicolons and commas": GERMAN,
    "excel's separator line": "sep=;\n" + GERMAN,
    "quoted commas": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    "thousands": CLEAN.replace("1292.75", '"1,292.75"'),
    "german thousands": GERMAN.replace("1292", "1.292"),
    "typographic minus": CLEAN.replace("-3.5", "−3.5"),
    "unit in each cell": f"{NAMES}{A},1.5 kg/s,290.25\n{B},2.5 kg/s,291\n{C},-3.5 kg/s,1292.75\n",
    "long preamble": "".join(f"Setting {i},{i}.5\n" for i in range(30)) + f"Exported,{C}\n\n" + CLEAN,
    "date as a title": f"{A}\n{CLEAN}",
    "settings that look like data": f"{A},7\n{CLEAN}",
    "comments": f"# rig 2\n# {NAMES}" + ROWS.replace("\n", "\n# pump 2 on\n", 1),
    "groups above the names": "Loop,,Receiver\n" + CLEAN,
    "descriptions below the names": NAMES + "Time,Mass flow,Inlet\n" + ROWS,
    "names above Value": ",flow,t_in\nTime,Value,Value\n" + ROWS,
    "units row": NAMES + ",kg/s,°C\n" + ROWS,
    "units row with the time's name": ",flow,t_in\nTime,[kg/s],[°C]\n" + ROWS,
    "trailing separators in rows": NAMES + ROWS.replace("\n", ",\n"),
    "trailing separator in names": "time,flow,t_in,\n" + ROWS,
    "unnamed row numbers": NAMES + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.splitlines())),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "repeated header": CLEAN.replace(B, NAMES + B),
    "footer": CLEAN + "\nAverage,0.17,624.67\nEnd of report\n",
    "newest first": NAMES + "".join(reversed(ROWS.splitlines(keepends=True))),
    "name on two lines": CLEAN.replace("time", '"local\ntime"'),
    "time last": f"flow,t_in,time\n1.5,290.25,{A}\n2.5,291,{B}\n-3.5,1292.75,{C}\n",
    "side by side": f"time,flow,,time,t_in\n{A},1.5,,{C},1292.75\n{B},2.5,,{A},290.25\n{C},-3.5,,{B},291\n",
    "tags above their times": f"flow,,t_in,\n{A},1.5,{A},290.25\n{B},2.5,{B},291\n{C},-3.5,{C},1292.75\n",
    "tags above Time and Value": "flow,,t_in,\nTime,Value,Time,Value\n"
    + f"{A},1.5,{A},290.25\n{B},2.5,{B},291\n{C},-3.5,{C},1292.75\n",
    "toa5 under a title": "Rig 2\nTOA5,rig\nTIMESTAMP,flow,t_in\nTS,,\n,Avg,Avg\n" + ROWS,
    "a quality that is no verdict": f"time,flow,t_in,Quality\n{A},1.5,290.25,1\n{B},2.5,291,0\n{C},-3.5,1292.75,2\n",
    "toa5": '"TOA5","rig","CR1000"\n"TIMESTAMP","flow","t_in"\n"TS","kg/s","Deg C"\n"","Avg","Avg"\n' + ROWS,
    "long": "tag,time,value\n"
    + f"flow,{A},1.5\nt_in,{A},290.25\nflow,{B},2.5\nt_in,{B},291\nflow,{C},-3.5\nt_in,{C},1292.75\n",
    "long with unknown names": "Aika,Mittaus,Arvo\n"
    + f"{A},flow,1.5\n{A},t_in,290.25\n{B},flow,2.5\n{B},t_in,291\n{C},flow,-3.5\n{C},t_in,1292.75\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_as_the_clean_file(write, content):
    series = read_table(write(content))
    assert series["flow"].value.tolist() == [1.5, 2.5, -3.5]
    assert series["t_in"].value.tolist() == [290.25, 291, 1292.75]
    assert series["flow"].time.tolist() == series["t_in"].time.tolist() == [START, START + 1, START + 2]


REFUSED = {
    "empty": ("", "empty"),
    "names alone": (NAMES, "No rows"),
    "binary": (bytes(range(256)) * 9, "neither text"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    "another script": (("время,расход,вход\n" + ROWS).encode("cp1251"), "--encoding"),
    "a field more in one row": (CLEAN.replace("2.5", "2,5"), "Line 3 has 4 fields.*--uneven-rows"),
    "a field more in all": (NAMES + ROWS.replace("\n", ",7\n"), "Line 2 has 4 fields.*--uneven-rows"),
    "a name more": ("time,flow,wind,t_in\n" + ROWS, "4 names.*--uneven-rows"),
    "a field lost": (CLEAN.replace("2.5,", ""), "Line 3 .*slipped"),
    "damaged number": (CLEAN.replace("2.5", "2.5.1"), "Line 3 has '2.5.1'.*--missing"),
    "two decimal marks": (GERMAN.replace("2,5", "2.5"), "Line 3 has '2.5'.*--decimal"),
    "comma of either kind": (f'time,flow\n{A},"1,234"\n{B},"2,345"\n', "Line 2 has '1,234'.*--decimal"),
    "point among whole numbers": (f"time;flow\n{A};998\n{B};1.002\n", "Line 3 has '1.002'.*--decimal"),
    "damaged time": (CLEAN.replace(B, "2026-06-31 10:15:01"), "Line 3 .*2026-06-31.*--skip-bad-rows"),
    "damaged first time": (CLEAN.replace(A, "#VALUE!"), "Line 2 .*--skip-bad-rows"),
    "no time in the last row": (CLEAN.replace(C, ""), "Line 4 .*--skip-bad-rows"),
    "columns change": (CLEAN.replace(B, "time,t_in,flow\n" + B), "Line 3 starts a table"),
    "a table below with other names": (CLEAN + "when,wind,dni\n" + ROWS, "Line 5 heads another table"),
    "a table below for another tag": (f"Tag: a\n{CLEAN}Tag: b\n{CLEAN}", "Line 6 heads another table"),
    "minus signs at the end": (f"time,flow\n{A},1.5-\n{B},2.5-\n", "Line 2 has '1.5-'"),
    "open quotation": (CLEAN.replace("1.5", '"1.5'), "Line 2 opens a quotation"),
    "unknown quality codes": (f"tag,time,value,quality\nflow,{A},1,0\nflow,{B},2,1\n", "--good-quality"),
    "two units": (f"tag,time,value,unit\nflow,{A},1,kg/s\nflow,{B},2,t/h\n", "both 'kg/s' and 't/h'"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_refuses_with_the_cause(write, content, message):
    with pytest.raises(HeliowatchError, match=f"^log.csv: .*{message}"):
        read_table(write(content))


@pytest.mark.parametrize(
    ("case", "options", "name", "expected"),
    [
        ("another script", ReadOptions(encoding="cp1251"), "расход", [1.5, 2.5, -3.5]),
        ("a field more in all", ReadOptions(uneven_rows="last"), "flow", [1.5, 2.5, -3.5]),
        ("a name more", ReadOptions(uneven_rows="last"), "wind", [290.25, 291, 1292.75]),
        ("damaged number", ReadOptions(missing=("2.5.1",)), "flow", [1.5, np.nan, -3.5]),
        ("comma of either kind", ReadOptions(decimal="point"), "flow", [1234, 2345]),
        ("comma of either kind", ReadOptions(decimal="comma"), "flow", [1.234, 2.345]),
        ("damaged time", ReadOptions(skip_bad_rows=True), "flow", [1.5, -3.5]),
        ("unknown quality codes", ReadOptions(good_quality=("1",)), "flow", [np.nan, 2]),
    ],
)
def test_the_named_option_settles_it(write, case, options, name, expected):
    np.testing.assert_array_equal(read_table(write(REFUSED[case][0]), options)[name].value, expected)


@pytest.mark.parametrize(
    "marker",
    ["", "-7999", "7999", "-9999.9", "9.9E+37", "-9.9E+37", '"NAN"', "INF", "Bad Input", "I/O Timeout", "-1.#IND"],
)
def test_markers_are_missing(write, marker):
    flow = read_table(write(CLEAN.replace("1.5", marker)))["flow"]
    np.testing.assert_array_equal(flow.value, [np.nan, 2.5, -3.5])
    assert (flow.quality == Quality.GOOD).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("Validity", 1, 0), ("Quality", 192, 0), ("Status", "Good", "Bad"), ("Questionable", "FALSE", "TRUE")],
)
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_invalid_rows_lose_their_plausible_numbers(write, column, good, bad, shape):
    names, tag = (f"tag;time;value;{column}", "flow;") if shape == "long" else (f"time;flow;flow {column}", "")
    series = read_table(write(f"{names}\n{tag}{A};1,5;{good}\n{tag}{B};2,5;{bad}\n"))
    assert list(series) == ["flow"]
    np.testing.assert_array_equal(series["flow"].value, [1.5, np.nan])
    assert series["flow"].quality.tolist() == [Quality.GOOD, Quality.BAD]


def test_a_row_without_its_last_value_is_padded(write):
    series = read_table(write(CLEAN.replace(",291", "")))
    np.testing.assert_array_equal(series["t_in"].value, [290.25, np.nan, 1292.75])


def test_a_number_at_the_cut_end_of_a_file_is_not_believed(write):
    series = read_table(write(f"{CLEAN}2026-06-21 10:15:03,1"))
    np.testing.assert_array_equal(series["flow"].value, [1.5, 2.5, -3.5, np.nan])


@pytest.mark.parametrize(("last", "expected"), [("29", np.nan), ("291", 291)])
def test_a_stump_in_the_last_column_is_not_believed(write, last, expected):
    rows = "".join(f"2026-06-21 10:14:{second},1.5,290.25\n" for second in range(10, 30))
    np.testing.assert_equal(read_table(write(f"{NAMES}{rows}{A},1.5,{last}"))["t_in"].value[-1], expected)


def test_tags_that_take_turns_are_not_one_series(write):
    rows = "".join(f"2026-06-21 10:15:0{i},{'ab'[i % 2]},{i}\n" for i in range(6))
    series = read_table(write("Aika,Mittaus,Arvo\n" + rows))
    assert {name: each.value.tolist() for name, each in series.items()} == {"a": [0, 2, 4], "b": [1, 3, 5]}


def test_an_accent_in_either_form_is_one_tag(write):
    series = read_table(write(f"tag,time,value\npresi\u00f3n,{A},1\npresio\u0301n,{B},2\n"))
    assert {name: each.value.tolist() for name, each in series.items()} == {"presión": [1, 2]}


def test_no_header(write):
    assert read_table(write(ROWS))["column 3"].value.tolist() == [290.25, 291, 1292.75]


def test_repeated_names_stay_apart(write):
    path = write("time,flow,flow\n" + ROWS)
    assert [(each.name, each.bare_name) for each in open_table(path).columns] == [
        ("flow", "flow"),
        ("flow (2)", "flow"),
    ]
    assert read_table(path, names=["flow (2)"])["flow (2)"].value[0] == 290.25


@pytest.mark.parametrize(
    ("name", "bare_name", "unit"),
    [
        ("dni [W/m^2]", "dni", "W/m2"),
        ("t_in (°C)", "t_in", "degC"),
        ("flux_1 / kW/m²", "flux_1", "kW/m2"),
        ("t_in in K", "t_in", "K"),
        ("t_in_degC", "t_in", "degC"),
        ("flow_kg_s", "flow", "kg/s"),
        ("power [mW]", "power", "mW"),
        ("ghi (tracker)", "ghi (tracker)", None),
        ("phase_C", "phase_C", None),
    ],
)
def test_units_in_names(write, name, bare_name, unit):
    (column,) = open_table(write(f"time,{name}\n{A},1\n")).columns
    assert (column.name, column.bare_name, column.unit) == (name, bare_name, unit)


def test_layout_states_what_was_found(write):
    table = open_table(write(("Rig 2\n" + GERMAN.replace("t_in\n", "t_in\n;kg/s;°C\n")).encode("cp1252")))
    layout = table.layout
    assert (layout.encoding, layout.delimiter, layout.decimal, layout.header_line) == ("cp1252", ";", "comma", 2)
    assert (layout.shape, layout.zone, layout.zone_assumed) == ("wide", "UTC", True)
    assert [column.unit for column in table.columns] == ["kg/s", "degC"]


def test_a_table_without_times(write):
    path = write("level;flow [kg/s];t_out\nlow;1,5;560\nhigh;2,5;-7999\n")
    with pytest.raises(NoTimeError):
        open_table(path)
    columns = {column.name: values for column, values in read_untimed(path)[0].items()}
    assert list(columns) == ["flow [kg/s]", "t_out"]
    np.testing.assert_array_equal(list(columns.values()), [[1.5, 2.5], [560, np.nan]])
