import numpy as np
import pytest
from ht.conv_internal import turbulent_Gnielinski

from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.tube_wall import nusselt_in_tube


def test_temperature_inverts_enthalpy():
    t_k = np.linspace(533.15, 873.15, 9)
    assert SOLAR_SALT.temperature_k(SOLAR_SALT.enthalpy_j_kg(t_k)) == pytest.approx(t_k, abs=1e-9)


def test_salt_range():
    assert SOLAR_SALT.covers(np.array([259, 260, 600, 601, np.nan]) + 273.15).tolist() == [0, 1, 1, 0, 0]


def test_transitional_tube_flow_agrees_with_ht():
    friction = (0.790 * np.log(6000) - 1.64) ** -2
    assert nusselt_in_tube(6000, 8) == pytest.approx(turbulent_Gnielinski(6000, 8, friction))


def test_laminar_tube_flow_has_no_value():
    assert np.isnan(nusselt_in_tube(2000, 8))
