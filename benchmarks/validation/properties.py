"""Fluids, air, convection, steel and the wall's heat balance against their sources."""

from collections.abc import Iterator

import numpy as np
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from benchmarks.validation import references
from benchmarks.validation.checks import Check, differs, near, target, within
from heliowatch.arrays import Floats, floats
from heliowatch.physics import air, convection
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.fluids import SOLAR_SALT, THERMINOL_VP1
from heliowatch.physics.flux_inverse import absorbed_flux_w_m2
from heliowatch.physics.tube_loads import MATERIALS


def _coolprop(key: str, t_k: Floats, pressure_pa: float, fluid: str) -> Floats:
    return floats([PropsSI(key, "T", each, "P", pressure_pa, fluid) for each in t_k])


def fluids() -> Iterator[Check]:
    """Solar salt (Zavoico 2001), Therminol VP-1 and air, against CoolProp"""
    rise_j_kg = np.diff(SOLAR_SALT.enthalpy_j_kg(floats([290, 565]) + ZERO_CELSIUS_K))
    yield near("Salt, enthalpy from 290 to 565 °C, J/kg", rise_j_kg, references.SALT_RISE_J_KG, 0)
    # CoolProp's salt starts at 300 degC, and its oil ends at 397.
    t_k = floats(np.linspace(575, 870, 12))
    for name, key, ours in (
        ("density", "D", SOLAR_SALT.density_kg_m3),
        ("heat capacity", "C", SOLAR_SALT.heat_capacity_j_kgk),
        ("viscosity", "V", SOLAR_SALT.viscosity_pa_s),
        ("conductivity", "L", SOLAR_SALT.conductivity_w_mk),
    ):
        yield within(f"Salt, {name}, 302-597 °C", ours(t_k), _coolprop(key, t_k, 1e5, "INCOMP::NaK"), 0.1)
    t_k = floats(np.arange(12.5, 397)) + ZERO_CELSIUS_K
    density, capacity = (_coolprop(key, t_k, 2e6, "INCOMP::TVP1") for key in "DC")
    yield within("Oil, density, 12-397 °C", THERMINOL_VP1.density_kg_m3(t_k), density, 1)
    fitted = THERMINOL_VP1.heat_capacity_j_kgk(t_k)
    at = np.argmax(np.abs(fitted / capacity - 1))
    name = f"Oil, heat capacity at its worst, {t_k[at] - ZERO_CELSIUS_K:g} °C, J/kgK"
    yield differs(name, fitted[at], capacity[at], 0, "the fit is not quite within 1 % throughout")
    t_k = floats(np.linspace(293, 393, 51)) + ZERO_CELSIUS_K
    rise_j_kg = np.diff(THERMINOL_VP1.enthalpy_j_kg(t_k[[0, -1]]))
    expected_j_kg = np.trapezoid(_coolprop("C", t_k, 2e6, "INCOMP::TVP1"), t_k)
    yield within("Oil, enthalpy from 293 to 393 °C", rise_j_kg, expected_j_kg, 1)
    t_k = floats(np.linspace(230, 800, 23))
    viscosity, density, conductivity, prandtl = (_coolprop(k, t_k, 101_325, "Air") for k in ("V", "D", "L", "Prandtl"))
    yield within("Air, viscosity, 230-800 K", air.kinematic_viscosity_m2_s(t_k), viscosity / density, 0.3)
    yield within("Air, conductivity, 230-800 K", air.conductivity_w_mk(t_k), conductivity, 0.2)
    yield within("Air, Prandtl number, 230-800 K", air.prandtl(t_k), prandtl, 0.2)


def convection_coefficients() -> Iterator[Check]:
    """Convection (Siebers and Kraabel 1984)"""
    for wall_c, expected in references.STILL_AIR_W_M2K.items():
        ours = convection.natural_siebers_kraabel(wall_c + ZERO_CELSIUS_K, 10 + ZERO_CELSIUS_K)
        yield near(f"Still air at 10 °C, wall at {wall_c} °C, W/m²K", ours, expected, 2, 0.01)
    for roughness, reynolds, nusselt in references.CYLINDER:
        ours = convection.cylinder_nusselt(reynolds, roughness)
        yield near(f"Cylinder of roughness {roughness:g} at Re {reynolds:,.0f}, Nu", ours, nusselt, 2)
    sweep = floats(np.geomspace(1e4, 1e8, 5000))
    curves = [convection.cylinder_nusselt(sweep, roughness) for roughness in convection.ROUGHNESS_ROWS]
    exponents = np.diff(np.log(curves)) / np.diff(np.log(sweep))
    least, most = exponents.min(), exponents.max()
    yield target("Cylinder has no jumps: exponent of Re", 0 < least < most < 3, f"{least:.2f}-{most:.2f}", "0-3")


def tube_walls() -> Iterator[Check]:
    """Steel (Argonne's srlife), and the wall's heat balance (Wang and Pye 2016, equation 14)"""
    for name, rows in references.STEELS.items():
        for t_c, (modulus_gpa, expansion) in rows.items():
            expected = modulus_gpa * expansion / 1e3 / (2 * (1 - references.STEEL_POISSON))
            ours = MATERIALS[name].stress_pa_k(floats(t_c + ZERO_CELSIUS_K)) / 1e6
            yield near(f"{name} at {t_c} °C, stress for each kelvin across the wall, MPa", ours, expected, 3)
    case = references.WANG_AND_PYE
    wall_k, fluid_k, air_k = (t_c + ZERO_CELSIUS_K for t_c in (case.wall_c, case.fluid_c, case.air_c))

    def surplus_w_m2(inner_w_m2k: float) -> float:
        absorbed = absorbed_flux_w_m2(wall_k, fluid_k, inner_w_m2k, case.emittance, air_k, case.convection_w_m2k)
        return float(absorbed) - 1e3 * case.flux_kw_m2

    yield near("Wang and Pye, inner coefficient, W/m²K", brentq(surplus_w_m2, 0, 1e5), case.inner_w_m2k, 0)
