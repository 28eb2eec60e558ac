"""Dry air at 101,325 Pa, as an ideal gas.

The cubics are in thousands of kelvin. They are our least-squares fits to CoolProp's air, and stay within 0.2 % of it
from 230 to 800 K.
"""

from numpy.polynomial.polynomial import polyval

from heliowatch.arrays import Floats, Real, floats

_PRESSURE_PA = 101_325.0
_GAS_CONSTANT_J_KGK = 287.05


def kinematic_viscosity_m2_s(t_k: Real) -> Floats:
    dynamic_pa_s = polyval(t_k / 1000, (8.7435e-07, 7.1208e-05, -4.68e-05, 1.8582e-05))
    return floats(dynamic_pa_s * _GAS_CONSTANT_J_KGK * t_k / _PRESSURE_PA)


def conductivity_w_mk(t_k: Real) -> Floats:
    return floats(polyval(t_k / 1000, (0.00026019, 0.10187, -0.056153, 0.022404)))


def prandtl(t_k: Real) -> Floats:
    return floats(polyval(t_k / 1000, (0.80145, -0.53999, 0.87597, -0.41623)))
