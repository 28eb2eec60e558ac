from datetime import UTC, datetime
from urllib.parse import unquote

import pytest

from heliowatch_dashboard import heartbeat, numbers
from heliowatch_dashboard.live import cards, sparklines, trends
from heliowatch_dashboard.receiver import tables
from heliowatch_dashboard.theme import THEMES
from heliowatch_dashboard.time_axis import fixed_zone, plot_times


@pytest.mark.parametrize(
    ("value", "band", "unit", "text"),
    [
        (0.89712, 0.04119, "1", "89.7 ± 4.1 %"),
        (0.8829, 0.2227, "1", "88 ± 22 %"),
        (0.9, 0.0996, "1", "90 ± 10 %"),
        (406_560, 54_540, "W", "407 ± 55 kW"),
        (706_150, 112_000, "W", "710 ± 110 kW"),
        (7_341_855, 2_259_000, "W", "7.3 ± 2.3 MW"),
        (-20, 9000, "W", "0.0 ± 9.0 kW"),
        (-14_000, 27_000, "W", "−14 ± 27 kW"),
        (None, None, "W", "—"),
    ],
)
def test_digits_go_only_as_far_as_the_uncertainty(value, band, unit, text):
    assert numbers.inline({"value": value, "U95": band, "unit": unit}) == text


def watts(value, band):
    return {"value": value, "U95": band, "unit": "W"}


def test_the_powers_of_a_screen_have_one_unit():
    kpis = {"thermal_power": watts(32.8e6, 2.5e6), "loss_convective": watts(480e3, 970e3), "loss": watts(None, None)}
    assert [cards.power({"kpis": kpis}, name) for name in kpis] == ["32.8 ± 2.5 MW", "0.48 ± 0.97 MW", "—"]


@pytest.mark.parametrize("incident_w", [0, 40])
def test_no_sun_has_no_shares(incident_w):
    powers = {"incident": watts(incident_w, 9e3), "delivered": watts(-20e3, 9e3), "reflected": watts(0, 1e3)}
    shown = str(tables.powers({"powers": powers | {"radiated": watts(15e3, 3e3), "convected": watts(5e3, 9e3)}}))
    assert ("−20.0 ± 9.0 kW" in shown, "%" in shown) == (True, False)


@pytest.mark.parametrize(("time", "is_ahead"), [("10:00:02", False), ("10:05:00", True)])
def test_data_from_the_future_is_not_live(time, is_ahead):
    plant = {"now": "2026-06-21T10:00:00+00:00", "timezone": "UTC", "stale_after_s": 15}
    found = heartbeat.receipt(plant, {"time": f"2026-06-21T{time}+00:00", "age_s": 0, "stale": False})
    assert (found["ahead"], f"{time} UTC, in the future" in str(found["problem"])) == (is_ahead, is_ahead)


@pytest.mark.parametrize(
    ("flows", "ends", "path"),
    [([2, 4, None, 6], ["6", "2"], "M0,200 1,100h0M3,0h0"), ([398, 400], ["410", "380"], "M0,80 1,67h0")],
)
def test_a_sparkline_keeps_its_gaps_and_makes_no_event_of_noise(flows, ends, path):
    *labels, picture = sparklines.sparkline({"conditions": {"flow": {"value": flows}}}, ["flow"], THEMES["dark"])
    assert ([label.children for label in labels], f"d='{path}'" in unquote(picture.src)) == (ends, True)


def test_the_autumn_hour_is_not_folded():
    zone = fixed_zone("Europe/Madrid", datetime(2026, 10, 25, 2, tzinfo=UTC))
    assert str(zone) == "UTC+01:00"
    times = plot_times(["2026-10-25T00:30:00+00:00", "2026-10-25T01:30:00+00:00"], zone)
    assert times == ["2026-10-25 01:30:00", "2026-10-25 02:30:00"]


def test_neither_line_nor_band_crosses_a_gap():
    kpi = {"value": [0.9, 0.9, None, 0.8], "U95": [0.04, 0.04, None, 0.05]}
    series = {
        "time": [f"2026-06-21T10:00:0{second}+00:00" for second in range(4)],
        "steady_share": [1, 1, None, 0],
        "kpis": dict.fromkeys(trends.KPI_NAMES.split(","), kpi),
    }
    _, band, line, *_ = trends.main_figure(series, THEMES["dark"], UTC, "1h")["data"]
    assert line["y"] == [90, 90, None, 80]
    assert band["y"] == [94, 94, 86, 86, None, 85, 75, None]
