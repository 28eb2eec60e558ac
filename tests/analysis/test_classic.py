import pytest
from GTC import ureal

from heliowatch.analysis.classic import analyse_classic
from heliowatch.plant.classic_test import load_classic_test

SOLAR_TWO = load_classic_test("solar_two")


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
