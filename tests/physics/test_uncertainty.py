import numpy as np
import pytest

from heliowatch.physics.uncertainty import Source, monte_carlo, propagate


def source(name):
    return Source(name, name, "1")


def test_end_gauge_of_jcgm_100_annex_h1():
    def model(errors):
        def x(name, value, u):
            return value + errors.shared(source(name), u)

        standard, difference = x("standard", 50_000_623, 25.0), x("difference", 215, 9.7)
        mismatch = x("d_alpha", 0, 0.58e-6) * x("theta", -0.1, 0.41) + x("alpha", 11.5e-6, 1.2e-6) * x(
            "d_theta", 0, 0.029
        )
        return {"length_nm": standard + difference - standard * mismatch}

    length = propagate(model)["length_nm"]
    assert length.value == pytest.approx([50_000_838], abs=0.5)
    assert length.u == pytest.approx([32], abs=0.5)
    assert [(line.source.name, round(line.u)) for line in length.budget()] == [
        ("standard", 25),
        ("d_theta", 17),
        ("difference", 10),
        ("d_alpha", 3),
    ]
    assert sum(line.share for line in length.budget()) == pytest.approx(1)


def four_readings(errors):
    readings = 10 + errors.shared(source("calibration"), 2.0) + errors.separate(source("noise"), 1.0, np.arange(4))
    return {"mean": readings.mean(axis=1, keepdims=True), "difference": readings[:, :1] - readings[:, 1:2]}


def test_a_shared_error_cancels_in_a_difference_and_survives_a_mean():
    estimates = propagate(four_readings)
    assert estimates["mean"].u == pytest.approx([(2**2 + 1 / 4) ** 0.5])
    assert estimates["difference"].u == pytest.approx([2**0.5])
    assert [line.source.name for line in estimates["difference"].budget()] == ["noise"]


def test_monte_carlo_evaluates_the_same_model():
    samples = monte_carlo(four_readings, 200_000, np.random.default_rng(1))
    assert samples["mean"].std() == pytest.approx((2**2 + 1 / 4) ** 0.5, rel=0.01)
    assert samples["difference"].std() == pytest.approx(2**0.5, rel=0.01)


@pytest.mark.parametrize("at_once", [1, 3, 4])
def test_nudging_a_few_errors_at_a_time_gives_the_same_budget(at_once):
    gain, each, offset = (Source(name, name, "1") for name in ("gain", "each", "offset"))

    def model(errors):
        read = np.array([1.0, 2, 3]) * (1 + errors.shared(gain, 0.1)) + errors.separate(each, 0.2, np.arange(3))
        return {"read": read, "shifted": read + errors.shared(offset, 0.3)}

    found = propagate(model, at_once)
    assert found["shifted"].u == pytest.approx(np.sqrt(np.array([0.1, 0.2, 0.3]) ** 2 + 0.2**2 + 0.3**2))
    assert found["shifted"].u_without(offset) == pytest.approx(found["read"].u)
    assert {line.source: line.u for line in found["read"].budget(2)} == pytest.approx({gain: 0.3, each: 0.2})
