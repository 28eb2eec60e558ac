import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from ht.conv_internal import turbulent_Gnielinski

from heliowatch.physics import air
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.tube_wall import nusselt_in_tube


def test_salt_enthalpy_rise_is_the_integral_of_zavoicos_heat_capacity():
    # 1443 x 275 + 0.086 x (565^2 - 290^2)
    assert SOLAR_SALT.enthalpy_j_kg(838.15) - SOLAR_SALT.enthalpy_j_kg(563.15) == pytest.approx(417_045.75)


@pytest.mark.parametrize(
    ("key", "ours"),
    [
        ("D", SOLAR_SALT.density_kg_m3),
        ("C", SOLAR_SALT.heat_capacity_j_kgk),
        ("V", SOLAR_SALT.viscosity_pa_s),
        ("L", SOLAR_SALT.conductivity_w_mk),
    ],
)
def test_salt_agrees_with_coolprop(key, ours):
    t_k = np.linspace(575, 870, 12)
    assert ours(t_k) == pytest.approx(PropsSI(key, "T", t_k, "P", 1e5, "INCOMP::NaK"), rel=1e-3)


def test_temperature_inverts_enthalpy():
    t_k = np.linspace(533.15, 873.15, 9)
    assert SOLAR_SALT.temperature_k(SOLAR_SALT.enthalpy_j_kg(t_k)) == pytest.approx(t_k, abs=1e-9)


def test_salt_range():
    assert SOLAR_SALT.covers(np.array([259, 260, 600, 601, np.nan]) + 273.15).tolist() == [0, 1, 1, 0, 0]


def test_air_agrees_with_coolprop():
    t_k = np.linspace(230, 800, 23)
    viscosity, density, conductivity, prandtl = (
        PropsSI(key, "T", t_k, "P", 101_325, "Air") for key in ("V", "D", "L", "Prandtl")
    )
    assert air.kinematic_viscosity_m2_s(t_k) == pytest.approx(viscosity / density, rel=3e-3)
    assert air.conductivity_w_mk(t_k) == pytest.approx(conductivity, rel=2e-3)
    assert air.prandtl(t_k) == pytest.approx(prandtl, rel=2e-3)


def test_transitional_tube_flow_agrees_with_ht():
    friction = (0.790 * np.log(6000) - 1.64) ** -2
    assert nusselt_in_tube(6000, 8) == pytest.approx(turbulent_Gnielinski(6000, 8, friction))


def test_laminar_tube_flow_has_no_value():
    assert np.isnan(nusselt_in_tube(2000, 8))
