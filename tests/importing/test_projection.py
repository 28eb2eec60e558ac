"""SAM's form is that of its data tables' "Save as CSV"; its help says standard time, step starts and no leap day."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.projection import Choices, ProjectionFile


def utc(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def sam_year(step_min=60, separator=","):
    """The power, in MW, is the number of the row."""
    lines = [separator.join(['"Time stamp"', '"Field thermal power | (MWt)"', '"Net output | (MWe)"', '"Eta"'])]
    for row in range(525_600 // step_min):
        at = datetime(2001, 1, 1, tzinfo=UTC) + timedelta(minutes=row * step_min)
        stamp = f'"{at:%b} {at.day}{"," * (separator == ",")} {at:%I:%M} {"am" if at.hour < 12 else "pm"}"'
        lines.append(separator.join([stamp, str(row), "3", "0.7"]))
    return "\n".join(lines) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, near="2026-06-21", options=NO_OPTIONS, **choices):
        (path := tmp_path / "model.csv").write_text(text)
        ignore_year = choices.pop("ignore_year", False)
        return ProjectionFile(path, options, "Europe/Madrid", utc(near), ignore_year=ignore_year).read(
            Choices(**choices)
        )

    return read


def power_mw(projection, *times):
    """In the second that starts at each time."""
    return (projection.over(np.array([utc(time) + 1 for time in times]))[0] / 1e6).tolist()


@pytest.mark.parametrize(("step_min", "separator"), [(60, ","), (30, "\t")])
def test_sams_stamps_are_starts_in_standard_time_even_in_summer(read, step_min, separator):
    projection, understood = read(sam_year(step_min, separator), efficiency_column="eta")
    noon = (171 * 24 + 12) * 60 // step_min  # 21 June is day 172, and Madrid's standard time is UTC+1
    assert power_mw(projection, "2026-06-21T10:59:59", "2026-06-21T11:00") == [noon - 1, noon]
    assert (understood.unit, understood.zone, projection.step_s) == ("MWt", "UTC+01:00", 60 * step_min)
    assert set(projection.efficiency) == {0.7}


def test_a_year_without_a_number_runs_over_new_year_and_lacks_the_leap_day(read):
    projection, _ = read(sam_year(), near="2027-12-28")
    assert power_mw(projection, "2027-12-31T22:30", "2027-12-31T23:30", "2028-02-29T23:30") == [8759, 0, 59 * 24]
    assert np.isnan(power_mw(projection, "2028-02-29T12:00")).all()


@pytest.mark.parametrize(("stamps", "first"), [("start", "10:00:00"), ("middle", "09:52:30"), ("end", "09:45:00")])
def test_dated_rows_hold_for_their_step_and_no_longer(read, stamps, first):
    rows = "time,Q [kWh]\n2026-06-21 12:00,250\n2026-06-21 12:15,500\n2026-06-21 12:30,\n2026-06-21 14:00,750\n"
    projection, _ = read(rows, stamps=stamps)
    ends = utc(f"2026-06-21T{first}") + np.array([0, 1, 900, 901, 1801, 3000, 8100, 8101])
    np.testing.assert_equal(projection.over(ends)[0] / 1e6, [np.nan, 1, 1, 2, np.nan, np.nan, 3, np.nan])


def test_another_years_rows_can_be_moved_to_the_test(read):
    rows = "time,Q (MW)\n1999-06-21 12:00,5\n1999-06-21 13:00,6\n"
    projection, _ = read(rows, options=ReadOptions(timezone="-07:00"), stamps="end", ignore_year=True)
    assert power_mw(projection, "2026-06-21T18:00", "2026-06-21T19:00") == [5, 6]


@pytest.mark.parametrize(
    ("names", "times", "choices", "cause"),
    [
        ("Q (MW)", "12:00 13:00", {"stamps": None}, "Give --stamps"),
        ("Q", "12:00 13:00", {}, "states no unit"),
        ("Q | (MWe)", "12:00 13:00", {}, "no thermal power"),
        ("Q (MW),R (MW)", "12:00 13:00", {}, "Say with --column"),
        ("Q (MW)", "12:00 13:00", {"column": "P"}, "does not name one column"),
        ("Q (MW)", "12:00 12:00", {}, "Two rows have the time"),
        ("Q (MW)", "12:00 15:00", {}, "at most an hour"),
        ("Q (MW)", "12:00 13:00 14:00 14:10", {}, "even steps"),
        ("Q (MW)", "12:00", {}, "--step-s"),
        ("Q (GW)", "12:00 12:01", {"unit": "GWh"}, "Check --unit"),
        ("Q (MW),eta", "12:00 13:00", {"efficiency_column": "eta"}, "percent"),
    ],
)
def test_what_cannot_be_known_is_asked_for(read, names, times, choices, cause):
    rows = "".join(f"2026-06-21 {time}{',70' * (names.count(',') + 1)}\n" for time in times.split())
    with pytest.raises(HeliowatchError, match=cause):
        read(f"time,{names}\n{rows}", **{"stamps": "start", **choices})
