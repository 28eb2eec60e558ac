"""Expected figures: see tests/support/references.py. The tolerances are the figures' rounding."""

from dataclasses import replace

import numpy as np
import pytest

from heliowatch.physics import power_on
from heliowatch.physics.energy_balance import Stream, efficiency, thermal_power_w, true_absorptance
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.semi_analytical import Wall, losses_w, wall_moments
from heliowatch.physics.uncertainty import propagate
from tests.support.references import COLD, HOT

PAPER = Uncertainties(
    flow=0.03,
    heat_capacity=0.02,
    t_in_k=2.0,
    t_out_k=2.0,
    absorptance=0.02,
    radiometer_per_level=0.006 / 2**0.5,
    emittance=0.02,
    area=0.02,
    t_ambient_k=2.0,
    convection=1.0,
    ir_temperature_k=20.0,
)


def stream(flows, t_in_c, t_out_c):
    ones = np.ones(len(flows))
    return Stream(np.array(flows), ones * (t_in_c + 273.15), ones * (t_out_c + 273.15), np.arange(len(flows)))


@pytest.mark.parametrize(
    ("rows", "independent", "count", "loss_kw", "u_kw", "lowest", "highest"),
    [
        (COLD, True, 4, 12.735, 30.72, (0.8829, 0.2227), (0.9135, 0.0851)),
        (COLD, False, 4, 12.735, 3.292, (0.8829, 0.0419), (0.9135, 0.0374)),
        (HOT, True, 1, 38.649, 47.12, (0.7791, 0.3235), (0.8546, 0.1646)),
        (HOT, False, 1, 38.649, 5.344, (0.7791, 0.0428), (0.8546, 0.0374)),
    ],
)
def test_power_on_table(rows, independent, count, loss_kw, u_kw, lowest, highest):
    u = PAPER if independent else replace(PAPER, flow_per_level=0.005, rise_per_level_k=0.1)
    levels = stream([row.flow_kg_s for row in rows], rows[0].t_in_c, rows[0].t_out_c)
    flux_w_m2 = np.array([row.flux_kw_m2 * 1e3 for row in rows])
    pairs = power_on.pairs_by_ratio(flux_w_m2, 2)

    def model(errors):
        power = thermal_power_w(errors, u, SOLAR_SALT, levels, independent=independent)
        loss = power_on.continuous_loss_w(power, power_on.radiometer_flux(errors, u, flux_w_m2, levels.load), pairs)
        return {"loss": loss, "efficiency": efficiency(true_absorptance(errors, u, 0.93), power, loss)}

    found = propagate(model)
    assert pairs.sum() == count
    assert found["loss"].value / 1e3 == pytest.approx([loss_kw], abs=5e-4)
    assert found["loss"].u / 1e3 == pytest.approx([u_kw], abs=5e-3 if independent else 5e-4)
    for level, expected in ((0, lowest), (-1, highest)):
        assert (found["efficiency"].value[level], 2 * found["efficiency"].u[level]) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("case", "wall_c", "power_kw", "losses_kw", "u_loss_kw", "expected"),
    [
        (([5.431], 290, 340), 380, (406.56, 27.27), (10.314, 4.073), 4.365, (0.8982, 0.0407)),
        (([5.170], 550, 590), 615, (318.69, 25.30), (36.175, 6.660), 7.612, (0.8198, 0.0501)),
    ],
)
def test_semi_analytical_table(case, wall_c, power_kw, losses_kw, u_loss_kw, expected):
    wall = Wall(wall_moments(np.full((48, 64), wall_c + 273.15))[None], np.array([283.15]), 8.5)

    def model(errors):
        power = thermal_power_w(errors, PAPER, SOLAR_SALT, stream(*case))
        radiative, convective = losses_w(errors, PAPER, wall, 1.295, 0.8)
        loss = radiative + convective
        eta = efficiency(true_absorptance(errors, PAPER, 0.93), power, loss)
        return {"power": power, "radiative": radiative, "convective": convective, "loss": loss, "efficiency": eta}

    found = {name: (estimate.value[0], estimate.u[0]) for name, estimate in propagate(model).items()}
    assert np.array(found["power"]) / 1e3 == pytest.approx(power_kw, abs=5e-3)
    assert (found["radiative"][0] / 1e3, found["convective"][0] / 1e3) == pytest.approx(losses_kw, abs=5e-4)
    assert found["loss"][1] / 1e3 == pytest.approx(u_loss_kw, abs=5e-4)
    assert (found["efficiency"][0], 2 * found["efficiency"][1]) == pytest.approx(expected, abs=5e-5)


def test_the_load_correction_recovers_a_loss_that_is_linear_in_load():
    load = np.array([0.3, 0.5, 1.0])
    loss_w = 8e6 * (1 - 0.716 + 0.716 * load)
    power_w = 40e6 * load - loss_w
    intercept_w = power_on.continuous_loss_w(power_w, load, power_on.pairs_by_ratio(load, 1.5))
    assert intercept_w == pytest.approx([8e6 * 0.284])
    assert power_on.load_corrected_loss_w(intercept_w, power_w, 0.716, 40e6) == pytest.approx(loss_w)
