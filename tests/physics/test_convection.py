import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from ht.conv_external import Nu_horizontal_plate_laminar_Baehr

from heliowatch.physics import convection


@pytest.mark.parametrize(("wall_c", "expected"), [(380, 8.74), (615, 9.86)])
def test_still_air(wall_c, expected):
    # Siebers and Kraabel's correlation, evaluated apart from this code.
    assert convection.natural_siebers_kraabel(wall_c + 273.15, 283.15) == pytest.approx(expected, abs=0.01)


def test_laminar_plate_agrees_with_ht():
    viscosity, density, conductivity, prandtl = (
        PropsSI(k, "T", 470, "P", 101_325, "Air") for k in ("V", "D", "L", "Prandtl")
    )
    nusselt = Nu_horizontal_plate_laminar_Baehr(3 * 0.6 * density / viscosity, prandtl)
    assert convection.forced_flat_plate(650, 290, 3, 0.6) == pytest.approx(nusselt * conductivity / 0.6, rel=3e-3)


def test_plate_is_continuous_through_transition():
    h = convection.forced_flat_plate(650, 290, np.linspace(2, 8, 2000), 4)
    assert h[-1] > 2.5 * h[0]  # a laminar plate would only double
    assert np.abs(np.diff(np.log(h))).max() < 2e-3


@pytest.mark.parametrize(
    ("roughness", "reynolds", "expected"),
    [
        (0, 282_000, 0.3 + 0.488 * 282_000**0.5 * 2**0.8),
        (75e-5, 282_000, 0.3 + 0.488 * 282_000**0.5 * 2**0.8),
        (75e-5, 3e6, 2.57e-3 * 3e6**0.98),
        (300e-5, 1e6, 0.0135 * 1e6**0.89),
        (300e-5, 1e7, 0.0455 * 1e7**0.81),
        (600e-5, 1e6, (0.0135 * 1e6**0.89 + 0.0455 * 1e6**0.81) / 2),
    ],
)
def test_cylinder_follows_siebers_and_kraabel_away_from_the_joins(roughness, reynolds, expected):
    assert convection.cylinder_nusselt(reynolds, roughness) == pytest.approx(expected)


@pytest.mark.parametrize("roughness", [75e-5, 206e-5, 300e-5, 900e-5])
def test_cylinder_has_no_jumps(roughness):
    reynolds = np.geomspace(1e4, 1e8, 5000)
    exponent = np.diff(np.log(convection.cylinder_nusselt(reynolds, roughness))) / np.diff(np.log(reynolds))
    assert 0 < exponent.min() < exponent.max() < 3


def test_roughness_is_not_extrapolated():
    with pytest.raises(ValueError, match="outside"):
        convection.cylinder_nusselt(1e6, 0.01)


def test_mixed():
    assert convection.mixed(10, 10) == pytest.approx(12.4186, abs=1e-4)
