"""Dry air at 101,325 Pa, as an ideal gas.

The cubics are in thousands of kelvin. They are our least-squares fits to CoolProp's air, and stay within 0.2 % of it
from 230 to 800 K.
"""

from heliowatch.arrays import Real

_PRESSURE_PA = 101_325.0
_GAS_CONSTANT_J_KGK = 287.05


def _cubic(t_k: Real, constant: float, linear: float, square: float, cube: float) -> Real:
    t = t_k / 1000
    return constant + t * (linear + t * (square + t * cube))


def kinematic_viscosity_m2_s(t_k: Real) -> Real:
    return _cubic(t_k, 8.7435e-07, 7.1208e-05, -4.68e-05, 1.8582e-05) * _GAS_CONSTANT_J_KGK * t_k / _PRESSURE_PA


def conductivity_w_mk(t_k: Real) -> Real:
    return _cubic(t_k, 0.00026019, 0.10187, -0.056153, 0.022404)


def prandtl(t_k: Real) -> Real:
    return _cubic(t_k, 0.80145, -0.53999, 0.87597, -0.41623)
