from datetime import UTC, datetime

import pytest

from heliowatch.analysis.kpis import KPIS
from heliowatch_dashboard.history import daily, plot
from heliowatch_dashboard.history.period import Period, PeriodError
from heliowatch_dashboard.theme import THEMES

PLANT = {"timezone": "Europe/Madrid", "now": "2026-12-01T00:00:00+00:00", "last_sample": "2026-06-21T10:00:00+00:00"}


def test_every_kpi_can_be_chosen():
    assert set(plot.KPIS) == set(KPIS)


@pytest.mark.parametrize(
    ("query", "start", "end"),
    [
        ({}, "2026-06-20T10:00:01Z", "2026-06-21T10:00:01Z"),
        ({"start": "2026-06-21 12:00"}, "2026-06-21T10:00:00Z", "2026-06-22T10:00:00Z"),
        ({"end": "2026-06-21T12:00:00 05:30"}, "2026-06-20T06:30:00Z", "2026-06-21T06:30:00Z"),
        ({"start": "0001-01-01", "end": "9999-12-31"}, "1971-01-01T00:00:00Z", "2199-01-01T00:00:00Z"),
    ],
)
def test_the_range_of_a_link(query, start, end):
    assert Period.of_link(query, PLANT).parameters == {"start": start, "end": end}


@pytest.mark.parametrize("query", [{"start": "\0"}, {"start": "2026-06-22", "end": "2026-06-21"}])
def test_a_link_with_no_range(query):
    with pytest.raises(PeriodError):
        Period.of_link(query, PLANT)


def test_gaps_stay_gaps_and_nothing_at_their_edges_is_lost():
    grid = {"step_s": 3600, "time": [f"2026-06-21T{hour}:00:00+00:00" for hour in range(10, 14)]}
    series = {"unit": "bar", "value": [1, 2, None, 3], "min": [0, 2, None, 3], "max": [1, 2, None, 9]}
    period = Period(datetime(2026, 6, 21, 10, tzinfo=UTC), datetime(2026, 6, 21, 13, 10, tzinfo=UTC))
    figure, _ = plot.figure([plot.Trace("pump", series, "other")], grid, period, UTC, THEMES["light"])
    envelope, line = figure["data"]
    assert envelope["y"] == [1, 2, 2, 0, None, 9, 3, None]
    assert (line["y"], line["marker"]["size"]) == ([1, 2, None, 3], [0, 0, 0, 6])
    assert (line["x"][0], line["x"][-1]) == ("2026-06-21 10:30:00", "2026-06-21 13:10:00")


def test_powers_share_a_unit_and_no_impossible_efficiency_sets_the_axis():
    def series(unit, value):
        return {"unit": unit, "value": [value], "U95": [value / 10], "min": [value], "max": [value]}

    found = {"efficiency": series("1", 34), "thermal_power": series("W", 1e8), "parasitic_power": series("W", 7e5)}
    grid, period = {"step_s": 60, "time": [PLANT["last_sample"]]}, Period.of_link({}, PLANT)
    layout = plot.figure([plot.Trace(*each) for each in found.items()], grid, period, UTC, THEMES["light"])[0]["layout"]
    assert [layout[f"yaxis{n}"]["title"]["text"] for n in (2, 3)] == ["Power, MW", "Parasitic, MW"]
    assert layout["yaxis"]["autorangeoptions"]["clipmax"] < 110


def test_a_night_of_losses_does_not_show_as_a_share_above_all():
    def quantity(value, **more):
        return {"value": value, "U95": value / 20, "reason": None, "covered_s": 36_000, **more}

    shares = {"efficiency_power_on": 0.95, "efficiency_semi_analytical": 1.13}
    day = {"date": "2026-06-21", "coverage": 1, "energies": {"thermal_power": quantity(7e9)}}
    day["efficiencies"] = {name: quantity(0.9, energy_share=share) for name, share in shares.items()}
    shown = str(daily.table([day]).tree)
    assert "95 % of the energy" in shown
    assert "113" not in shown
