import numpy as np
import pytest
from scipy.signal import lfilter

from heliowatch.analysis import windows
from heliowatch.analysis.flux_map import interpolate_flux
from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.recording import Series
from heliowatch.analysis.screening import time_weighted
from heliowatch.errors import HeliowatchError
from heliowatch.plant.receiver import Camera
from heliowatch.plant.tags import Tag


def test_means_are_weighted_by_time_and_a_hold_expires():
    series = Series.of(np.array([0, 9, 9.2, 9.5, 30]), np.array([10, 20, 20, 20, np.nan]))
    found = time_weighted(Tag(role="flow", unit="kg/s", max_age_s=12), series, np.array([0.0, 10, 20, 30, 40]))
    assert found.mean == pytest.approx([11, 20, 20, np.nan], nan_ok=True)
    assert found.covered_s == pytest.approx([10, 10, 1.5, 0])
    assert (found.low[0], found.high[0]) == (10, 20)


def test_trend_agrees_with_a_least_squares_fit_around_gaps():
    values = 590 + 0.01 * np.arange(100) + np.random.default_rng(0).normal(0, 0.1, 100)
    values[20:27] = np.nan
    known = np.flatnonzero(~np.isnan(values))
    found = windows.trend(values, 100)
    assert found.drift == pytest.approx([99 * np.polyfit(known, values[known], 1)[0]])
    assert found.scatter == pytest.approx([np.nanstd(values)])


@pytest.mark.parametrize("rho", [0, 0.8])
def test_the_uncertainty_of_a_mean_matches_how_means_really_scatter(rho):
    noise = lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=600 * 400))
    stated = [windows.u_of_mean(part, 600)[0] for part in noise.reshape(-1, 600)]
    assert np.mean(stated) == pytest.approx(noise.reshape(-1, 600).mean(axis=1).std(), rel=0.12)


def test_hidden_pixels_are_filled_and_counted():
    pixels_c = np.array([[300.0, 300, 400, 400]] * 2)
    pixels_c[:, 0] = np.nan, -273
    frame = reduce_frame(Camera(), 0, pixels_c)
    assert frame.seen == 0.75
    assert frame.moments[3] == pytest.approx((573.15**4 + 673.15**4) / 2)
    with pytest.raises(HeliowatchError, match="No pixel"):
        reduce_frame(Camera(), 0, np.full((2, 2), 29_000.0))


def test_the_flux_map_has_the_top_row_first():
    positions_m = np.array([[0, 0.5], [1, 0.5], [0, 1.5], [1, 1.5]])
    values = interpolate_flux(positions_m, 100 + positions_m @ [10, 100], 1, 2)
    assert (values[0, 0], values[-1, -1]) == pytest.approx((298, 112), abs=0.1)
    assert interpolate_flux(positions_m * [0, 1] + [[0, 0], [0, 0.1]] * 2, np.ones(4), 1, 2) is None
