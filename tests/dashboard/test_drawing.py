from datetime import UTC, datetime

import pytest

from heliowatch_dashboard import numbers
from heliowatch_dashboard.live import trends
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
