"""What must hold for any input in range: conservation, symmetry, monotony, and the same result by another way."""

import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from benchmarks.validation.hpms2 import PATH
from benchmarks.validation.solar_two import running, walls_k
from heliowatch.physics import convection, power_on
from heliowatch.physics.energy_balance import Stream, efficiency, thermal_power_w
from heliowatch.physics.error_sources import IR_TEMPERATURE, Uncertainties
from heliowatch.physics.fluids import FLUIDS, SOLAR_SALT, Fluid, Table
from heliowatch.physics.flux_inverse import absorbed_flux_w_m2
from heliowatch.physics.semi_analytical import Wall, losses_w, wall_moments
from heliowatch.physics.steady_path import hold_outlet, wall_and_film_k
from heliowatch.physics.tube_section import cross_section, view_factors
from heliowatch.physics.tube_wall import nusselt_in_tube
from heliowatch.physics.uncertainty import Errors, Source, propagate
from heliowatch.plant.loading import load_example
from tests.support.seeded import seeded

SIGMA = 5.670374419e-8
EXACT = Uncertainties(flow=0.0, heat_capacity=0.0, t_in_k=0.0, t_out_k=0.0, absorptance=0.0)
shares, walls, airs, winds = st.floats(0, 1), st.floats(350, 1100), st.floats(240, 325), st.floats(0, 40)


@st.composite
def tabulated_fluids(draw):
    """A heat capacity that may rise and fall by a factor of four from row to row."""
    t_c = np.cumsum(draw(st.lists(st.floats(5, 200), min_size=2, max_size=6))).tolist()
    values = draw(st.lists(st.floats(1000, 4000), min_size=len(t_c), max_size=len(t_c)))
    return Fluid("tabulated", (t_c[0], t_c[-1]), (t_c[0], t_c[-1]), Table(tuple(t_c), tuple(values)))


fluids = st.sampled_from(list(FLUIDS.values())) | tabulated_fluids()


def within_range_k(fluid, share):
    return 273.15 + fluid.range_c[0] + share * (fluid.range_c[1] - fluid.range_c[0])


@seeded(40)
@given(fluids, shares, shares)
def test_enthalpy_is_the_integral_of_the_heat_capacity(fluid, first, second):
    a, b = within_range_k(fluid, first), within_range_k(fluid, second)
    kinks = [t_c + 273.15 for t_c in getattr(fluid.heat_capacity, "t_c", ())]
    expected = quad(fluid.heat_capacity_j_kgk, a, b, points=kinks or None)[0]
    assert fluid.enthalpy_j_kg(b) - fluid.enthalpy_j_kg(a) == pytest.approx(expected, rel=1e-9, abs=1e-6)


@seeded(100)
@given(fluids)
def test_temperature_inverts_enthalpy(fluid):
    t_k = within_range_k(fluid, np.linspace(0, 1, 200))
    assert np.abs(fluid.temperature_k(fluid.enthalpy_j_kg(t_k)) - t_k).max() < 1e-6


def mixed(wall_k, air_k, wind_m_s, size_m, roughness):
    if roughness is None:
        forced = convection.forced_flat_plate(wall_k, air_k, wind_m_s, size_m)
    else:
        forced = convection.forced_cylinder(wall_k, air_k, wind_m_s, size_m, roughness)
    return convection.mixed(forced, convection.natural_siebers_kraabel(wall_k, air_k))


faces = st.tuples(st.floats(0.3, 25), st.none() | st.floats(0, 900e-5))


@seeded(60)
@given(walls, airs, faces)
def test_convection_grows_with_the_wind_and_never_jumps(wall_k, air_k, face):
    wind_m_s = np.geomspace(1e-3, 60, 3000)
    h = mixed(wall_k, air_k, wind_m_s, *face)
    exponents = np.diff(np.log(h)) / np.diff(np.log(wind_m_s))
    assert 0 <= exponents.min() <= exponents.max() < 3
    assert convection.natural_siebers_kraabel(wall_k, air_k) <= mixed(wall_k, air_k, 0.0, *face) * (1 + 1e-12) <= h[0]


@seeded(60)
@given(airs, winds, st.floats(0.3, 25), st.floats(0, 900e-5))
def test_convection_is_continuous_in_the_wall_temperature_and_the_roughness(air_k, wind_m_s, size_m, roughness):
    h = mixed(np.arange(350.0, 1100), air_k, wind_m_s, size_m, roughness)
    assert np.abs(np.diff(np.log(h))).max() < 0.02
    smoother = mixed(700.0, air_k, wind_m_s, size_m, max(roughness - 1e-6, 0))
    assert smoother == pytest.approx(h[350], rel=0.005)


@seeded(60)
@given(st.lists(walls, min_size=1, max_size=30), airs, st.floats(0, 60), shares, st.floats(-60, 60))
def test_four_moments_give_the_loss_of_every_pixel_at_any_camera_offset(pixels_k, air_k, h, emittance, offset_k):
    class Offset(Errors):
        def shared(self, source, u):
            return np.array([[offset_k if source is IR_TEMPERATURE else 0.0]])

    wall = Wall(wall_moments(np.array(pixels_k))[None], np.array([air_k]), h)
    radiative, convective = losses_w(Offset(), EXACT, wall, 2.0 * len(pixels_k), emittance)
    true_k = [pixel_k + offset_k for pixel_k in pixels_k]
    assert radiative.item() == pytest.approx(sum(2 * emittance * SIGMA * (t**4 - air_k**4) for t in true_k), abs=1e-3)
    assert convective.item() == pytest.approx(sum(2 * h * (t - air_k) for t in true_k), abs=1e-3)


@st.composite
def loads(draw):
    """Fractions of full load, in any order, with at least one pair."""
    return np.array(
        draw(st.permutations([1.0, draw(st.floats(0.2, 0.6)), *draw(st.lists(st.floats(0.2, 1), max_size=5))]))
    )


@seeded(60)
@given(loads(), st.floats(1e5, 1e9), st.floats(0.001, 0.2), st.floats(0, 0.85), st.floats(0.1, 10))
def test_power_on_finds_the_intercept_whatever_the_radiometers_gain(load, absorbed_w, lost_share, slope, gain):
    loss_w = lost_share * absorbed_w * (1 - slope + slope * load)
    power_w = absorbed_w * load - loss_w
    intercept_w = power_on.continuous_loss_w(power_w, gain * load, power_on.pairs_by_ratio(load, 1.5))
    assert intercept_w == pytest.approx([lost_share * absorbed_w * (1 - slope)])
    assert power_on.load_corrected_loss_w(intercept_w, power_w, slope, absorbed_w) == pytest.approx(loss_w)
    full_w, half_w = (absorbed_w * (r - lost_share * (1 - slope + slope * r)) for r in (1, 0.5))
    assert power_on.classic_full_loss_w(full_w, half_w, 1 - slope / 2) == pytest.approx(lost_share * absorbed_w)


@seeded(40)
@given(loads(), st.floats(0.001, 0.1), st.floats(0.001, 0.1))
def test_gains_that_all_levels_share_cancel_in_the_power_on_efficiency(load, u_flow, u_capacity):
    u, ones = Uncertainties(u_flow, u_capacity, 0.0, 0.0, 0.0), np.ones(len(load))
    stream = Stream(10 * (load - 0.05), 570 * ones, 620 * ones, np.arange(len(load)))

    def model(errors):
        power = thermal_power_w(errors, u, SOLAR_SALT, stream)
        loss = power_on.continuous_loss_w(power, load, power_on.pairs_by_ratio(load, 1.5))
        return {"loss": loss, "efficiency": efficiency(0.93, power, loss)}

    found = propagate(model)
    assert found["efficiency"].u.max() < 1e-8
    assert found["loss"].u / found["loss"].value == pytest.approx([math.hypot(u_flow, u_capacity)], rel=1e-5)


@seeded(60)
@given(st.floats(3000, 1e6), st.floats(3, 15))
def test_a_faster_flow_cools_a_tube_better(reynolds, prandtl):
    nusselt = nusselt_in_tube(reynolds * np.geomspace(1, 4, 400), prandtl)
    assert (np.diff(nusselt) > 0).all()


@seeded(25)
@given(st.lists(st.floats(150e3, 1e6), min_size=2, max_size=12), st.floats(540, 780), st.floats(10, 90), airs)
def test_a_path_conserves_energy_and_its_wall_gives_the_flux_back(fluxes, t_in_k, rise_k, air_k):
    flux_w_m2 = np.array(fluxes)
    state = hold_outlet(PATH, flux_w_m2, t_in_k, t_in_k + rise_k, air_k, lambda wall_k: 10.0)
    by_enthalpy_w = state.flow_kg_s * (1443 + 0.172 * (t_in_k + rise_k / 2 - 273.15)) * rise_k
    assert by_enthalpy_w + state.loss_w == pytest.approx(0.93 * flux_w_m2.mean() * PATH.face_m2)
    fluid_k = (state.fluid_k[1:] + state.fluid_k[:-1]) / 2
    wall_k, film_k = wall_and_film_k(PATH, flux_w_m2, state.flow_kg_s, fluid_k, air_k, 10.0)
    assert ((fluid_k < film_k) & (film_k < wall_k)).all()
    coupling = PATH.coupling_w_m2k(state.flow_kg_s, fluid_k)
    assert absorbed_flux_w_m2(wall_k, fluid_k, coupling, 0.8, air_k, 10.0) == pytest.approx(0.93 * flux_w_m2)


@seeded(25)
@given(st.floats(1, 3), st.floats(0.05, 1))
def test_radiation_around_a_tube_is_conserved_and_runs_from_hot_to_cold(pitch, emittance):
    _, factors = view_factors(pitch)
    assert factors.min() > -1e-9
    assert factors.sum(axis=1) == pytest.approx(1)
    section = cross_section(pitch, emittance)
    assert section.exchange == pytest.approx(section.exchange.T, abs=1e-9)
    assert (section.exchange - np.diag(np.diagonal(section.exchange))).min() > -1e-9
    assert 0 < -section.exchange.sum() <= 1 + 1e-9
    assert 0 < section.sunlit.sum() <= 1 + 1e-9


@pytest.fixture(scope="module")
def solar_two():
    return load_example("solar_two")


@seeded(12)
@given(st.floats(12, 45), st.floats(0, 20))
def test_a_tube_bank_conserves_energy_and_loses_more_in_more_sun_or_wind(solar_two, incident_mw, wind_m_s):
    run = running(solar_two, [incident_mw, 1.1 * incident_mw], wind_m_s=wind_m_s)
    state = run.state
    rises_k = (walls_k(run) - state.mean_fluid_k[..., None]) @ run.bank.section.surface
    delivered_w = run.total_w(state.coupling_w_m2k * rises_k)
    assert delivered_w + run.loss_w == pytest.approx(0.95e6 * incident_mw * np.array([1, 1.1]), rel=2e-4)
    assert run.loss_w[0] < min(run.loss_w[1], running(solar_two, incident_mw, wind_m_s=wind_m_s + 1).loss_w[0])


@seeded(50)
@given(
    st.lists(
        st.tuples(st.floats(0.5, 1e4), st.floats(1e-4, 0.1), st.sampled_from([-2, -1, 0.5, 1, 4])),
        min_size=1,
        max_size=5,
    )
)
def test_propagation_agrees_with_gtc_where_inputs_are_used_twice(inputs):
    def formula(values):
        return math.prod(x**power for x, (*_, power) in zip(values, inputs, strict=True)) * sum(values)

    def model(errors):
        return {"y": formula([x + errors.shared(Source(str(n), "", "1"), u * x) for n, (x, u, _) in enumerate(inputs)])}

    found, expected = propagate(model)["y"], formula([GTC.ureal(x, u * x) for x, u, _ in inputs])
    assert found.value == pytest.approx([expected.x])
    assert found.u / expected.x == pytest.approx([expected.u / expected.x], rel=1e-4, abs=1e-6)
    assert math.hypot(*(line.u for line in found.budget())) == pytest.approx(found.u[0])
