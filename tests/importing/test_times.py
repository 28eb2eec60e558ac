"""Expected times come from the standard library's datetime and from the EU's rule for summer time."""

from datetime import UTC, datetime, timedelta

import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import open_table, read_table

pytestmark = pytest.mark.usefixtures("any_block_size")

AT = datetime(2026, 6, 21, 14, 37, tzinfo=UTC).timestamp()
BERLIN = ReadOptions(timezone="Europe/Berlin")
# Summer time ends at 01:00 UTC on the last Sunday of October.
CHANGE = datetime(2026, 10, 25, 1, tzinfo=UTC)


def table(names, *times):
    return f"{names};flow\n" + "".join(f"{time};{index + 1}\n" for index, time in enumerate(times))


def times_of(path, options=BERLIN):
    return read_table(path, options)["flow"].time.tolist()


@pytest.mark.parametrize(
    ("names", "time", "seconds"),
    [
        ("time", "2026-06-21T14:37:00", 0),
        ("time", "2026/6/21 14:37", 0),
        ("time", "21.06.2026 14:37:05,5", 5.5),
        ("time", "6/21/2026 14:37:37:233", 37.233),
        ("time", "6/21/26 2:37:00 PM", 0),
        ("time", "6/21/2026 12:37 AM", -14 * 3600),
        ("time", "21-Jun-26 14:37:00", 0),
        ("time", "June 21, 2026 2:37 pm", 0),
        ("time", "Sun Jun 21 14:37:00 2026", 0),
        ("time", "20260621143700", 0),
        ("time", "2026-06-20 24:00", -14 * 3600 - 37 * 60),
        ("Date;Time", "21/06/2026;14:37:00", 0),
        ("Time;Date", "14:37:00;21/06/2026", 0),
        ("Date;Time", "2026-06-21 00:00:00;14:37:00", 0),
        ("Date;Time", "20260621;143700", 0),
        ("Date;Time;Half", "6/21/2026;2:37:00;PM", 0),
        ("Date;Time;Millitm", "6/21/2026;14:37:00;250", 0.25),
        ("Date;Seconds", "2026-06-21;59", 59 - 14 * 3600 - 37 * 60),
        ("Year;DOY;HHMM", "2026;172;1437", 0),
        ("Year;Month;Day;Hour;Minute", "2026;6;21;14;37", 0),
        ("time", "46194.60902778", 0),
        ("Date;Time", "46194;0.60902778", 0),
    ],
)
def test_wall_times_take_the_given_zone(write, names, time, seconds):
    assert times_of(write(table(names, time))) == [pytest.approx(AT - 7200 + seconds, abs=1e-3, rel=0)]


@pytest.mark.parametrize(
    "content",
    [
        table("time", "2026-06-21T14:37:00Z"),
        table("time", "2026-06-21 09:07:00-05:30"),
        table("time", "21/06/2026 16:37 CEST"),
        table("Time (UTC)", "2026-06-21 14:37"),
        table("TimeUTC", "2026-06-21 14:37"),
        table("Time [UTC+1]", "2026-06-21 15:37"),
        table("Year;DOY;MST", "2026;172;737"),
        table("Local time;Time UTC", "2026-06-21 18:37;2026-06-21 14:37"),
        table("time;UTC offset", "2026-06-21 09:37;-05:00"),
        table("time;zone", "2026-06-21 08:37;America/Denver"),
        "Start;2026-06-21T14:36:55Z\n" + table("Time", "00:00:05"),
        "# start: 2026-06-21 14:36:00 UTC\n" + table("offset_s", 60),
        table("time", int(AT)),
        table("timestamp", int(AT) * 1000),
        table("time", int(AT) + 2082844800),
        "Time zone: America/Denver\n" + table("time", "2026-06-21 08:37"),
        "Start time;2026-06-21T14:36:00Z\n" + table("Time [s]", 60),
    ],
)
def test_a_zone_in_the_file_wins(write, content):
    assert times_of(write(content)) == [AT]
    assert not open_table(write(content)).layout.zone_assumed


def test_without_a_zone_utc_is_assumed_and_said(write):
    path = write(table("time", "2026-06-21 14:37"))
    assert times_of(path, ReadOptions()) == [AT]
    assert open_table(path).layout.zone_assumed


def test_start_plus_offsets(write):
    rows = table("Elapsed (min)", 0, 0.5, 2)
    expected = [AT, AT + 30, AT + 120]
    assert times_of(write("Date;21.06.2026\nTime;16:37:00\n" + rows)) == expected
    assert times_of(write(rows), ReadOptions(start="2026-06-21T14:37Z")) == expected
    with pytest.raises(HeliowatchError, match="--start"):
        open_table(write(rows))


def test_a_start_on_every_row_with_offsets_beside_it(write):
    assert times_of(write(table("start;elapsed_s", "2026-06-21T14:37Z;0", "2026-06-21T14:37Z;5"))) == [AT, AT + 5]


def test_seconds_of_the_day_are_not_taken_for_excel_days(write):
    with pytest.raises(HeliowatchError, match=r"'45000'.*--time-unit"):
        open_table(write(table("time", 45000, 45001)))


def test_times_of_day_run_over_midnight(write):
    path = write("Date: 2026-06-21\n" + table("time", *["23:59:00"] * 5, *["00:01:00"] * 9))
    midnight = datetime(2026, 6, 22, tzinfo=UTC).timestamp()
    assert times_of(path, ReadOptions()) == [midnight - 60] * 5 + [midnight + 60] * 9


def test_dates_whose_time_of_day_is_not_understood(write):
    with pytest.raises(HeliowatchError, match="no time of day"):
        open_table(write(table("Date;Time", "2026-06-21;10h15", "2026-06-21;10h16")))


def test_day_and_month_are_asked_for(write):
    path = write(table("time", "01/07/2026 10:00"))
    with pytest.raises(HeliowatchError, match=r"Line 2 has '01/07/2026 10:00'.*--date-order"):
        open_table(path)
    assert times_of(path, ReadOptions(date_order="dmy")) == [datetime(2026, 7, 1, 10, tzinfo=UTC).timestamp()]
    assert times_of(path, ReadOptions(date_order="mdy")) == [datetime(2026, 1, 7, 10, tzinfo=UTC).timestamp()]


@pytest.mark.parametrize(
    ("content", "month", "day"),
    [
        (table("time", "11/11/2026 00:00"), 11, 11),
        (table("Date (MM/DD/YYYY)", "07/01/2026"), 7, 1),
        (table("time", "01.07.2026 00:00"), 7, 1),
        (table("time", *["07/01/2026 00:00"] * 700, "07/13/2026 00:00"), 7, 1),
        ("VarName;TimeString;VarValue;Validity;Time_ms\nflow;01/07/2026 0:00:00;1,5;1;46204000000,0\n", 7, 1),
    ],
    ids=["no difference", "the name", "dots", "a late row", "WinCC's day count"],
)
def test_day_and_month_are_settled_by_the_file(write, content, month, day):
    assert times_of(write(content), ReadOptions())[0] == datetime(2026, month, day, tzinfo=UTC).timestamp()


def autumn(step_min):
    moments = [CHANGE + timedelta(minutes=minutes) for minutes in range(-180, 180, step_min)]
    walls = [f"{each + timedelta(hours=2 if each < CHANGE else 1):%Y-%m-%d %H:%M}" for each in moments]
    return walls, [each.timestamp() for each in moments]


@pytest.mark.parametrize("step_min", [10, 30, 60])
def test_repeated_autumn_hour(write, step_min):
    walls, expected = autumn(step_min)
    flow = read_table(write(table("time", *walls)), BERLIN)["flow"]
    assert flow.time.tolist() == expected
    assert flow.value.tolist() == sorted(flow.value)


@pytest.mark.parametrize("step_min", [10, 60])
def test_repeated_autumn_hour_newest_first(write, step_min):
    walls, expected = autumn(step_min)
    flow = read_table(write(table("time", *reversed(walls))), BERLIN)["flow"]
    assert flow.time.tolist() == expected
    assert flow.value.tolist() == sorted(flow.value, reverse=True)


@pytest.mark.parametrize("step_min", [10, 60])
def test_repeated_autumn_hour_in_long_format(write, step_min):
    walls, expected = autumn(step_min)
    rows = "".join(f"{tag},{wall},1\n" for wall in walls for tag in ("flow", "wind"))
    assert times_of(write("tag,time,value\n" + rows)) == expected


def test_repeated_hour_needs_a_zone(write):
    with pytest.raises(HeliowatchError, match=r"clock goes back.*--timezone"):
        read_table(write(table("time", *autumn(10)[0])))


def test_one_pass_of_the_repeated_hour_is_asked_about(write):
    path = write(table("time", "2026-10-25 02:00"))
    with pytest.raises(HeliowatchError, match="--repeated-hour"):
        times_of(path)
    assert times_of(path, ReadOptions(timezone="Europe/Berlin", repeated_hour="second")) == [CHANGE.timestamp()]


def test_skipped_spring_hour(write):
    with pytest.raises(HeliowatchError, match=r"Line 2 .*does not exist.*--timezone"):
        times_of(write(table("time", "2026-03-29 02:30")))


def test_unknown_zone(write):
    with pytest.raises(HeliowatchError, match="'Mars/Olympus' is not known"):
        open_table(write(table("time", int(AT))), ReadOptions(timezone="Mars/Olympus"))
