import numpy as np
import pytest

from heliowatch.physics import power_on


def test_the_load_correction_recovers_a_loss_that_is_linear_in_load():
    load = np.array([0.3, 0.5, 1.0])
    loss_w = 8e6 * (1 - 0.716 + 0.716 * load)
    power_w = 40e6 * load - loss_w
    intercept_w = power_on.continuous_loss_w(power_w, load, power_on.pairs_by_ratio(load, 1.5))
    assert intercept_w == pytest.approx([8e6 * 0.284])
    assert power_on.load_corrected_loss_w(intercept_w, power_w, 0.716, 40e6) == pytest.approx(loss_w)
