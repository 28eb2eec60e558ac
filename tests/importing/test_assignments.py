import numpy as np
import pytest

from heliowatch.importing.assignments import assign
from heliowatch.importing.coverage import Coverage, Sketch
from heliowatch.importing.mapping import Choice, match_columns
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.survey import survey_table
from heliowatch.importing.units import describe
from tests.support.logs import csv_bytes
from tests.support.recordings import T0


@pytest.fixture
def assigned(plant, write):
    def assigned(content, given=None, options=NO_OPTIONS):
        survey = survey_table(write(content), options, "UTC")
        matches = match_columns(plant, [column.info for column in survey.columns], given or {}, {})
        return {each.column.info.name: each for each in assign(plant, survey, matches, options)}

    return assigned


def log(**columns):
    return csv_bytes(T0 + np.arange(20), columns)


@pytest.mark.parametrize(
    ("name", "tag", "basis"),
    [
        ("T_IN_1 [K]", "t_in_1", "name"),
        ("PLC.Receiver.TOut2", "t_out_2", "guess"),
        ("Inlet temperature 03 (°C)", "t_in_3", "guess"),
        ("Direct Normal [W/m^2]", "dni", "guess"),
        ("Air Temperature [deg C]", "t_amb", "guess"),
        ("Radiometer 8", "flux_8", "guess"),
        ("Inlet temperature", None, None),
        ("Wind direction", None, None),
        ("Air pressure", None, None),
        ("Flow [bar]", "flow", "name"),
        ("Salt flow [bar]", None, None),
    ],
)
def test_tags_are_suggested_from_names_and_units(plant, name, tag, basis):
    match = match_columns(plant, [describe(name)], {}, {})[name]
    assert (match.tag, match.basis) == (tag, basis)


def test_no_guess_is_made_between_rivals_or_against_a_choice(plant):
    columns = [describe(name) for name in ("Wind 5 m", "Wind 12 m", "flow", "FT1")]
    matches = match_columns(plant, columns, {"FT1": Choice("flow")}, {})
    assert [match.tag for match in matches.values()] == [None, None, None, "flow"]


@pytest.mark.parametrize(
    ("name", "value", "likely"),
    [("t_amb", 293.0, "K"), ("flux_1", 4e5, "W/m2"), ("flow", 30.0, "t/h"), ("wind", 90.0, "km/h")],
)
def test_an_implausible_column_needs_its_unit_given(assigned, name, value, likely):
    doubted = assigned(log(**{name: value}))[name]
    assert (doubted.likely_unit, f"If it is in {likely}" in doubted.problem) == (likely, True)
    settled = assigned(log(**{name: value}), {name: Choice(name, likely)})[name]
    assert (settled.problem, settled.warning) == (None, None)
    overruled = assigned(log(**{name: value}), {name: Choice(name, doubted.unit)})[name]
    assert (overruled.problem, "outside" in overruled.warning) == (None, True)


def test_an_inlet_in_kelvin_is_caught_by_its_outlet(assigned):
    for given in ({}, {"t_out_1": Choice("t_out_1", "K")}):
        assert "223 K above the outlet" in assigned(log(t_in_1=563.15, t_out_1=613.15), given)["t_in_1"].problem
    assert assigned(log(t_in_1=545.0, t_out_1=595.0))["t_in_1"].problem is None


def test_a_flow_in_cubic_metres_is_noticed(assigned):
    assert "m3/s" in assigned(log(flow=0.003))["flow"].warning


def test_two_columns_cannot_share_a_tag(assigned):
    assert "2 columns for flow" in assigned(log(**{"flow": 5.0, "flow [t/h]": 18.0}))["flow"].problem


def test_times_that_lost_their_seconds_are_refused_until_the_user_decides(assigned):
    content = csv_bytes(T0 + np.arange(0, 600, 10), {"flow": np.linspace(5, 6, 60)}, "%Y-%m-%d %H:%M")
    assert "50 of its 60 values share their time" in assigned(content)["flow"].problem
    kept = assigned(content, options=ReadOptions(repeated_times="first"))["flow"]
    assert (kept.problem, kept.column.interval_s) == (None, 60)


def test_the_plants_zone_is_used_and_said(write):
    survey = survey_table(write("time,flow\n2026-06-21 12:00,5\n2026-06-21 12:01,5\n"), NO_OPTIONS, "Europe/Madrid")
    assert (survey.first, "taken as Europe/Madrid" in survey.layout.notes[0]) == (T0, True)


def test_summaries_stay_small_whatever_the_order():
    coverage, sketch = Coverage(1.5), Sketch()
    times = np.random.default_rng(1).permutation(np.r_[0:40_000, 50_000:90_000]).astype(float)
    for part in np.split(np.sort(times), 8)[::-1]:
        coverage.add(part)
    for part in np.split(times, 8):
        sketch.add(part)
    assert coverage.spans == [(0, 39_999), (50_000, 89_999)]
    assert sketch.quantile(0.75) == pytest.approx(70_000, rel=0.05)
    coverage.add(1e5 + np.cumsum(np.arange(20_000.0)))
    assert len(coverage.spans) <= 5001
