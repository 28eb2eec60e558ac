"""Expected figures: Rodriguez-Sanchez 2015, equations 4.8 to 4.10, applied to its Table 4.2 apart from this code."""

import pytest
from GTC import ureal

from heliowatch.analysis.classic import analyse_classic
from heliowatch.plant.classic_test import load_classic_test

SOLAR_TWO = load_classic_test("solar_two")


def test_daily_losses_with_constant_loss():
    expected_mw = [1.746, 1.699, 1.672, 2.526, 1.973, 2.385, 2.186, 1.965, 2.613]
    assert analyse_classic(SOLAR_TWO, 1).days["loss_full"].value / 1e6 == pytest.approx(expected_mw, abs=5e-4)


@pytest.mark.parametrize(("y", "loss_mw", "full", "half"), [(1, 2.085, 0.888, 0.826), (0.642, 7.34, 0.763, 0.710)])
def test_means(y, loss_mw, full, half):
    mean = {name: estimate.value[0] for name, estimate in analyse_classic(SOLAR_TWO, y).mean.items()}
    assert mean["loss_full"] / 1e6 == pytest.approx(loss_mw, abs=5e-3)
    assert (mean["efficiency_full"], mean["efficiency_half"]) == pytest.approx((full, half), abs=5e-4)


def test_the_first_days_uncertainty_agrees_with_gtc():
    t_in, t_out, gain = ureal(295, 2), ureal(551, 2), ureal(1, 0.03) * ureal(1, 0.02)

    def power(*flows):
        flow = sum(ureal(flow, 12**-0.5) for flow in flows) / 2 * ureal(1, 0.005)
        return gain * flow * (1443 + 0.172 * (t_in + t_out) / 2) * (t_out - t_in + ureal(0, 0.1))

    full, half, ratio = power(80, 85), power(39, 39), ureal(2, 0.012)
    loss = (full - ratio * half) / (ratio * ureal(0.642, 0.02) - 1)
    days = analyse_classic(SOLAR_TWO, 0.642, 0.02).days
    assert days["loss_full"].u[0] == pytest.approx(loss.u, rel=1e-5)
    assert days["efficiency_full"].u[0] == pytest.approx((ureal(0.95, 0.019) * full / (full + loss)).u, rel=1e-5)
