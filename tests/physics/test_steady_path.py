import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from benchmarks.validation.hpms2 import PATH as HPMS2
from benchmarks.validation.references import COLD, HOT
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.steady_path import hold_outlet

AREA_M2 = HPMS2.face_m2


def held(flux_w_m2, t_in_c=290.0, t_out_c=340.0, path=HPMS2):
    return hold_outlet(path, flux_w_m2, t_in_c + 273.15, t_out_c + 273.15, 283.15, lambda wall_k: 8.5)


@pytest.mark.parametrize("row", HOT, ids=lambda row: str(row.flux_kw_m2))
def test_the_hot_losses_differ_from_the_reference_table_by_no_more_than_is_documented(row):
    state = held(np.full(32, row.flux_kw_m2 * 1e3), row.t_in_c, row.t_out_c)
    assert state.loss_w / 1e3 == pytest.approx(row.loss_kw, abs=0.013)


def test_a_flux_spot_against_the_equations_integrated_by_scipy():
    def flux(x):
        return 200e3 + 700e3 * np.exp(-(((x - 0.7) / 0.15) ** 2))

    def warming(x, salt_k, flow_kg_s):
        u = HPMS2.tube.overall_coefficient_w_m2k(SOLAR_SALT, flow_kg_s / 2, salt_k[0]) * math.pi / 2
        wall_k = brentq(
            lambda t: (
                0.93 * flux(x) - 8.5 * (t - 283.15) - 0.8 * 5.670374e-8 * (t**4 - 283.15**4) - u * (t - salt_k[0])
            ),
            300,
            2000,
        )
        return u * AREA_M2 * (wall_k - salt_k) / (flow_kg_s * (1443 + 0.172 * (salt_k - 273.15)))

    state = held(flux((np.arange(200) + 0.5) / 200), 400, 480)
    along = solve_ivp(warming, (0, 1), [673.15], args=(state.flow_kg_s,), t_eval=[0.5, 0.7, 1], rtol=1e-9).y[0]
    assert state.fluid_k[[100, 140, 200]] == pytest.approx(along, abs=0.005)


def test_cases_are_solved_together_and_those_without_an_answer_are_nan():
    state = held(np.array([0, 10e3, 30e3, 350e3])[:, None] * np.ones(32))  # dark, losing heat, laminar, and a row
    assert np.isnan([state.flow_kg_s[:3], state.loss_w[:3], state.power_w[:3]]).all()
    assert state.flow_kg_s[3] == pytest.approx(COLD[2].flow_kg_s, abs=1e-3)
    assert state.power_w[3] + state.loss_w[3] == pytest.approx(0.93 * 350e3 * AREA_M2)


def test_fouling_adds_its_resistance_at_the_inner_surface():
    fouled = replace(HPMS2.tube, fouling_m2k_w=1e-4)
    clean_u, fouled_u = (tube.overall_coefficient_w_m2k(SOLAR_SALT, 3.0, 600.0) for tube in (HPMS2.tube, fouled))
    assert 1 / fouled_u - 1 / clean_u == pytest.approx(1e-4 * 36.8 / 32.8)
