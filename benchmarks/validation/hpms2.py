"""The one-dimensional model and both measuring methods against the figures for HPMS-II."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.validation import references
from benchmarks.validation.checks import Check, differs, near, target
from benchmarks.validation.references import COLD, HOT, HPMS2_APERTURE_M2, HPMS2_CONVECTION_W_M2K, Row
from heliowatch.arrays import Floats, floats
from heliowatch.physics import power_on
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.energy_balance import Stream, efficiency, thermal_power_w, true_absorptance
from heliowatch.physics.error_sources import Uncertainties
from heliowatch.physics.fluids import SOLAR_SALT
from heliowatch.physics.semi_analytical import Wall, losses_w, wall_moments
from heliowatch.physics.steady_path import FlowPath, SteadyPath, hold_outlet, wall_and_film_k
from heliowatch.physics.tube_wall import Tube
from heliowatch.physics.uncertainty import Errors, Estimate, propagate

PATH = FlowPath(SOLAR_SALT, Tube(0.0368, 0.002, 21.5), 2, 8 * 2.2, 16 * 0.0368 * 2.2, absorptance=0.93, emittance=0.8)
_PAPER = Uncertainties(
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
_AIR_K = references.HPMS2_AIR_C + ZERO_CELSIUS_K


def _case(row: Row) -> str:
    return f"{row.t_in_c}-{row.t_out_c} °C"


def _held(row: Row) -> SteadyPath:
    t_in_k, t_out_k = row.t_in_c + ZERO_CELSIUS_K, row.t_out_c + ZERO_CELSIUS_K
    flux_w_m2 = np.full(32, 1e3 * row.flux_kw_m2)
    return hold_outlet(PATH, flux_w_m2, t_in_k, t_out_k, _AIR_K, lambda wall_k: HPMS2_CONVECTION_W_M2K)


def _stream(rows: Sequence[Row]) -> Stream:
    t_in_c, t_out_c, flow_kg_s = floats([(row.t_in_c, row.t_out_c, row.flow_kg_s) for row in rows]).T
    return Stream(flow_kg_s, t_in_c + ZERO_CELSIUS_K, t_out_c + ZERO_CELSIUS_K, np.arange(len(rows)))


def receiver_model() -> Iterator[Check]:
    """HPMS-II, one-dimensional model (Fernandez-Torrijos et al. 2022, Table 1)"""
    for row in COLD + HOT:
        name, flux_w_m2, state = f"{_case(row)}, {row.flux_kw_m2} kW/m²", 1e3 * row.flux_kw_m2, _held(row)
        yield near(f"{name}, flow, kg/s", state.flow_kg_s, row.flow_kg_s, 3, 0.001)
        if row in COLD:
            yield near(f"{name}, loss, kW", state.loss_w / 1e3, row.loss_kw, 2)
        else:
            yield differs(f"{name}, loss, kW", state.loss_w / 1e3, row.loss_kw, 2, "beyond rounding, cause not found")
        yield near(f"{name}, efficiency", state.power_w / (flux_w_m2 * HPMS2_APERTURE_M2), row.efficiency, 4, 1e-4)
        surfaces_k = wall_and_film_k(PATH, flux_w_m2, state.flow_kg_s, state.fluid_k, _AIR_K, HPMS2_CONVECTION_W_M2K)
        for what, ours_k, expected_c in zip(("wall", "film"), surfaces_k, (row.wall_c, row.film_c), strict=True):
            yield near(f"{name}, hottest {what}, °C", ours_k.max() - ZERO_CELSIUS_K, expected_c, 0, 1)


def load_slopes() -> Iterator[Check]:
    """HPMS-II, what the power-on method misses of the model's loss"""
    for rows, slope, points in references.LOAD_SLOPES:
        states, flux = [_held(row) for row in rows], floats([row.flux_kw_m2 for row in rows])
        power_w, loss_w = floats([(state.power_w, state.loss_w) for state in states]).T
        intercept_w = power_on.continuous_loss_w(power_w, flux, power_on.pairs_by_ratio(flux, 2))
        found = efficiency(PATH.absorptance, power_w, intercept_w)[-1]
        true = power_w[-1] / (1e3 * flux[-1] * HPMS2_APERTURE_M2)
        yield near(f"{_case(rows[0])}, slope of loss with load", 1 - intercept_w / loss_w[-1], slope, 2)
        yield near(f"{_case(rows[0])}, efficiency overstated at full load, points", 100 * (found - true), points, 1)


def _efficiency(name: str, found: Estimate, point: int, expected: tuple[float, float]) -> Iterator[Check]:
    yield near(f"{name}, efficiency", found.value[point], expected[0], 4)
    yield near(f"{name}, its U95", 2 * found.u[point], expected[1], 4)


def power_on_method() -> Iterator[Check]:
    """HPMS-II, power-on method"""
    for case in references.POWER_ON:
        yield from _power_on(case)


def _power_on(case: references.PowerOn) -> Iterator[Check]:
    u = replace(_PAPER, flow_per_level=0.005, rise_per_level_k=0.1) if case.shared else _PAPER
    levels, flux_w_m2 = _stream(case.rows), floats([1e3 * row.flux_kw_m2 for row in case.rows])
    pairs = power_on.pairs_by_ratio(flux_w_m2, 2)

    def model(errors: Errors) -> dict[str, Floats]:
        power = thermal_power_w(errors, u, SOLAR_SALT, levels, independent=not case.shared)
        loss = power_on.continuous_loss_w(power, power_on.radiometer_flux(errors, u, flux_w_m2, levels.load), pairs)
        return {"loss": loss, "efficiency": efficiency(true_absorptance(errors, u, PATH.absorptance), power, loss)}

    found, name = propagate(model), f"{_case(case.rows[0])}, {'shared' if case.shared else 'independent'} errors"
    yield target(f"{name}, pairs", pairs.sum() == case.pairs, str(pairs.sum()), str(case.pairs))
    yield near(f"{name}, loss, kW", found["loss"].value / 1e3, case.loss_kw, 3)
    yield near(f"{name}, its u, kW", found["loss"].u / 1e3, case.u_kw, 3 if case.shared else 2)
    yield from _efficiency(f"{name}, lowest level", found["efficiency"], 0, case.lowest)
    yield from _efficiency(f"{name}, highest level", found["efficiency"], -1, case.highest)


def semi_analytical_method() -> Iterator[Check]:
    """HPMS-II, semi-analytical method"""
    for case in references.SEMI_ANALYTICAL:
        yield from _semi_analytical(case)


def _semi_analytical(case: references.SemiAnalytical) -> Iterator[Check]:
    moments = wall_moments(np.full((48, 64), case.wall_c + ZERO_CELSIUS_K))
    wall = Wall(moments[None], floats([_AIR_K]), HPMS2_CONVECTION_W_M2K)

    def model(errors: Errors) -> dict[str, Floats]:
        power = thermal_power_w(errors, _PAPER, SOLAR_SALT, _stream([case.row]))
        radiative, convective = losses_w(errors, _PAPER, wall, HPMS2_APERTURE_M2, PATH.emittance)
        loss = radiative + convective
        eta = efficiency(true_absorptance(errors, _PAPER, PATH.absorptance), power, loss)
        return {"power": power, "radiative": radiative, "convective": convective, "loss": loss, "efficiency": eta}

    found, name = propagate(model), f"{_case(case.row)}, wall at {case.wall_c} °C"
    yield near(f"{name}, power, kW", found["power"].value / 1e3, case.power_kw[0], 2)
    yield near(f"{name}, its u, kW", found["power"].u / 1e3, case.power_kw[1], 2)
    yield near(f"{name}, radiative loss, kW", found["radiative"].value / 1e3, case.radiative_kw, 3)
    yield near(f"{name}, convective loss, kW", found["convective"].value / 1e3, case.convective_kw, 3)
    yield near(f"{name}, u of the loss, kW", found["loss"].u / 1e3, case.u_loss_kw, 3)
    yield from _efficiency(name, found["efficiency"], 0, case.efficiency)
