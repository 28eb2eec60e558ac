import pytest

from heliowatch_dashboard.entries import EntryError, read_date, read_number, read_time, time_text, zone_label
from heliowatch_dashboard.tests.listing import parameters


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: read_number("Gain", "0,5"), "Gain: expected a number such as 2.5, got '0,5'"),
        (lambda: read_number("Flux", "1e308", 1e3), "Flux: expected a number"),
        (lambda: read_date("Due", "1/2/2027"), "Due: expected a date such as 2026-06-21"),
        (lambda: read_time("From", None, "UTC"), "From: enter a time such as 2026-06-21 10:15"),
        (lambda: read_time("From", "2026-10-25 02:30", "Europe/Madrid"), "From: the clocks change"),
        (lambda: read_time("From", "2026-03-29 02:30", "Europe/Madrid"), "From: the clocks change"),
    ],
)
def test_what_could_be_misread_is_refused(read, message):
    with pytest.raises(EntryError, match=message):
        read()


def test_a_time_in_the_repeated_hour_comes_back_from_its_field():
    assert read_time("", time_text("2026-10-25T01:30:00Z", "Europe/Madrid"), "Europe/Madrid").endswith("02:30:00+01:00")


def test_a_fixed_zone_is_labelled_with_the_sign_of_its_clock():
    assert read_time("", "2026-06-21 10:00", "Etc/GMT-4").endswith("+04:00")
    assert list(map(zone_label, ["Etc/GMT-4", "Etc/GMT+11", "Asia/Dubai"])) == ["UTC+04:00", "UTC-11:00", "Asia/Dubai"]


def test_tests_are_found_by_a_day_whose_midnight_is_skipped():
    # Chile's clocks go from 00:00 to 01:00 on 2026-09-06.
    found = parameters({"from": "2026-09-06", "to": "2026-09-06"}, {"kind": "tower", "timezone": "America/Santiago"})
    assert (found["start"], found["end"]) == ("2026-09-06T00:00:00-04:00", "2026-09-07T00:00:00-03:00")
