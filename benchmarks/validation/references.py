"""Figures from outside this code base, for the tests and for `make validate`. Each has the digits that it was given in.

"Worked out" means computed apart from this code from the source's equations and inputs. GTC propagated the
uncertainties of those figures.
"""

from typing import NamedTuple

# Zavoico 2001: the integral of 1443 + 0.172 t from 290 to 565 degC.
SALT_RISE_J_KG = 417_046

# Siebers and Kraabel 1984. Worked out for still air at 10 degC, by the wall's temperature in degC.
STILL_AIR_W_M2K = {380: 8.74, 615: 9.86}
# Their rough cylinder, away from the joins of its branches: roughness, Reynolds and Nusselt number.
CYLINDER = [
    (0.0, 282_000, 0.3 + 0.488 * 282_000**0.5 * 2**0.8),
    (75e-5, 282_000, 0.3 + 0.488 * 282_000**0.5 * 2**0.8),
    (75e-5, 3e6, 2.57e-3 * 3e6**0.98),
    (300e-5, 1e6, 0.0135 * 1e6**0.89),
    (300e-5, 1e7, 0.0455 * 1e7**0.81),
    (600e-5, 1e6, (0.0135 * 1e6**0.89 + 0.0455 * 1e6**0.81) / 2),
    (900e-5, 1e6, 0.0455 * 1e6**0.81),
]

# Argonne National Laboratory's srlife. By degC: Young's modulus in GPa, and the expansion in 1e-6/K.
STEELS = {
    "316H": {300: (176, 19.1), 500: (160, 20.2), 700: (140, 21.7)},
    "800H": {300: (182, 17.2), 500: (170, 18.3), 700: (156, 19.9)},
}
STEEL_POISSON = 0.31


class WallBalance(NamedTuple):
    flux_kw_m2: float
    wall_c: float
    fluid_c: float
    air_c: float
    convection_w_m2k: float
    emittance: float
    inner_w_m2k: float


# Wang and Pye 2016, equation 14.
WANG_AND_PYE = WallBalance(800, 630, 427.5, 25, 10, 0.9, 3755)


class Row(NamedTuple):
    t_in_c: float
    t_out_c: float
    flux_kw_m2: float
    flow_kg_s: float
    loss_kw: float
    efficiency: float
    wall_c: float
    film_c: float


# HPMS-II, worked out from the model and Table 1 of Fernandez-Torrijos et al. 2022, under uniform flux. The paper gives
# no wall thickness, so 2 mm is assumed. Its aperture is rounded: the tubes cover 1.29536 m2.
HPMS2_AIR_C, HPMS2_CONVECTION_W_M2K, HPMS2_APERTURE_M2 = 10.0, 8.5, 1.295
COLD = [
    Row(290, 340, 210, 3.191, 14.11, 0.8784, 397, 385),
    Row(290, 340, 280, 4.311, 14.61, 0.8900, 403, 387),
    Row(290, 340, 350, 5.431, 15.08, 0.8970, 409, 389),
    Row(290, 340, 420, 6.552, 15.53, 0.9017, 415, 391),
    Row(290, 340, 500, 7.832, 16.04, 0.9055, 421, 392),
    Row(290, 340, 600, 9.433, 16.66, 0.9088, 428, 394),
]
HOT = [
    Row(550, 590, 200, 3.238, 41.33, 0.7707, 624, 615),
    Row(550, 590, 250, 4.204, 42.04, 0.8004, 629, 616),
    Row(550, 590, 300, 5.170, 42.71, 0.8203, 633, 617),
    Row(550, 590, 350, 6.137, 43.37, 0.8346, 636, 618),
    Row(550, 590, 400, 7.103, 44.01, 0.8453, 640, 619),
]
# The slope of loss with load, and the points by which ignoring it overstates the efficiency at full load.
LOAD_SLOPES = [(COLD, 0.24, 0.5), (HOT, 0.12, 0.9)]


class PowerOn(NamedTuple):
    """`lowest` and `highest` are those levels' efficiency and its U95."""

    rows: list[Row]
    shared: bool
    pairs: int
    loss_kw: float
    u_kw: float
    lowest: tuple[float, float]
    highest: tuple[float, float]


# Worked out on those levels with the paper's uncertainties, pairs of a ratio of 2 or more, and no model term. Unless
# `shared`, the instruments err anew at each level. If they are shared, each level adds 0.5 % of flow and 0.1 K of rise.
POWER_ON = [
    PowerOn(COLD, False, 4, 12.735, 30.72, (0.8829, 0.2227), (0.9135, 0.0851)),
    PowerOn(COLD, True, 4, 12.735, 3.292, (0.8829, 0.0419), (0.9135, 0.0374)),
    PowerOn(HOT, False, 1, 38.649, 47.12, (0.7791, 0.3235), (0.8546, 0.1646)),
    PowerOn(HOT, True, 1, 38.649, 5.344, (0.7791, 0.0428), (0.8546, 0.0374)),
]


class SemiAnalytical(NamedTuple):
    """`power_kw` comes with its standard uncertainty, and `efficiency` with its U95."""

    row: Row
    wall_c: float
    power_kw: tuple[float, float]
    radiative_kw: float
    convective_kw: float
    u_loss_kw: float
    efficiency: tuple[float, float]


# Worked out likewise, for a uniform wall.
SEMI_ANALYTICAL = [
    SemiAnalytical(COLD[2], 380, (406.56, 27.27), 10.314, 4.073, 4.365, (0.8982, 0.0407)),
    SemiAnalytical(HOT[2], 615, (318.69, 25.30), 36.175, 6.660, 7.612, (0.8198, 0.0501)),
]


class Classic(NamedTuple):
    """The efficiencies are at full and at half load."""

    y: float
    loss_mw: float
    efficiencies: tuple[float, float]
    published: tuple[float, float]


# Solar Two, worked out from Table 4.2 of Rodriguez-Sanchez 2015 (after Pacheco 2002) by its equations 4.8 to 4.10. The
# table's flows are rounded to 1 kg/s. The daily losses are for y = 1.
SOLAR_TWO_DAILY_LOSSES_MW = [1.746, 1.699, 1.672, 2.526, 1.973, 2.385, 2.186, 1.965, 2.613]
SOLAR_TWO_MEANS = [Classic(1, 2.085, (0.888, 0.826), (0.87, 0.80)), Classic(0.642, 7.34, (0.763, 0.710), (0.76, 0.69))]
# The tube model of Rodriguez-Sanchez 2015 at full and half load, under flux maps that are not published.
THESIS_WALLS_C, THESIS_LOSS_RATIO, THESIS_LOAD_SLOPE = (596, 568), 0.642, 0.716


class Sam(NamedTuple):
    incident_mw: float
    wind_m_s: float
    flow_kg_s: float
    radiative_mw: float
    convective_mw: float
    efficiency: float


# The Solar Two receiver in NREL's SAM (MsptSfAndRecIsolated): uniform flux, 290 to 565 degC, air at 20 degC. It has one
# wall temperature for each panel, doubles the convection, and has a heat capacity 0.7 % below Zavoico's.
SAM_EMITTANCE, SAM_CONVECTION_MULTIPLIER, SAM_HEAT_CAPACITY = 0.88, 2, 0.993
SAM = [
    Sam(40, 1, 86.19, 1.537, 0.780, 0.892),
    Sam(40, 8, 83.85, 1.536, 1.752, 0.868),
    Sam(20, 1, 40.47, 1.479, 0.765, 0.838),
]


class Stated(NamedTuple):
    """An input with its systematic standard uncertainty, and the standard deviation of its readings."""

    value: float
    systematic: float
    deviation: float
    readings: int


class Result(NamedTuple):
    value: float
    u: float
    u95_percent: float


# Kearney 2011, Tables 6-1 and 6-3.
KEARNEY_APERTURE_M2 = 425_000
KEARNEY_INPUTS = {
    "flow_kg_s": Stated(1200, 12, 3.5, 180),
    "heat_capacity_j_kgk": Stated(2480, 31, 7, 30),
    "t_in_c": Stated(290, 1, 1.1, 180),
    "t_out_c": Stated(393, 1, 1.2, 180),
    "dni_w_m2": Stated(950, 12.5, 11.2, 180),
}
# Worked out from those inputs.
KEARNEY_POWER_KW, KEARNEY_EFFICIENCY = Result(306_528, 6477, 4.23), Result(0.7592, 0.0189, 4.98)
# The tables' printed summaries, which do not follow from their own rows.
KEARNEY_PRINTED = {"u_power_kw": 5908, "u95_power_percent": 3.9, "efficiency": 0.754, "u95_efficiency_percent": 4.7}
