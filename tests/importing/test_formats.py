"""Workbooks, Parquet and LabVIEW files, written by other libraries or typed out, and the limits on size."""

import gzip
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

from heliowatch.errors import HeliowatchError
from heliowatch.importing import tables, text
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import open_table, read_table

START = datetime(2026, 6, 21, 10, 15, tzinfo=UTC)
WALLS = [START.replace(tzinfo=None) + timedelta(seconds=second) for second in range(3)]
TIMES = [START.timestamp() + second for second in range(3)]
FLOWS = [1.234, np.nan, 3.5]


def check(path, options=None):
    for candidate in (path, path.with_suffix(".gz")):
        path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
        flow = read_table(candidate, options or ReadOptions())["flow"]
        np.testing.assert_array_equal(flow.value, FLOWS)
        np.testing.assert_allclose(flow.time, TIMES, rtol=0, atol=1e-6)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    return tmp_path / "log.xlsx"


SHEET = [["time", "flow"], *zip(WALLS, [1.234, "Calc Failed", 3.5], strict=True)]


def test_workbook_with_notes_and_an_offset_table(tmp_path):
    rows = [[], [None, "Test 7"], *([None, *row] for row in SHEET)]
    path = workbook(tmp_path, notes=[["Operator", "Ana"], ["Run", 7]], data=rows)
    check(path)
    assert (open_table(path).layout.sheet, open_table(path).layout.header_line) == ("data", 3)


def test_workbook_with_date_and_time_apart(tmp_path):
    rows = [[START.date(), time(10, 15, second), flow] for second, flow in enumerate([1.234, "#N/A", "3,5"])]
    path = workbook(tmp_path, data=[["Date", "Time", "flow"], *rows])
    with pytest.raises(HeliowatchError, match=r"Line 4 has '3,5'.*--decimal"):
        read_table(path)
    check(path, ReadOptions(decimal="comma"))


def test_workbook_with_two_tables_asks_which(tmp_path):
    path = workbook(tmp_path, monday=SHEET, tuesday=SHEET)
    with pytest.raises(HeliowatchError, match="--sheet as one of 'monday', 'tuesday'"):
        open_table(path)
    check(path, ReadOptions(sheet="tuesday"))


def test_a_far_away_cell_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(HeliowatchError, match="limit of 20,000,000 cells"):
        open_table(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    "times",
    [
        pd.DatetimeIndex(WALLS).as_unit("ns"),
        pd.DatetimeIndex(WALLS, tz="UTC").tz_convert("Europe/Madrid"),
        pd.Index([int(each * 1000) for each in TIMES]),
        pd.Index([f"{each:%d.%m.%Y %H:%M:%S}" for each in WALLS]),
    ],
    ids=["naive", "zoned", "epoch", "text"],
)
@pytest.mark.parametrize("shape", ["wide", "long"])
def test_parquet(tmp_path, times, shape):
    values = [1.234, -9999.9, 3.5]
    columns = {"flow": values} if shape == "wide" else {"tag": pd.Categorical(["flow"] * 3), "value": values}
    pd.DataFrame(columns, index=times).to_parquet(tmp_path / "log.parquet", index=True)
    check(tmp_path / "log.parquet")


def tdms(tmp_path, *channels):
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment([ChannelObject("rig", *channel) for channel in channels])
    return tmp_path / "log.tdms"


def test_tdms_waveform(tmp_path):
    timing = {"wf_start_time": np.datetime64(WALLS[0], "us"), "wf_increment": 1.0, "unit_string": "kg/s"}
    path = tdms(tmp_path, ("flow", np.array(FLOWS), timing))
    check(path, ReadOptions(timezone="Europe/Madrid"))
    assert open_table(path).columns[0].unit == "kg/s"
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(HeliowatchError, match="cut short"):
        open_table(path)


def test_tdms_time_channel(tmp_path):
    check(tdms(tmp_path, ("Time", np.array(WALLS, dtype="datetime64[us]")), ("flow", np.array(FLOWS))))


def test_tdms_without_a_start(tmp_path):
    path = tdms(tmp_path, ("flow", np.array(FLOWS), {"wf_increment": 1.0}))
    with pytest.raises(HeliowatchError, match="--start"):
        open_table(path)
    check(path, ReadOptions(start="2026-06-21 12:15", timezone="Europe/Madrid"))


def lvm(x_columns, *segments, names="X_Value\tflow"):
    end = "***End_of_Header***\n"
    content = f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\t{x_columns}\n{end}"
    for second, first_x, rows in segments:
        content += f"\nChannels\t1\nDate\t2026/06/21\nTime\t10:15:0{second},0\nX0\t{first_x}\nDelta_X\t1,0\n{end}"
        content += f"{names}\tComment\n{rows}"
    return content


@pytest.mark.parametrize(
    "content",
    [
        lvm("No", (0, 0, "\t1,234\n\tNaN\n\t3,5\n")),
        lvm("One", (0, 0, "0,0\t1,234\tpump on\n1,0\tNaN\n2,0\t3,5\n")),
        lvm("One", (0, 0, "0,0\t1,234\n1,0\tNaN\n"), (2, 0, "0,0\t3,5\n")),
        lvm("One", (0, 0, "0,0\t1,234\n1,0\tNaN\n"), (2, 2, "2,0\t3,5\n")),
        lvm("No", (0, 0, "\t1,234\n\tNaN\n"), (0, 2, "\t3,5\n")),
        lvm("Multi", (0, 0, "0\t7\t0\t1,234\n5\t7\t1\tNaN\n\t\t2\t3,5\n"), names="X_Value\twind\tX_Value\tflow"),
    ],
    ids=["no x", "one x", "x restarts", "x runs on", "one start", "x for each"],
)
def test_lvm(write, content):
    check(write(content, "log.lvm"))


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"PAR1", b"TDSm", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"\xff\xfe"])
def test_damaged_binary_files_give_a_message(write, start):
    with pytest.raises(HeliowatchError, match=r"^log\.csv: .*\.$"):
        read_table(write(start + bytes(range(201))))


def test_no_such_file(tmp_path):
    with pytest.raises(HeliowatchError, match=r"Cannot read .*absent\.csv: No such file"):
        open_table(tmp_path / "absent.csv")


@pytest.mark.parametrize("packing", ["none", "gzip", "many gzip members"])
def test_size_limit(write, monkeypatch, packing):
    monkeypatch.setattr(tables, "MOST_BYTES", 2**20)
    part = b"2026-06-21 10:15:00,1\n" * 10_000
    packed = {"none": part * 6, "gzip": gzip.compress(part * 6), "many gzip members": gzip.compress(part) * 6}
    with pytest.raises(HeliowatchError, match="limit of 1 MiB"):
        read_table(write(packed[packing]))


def test_a_table_comes_in_bounded_chunks(write, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 20_000)
    rows = "".join(f"{int(TIMES[0]) + index},{index}.5,0\n" for index in range(5000))
    chunks = list(open_table(write("time,flow,wind\n" + rows + ",,\n" * 300_000)).chunks(["flow"]))
    assert max(chunk.rows for chunk in chunks) < 1200
    assert np.concatenate([chunk.series["flow"].value for chunk in chunks]).tolist() == [i + 0.5 for i in range(5000)]
    assert {name for chunk in chunks for name in chunk.series} == {"flow"}
    progress = [chunk.progress for chunk in chunks]
    assert progress == sorted(progress)
    assert progress[-1] == 1
