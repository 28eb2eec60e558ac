import numpy as np
import pytest
from ht.conv_external import Nu_horizontal_plate_laminar_Baehr

from heliowatch.physics import convection


def test_laminar_plate_agrees_with_ht():
    from CoolProp.CoolProp import PropsSI  # takes seconds, which only the process that runs this test should pay

    viscosity, density, conductivity, prandtl = (
        PropsSI(k, "T", 470, "P", 101_325, "Air") for k in ("V", "D", "L", "Prandtl")
    )
    nusselt = Nu_horizontal_plate_laminar_Baehr(3 * 0.6 * density / viscosity, prandtl)
    assert convection.forced_flat_plate(650, 290, 3, 0.6) == pytest.approx(nusselt * conductivity / 0.6, rel=3e-3)


def test_plate_is_continuous_through_transition():
    h = convection.forced_flat_plate(650, 290, np.linspace(2, 8, 2000), 4)
    assert h[-1] > 2.5 * h[0]  # a laminar plate would only double
    assert np.abs(np.diff(np.log(h))).max() < 2e-3


def test_roughness_is_not_extrapolated():
    with pytest.raises(ValueError, match="outside"):
        convection.cylinder_nusselt(1e6, 0.01)


def test_mixed():
    assert convection.mixed(10, 10) == pytest.approx(12.4186, abs=1e-4)
