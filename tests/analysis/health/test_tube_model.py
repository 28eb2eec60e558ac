"""The tube model on its own, against SAM, the thesis and hand calculations."""

import math

import numpy as np
import pytest
from ht import turbulent_Petukhov_Kirillov_Popov

from benchmarks.validation.references import SALT_RISE_J_KG, SAM, THESIS_WALLS_C
from benchmarks.validation.solar_two import AIR_K, INLET_K, OUTLET_K, as_in_sam, north_heavy, running, walls_k
from heliowatch.analysis.averages import stated
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.load_slope import load_slope, slope_origin
from heliowatch.clock import to_datetime
from heliowatch.physics import tube_bank
from heliowatch.physics.tube_loads import MATERIALS, Bearable, crown, pressure_drop_pa
from heliowatch.plant.loading import load_example
from tests.support.recordings import T0, changed


@pytest.fixture(scope="module")
def solar_two():
    return load_example("solar_two")


@pytest.mark.parametrize("pitch_m", [0.021, 0.016])
def test_the_power_balance_closes(solar_two, pitch_m):
    """Delivered power is counted twice: through the tubes' walls, and as the fluid's rise in enthalpy."""
    plant = changed(solar_two, tubes={"outer_diameter_m": pitch_m}, receiver={"tube_diameter_m": pitch_m})
    run = running(plant, [40, 12], north_heavy(plant), wind_m_s=8)
    state, bank = run.state, run.bank
    incident = run.total_w(state.flux_w_m2)
    through_walls = run.total_w(
        state.coupling_w_m2k * ((walls_k(run) - state.mean_fluid_k[..., None]) @ bank.section.surface)
    )
    by_enthalpy = run.flow_kg_s.sum(axis=(1, 2)) * SALT_RISE_J_KG
    assert incident == pytest.approx([40e6, 12e6], rel=1e-5)
    assert through_walls == pytest.approx(by_enthalpy, rel=1e-4)
    assert 0.05 * incident + run.loss_w + by_enthalpy == pytest.approx(incident, rel=1e-5)
    assert state.fluid_k[..., -1] == pytest.approx(OUTLET_K)


def test_more_rounds_change_nothing(solar_two, monkeypatch):
    usual = walls_k(running(solar_two, [40, 10], north_heavy(solar_two)))
    monkeypatch.setattr(tube_bank, "_ROUNDS", 30)
    monkeypatch.setattr(tube_bank, "_WALL_STEPS", 30)
    assert usual == pytest.approx(walls_k(running(solar_two, [40, 10], north_heavy(solar_two))), abs=0.01)


@pytest.mark.parametrize("sam", SAM)
def test_against_sam_loss_by_loss(solar_two, sam):
    """With SAM's doubled convection. Its wall has one temperature and no gaps, so it must lose less.

    The upper bounds are what the crown's own temperature would lose from a black face.
    """
    run = running(as_in_sam(solar_two), sam.incident_mw, wind_m_s=sam.wind_m_s)
    state, crown_k = run.state, walls_k(run)[..., 0]
    radiated, convected = run.total_w(state.radiated_w_m2), run.total_w(state.convected_w_m2)
    assert 1e6 * sam.radiative_mw < radiated < run.total_w(5.670374e-8 * (crown_k**4 - AIR_K**4))
    assert 1e6 * sam.convective_mw < convected < run.total_w(state.surroundings.convection_w_m2k * (crown_k - AIR_K))
    documented = {(40, 1): (1.761, 0.847), (40, 8): (1.757, 1.912), (20, 1): (1.645, 0.818)}[sam[:2]]
    assert (radiated[0] / 1e6, convected[0] / 1e6) == pytest.approx(documented, abs=1e-3)


def test_the_documented_differences_from_the_thesis(solar_two):
    """The flux maps of Rodriguez-Sanchez 2015 are not published."""
    run = running(solar_two, [40, 20], north_heavy(solar_two))
    assert walls_k(run).max(axis=(1, 2, 3)) - 273.15 - THESIS_WALLS_C == pytest.approx([4, 20], abs=0.5)
    assert run.loss_w[1] / run.loss_w[0] == pytest.approx(0.951, abs=1e-3)


def test_the_crown_by_hand(solar_two):
    """The salt of Zavoico 2001 at 450 degC, and Petukhov's coefficient from ht, which has his longer form."""
    bank, flux_w_m2, fluid_k = Layout.of(solar_two).bank(solar_two, 0.95, 0.87), np.array([700e3]), np.array([723.15])
    air = tube_bank.Surroundings(np.array([AIR_K]), np.array([10.0]))
    viscosity, conductivity, capacity, density, bore = 1.4724e-3, 0.5285, 1520.4, 1803.8, 0.0186
    reynolds = 4 * 43 / 32 / (math.pi * bore * viscosity)
    friction = (1.82 * math.log10(reynolds) - 1.64) ** -2
    inner = (
        turbulent_Petukhov_Kirillov_Popov(reynolds, viscosity * capacity / conductivity, friction) * conductivity / bore
    )
    bearable = Bearable(math.inf, 873.15, math.inf)
    found = crown(bank, MATERIALS["316H"], bearable, flux_w_m2, fluid_k, bank.coupling_w_m2k(43, fluid_k), air)

    net = 0.95 * 700e3 - 0.87 * 5.670374e-8 * (found.wall_k[0] ** 4 - AIR_K**4) - 10 * (found.wall_k[0] - AIR_K)
    assert found.film_k - fluid_k == pytest.approx(net * 0.021 / bore / inner, rel=0.03)
    assert found.wall_k - found.film_k == pytest.approx(net * 0.021 * math.log(0.021 / bore) / 40, rel=0.01)
    assert found.stress_pa == pytest.approx(154e9 * 20.65e-6 * net * 0.0012 / (2 * 0.69 * 20), rel=0.015)
    speed = 43 / 32 / density / (math.pi / 4 * bore**2)
    by_hand = density * speed**2 / 2 * (friction * 6.2 / bore + 1.5)
    assert pressure_drop_pa(bank, 43, fluid_k, 6.2, 1.5) == pytest.approx(by_hand, rel=2e-3)

    at_limit = crown(bank, None, bearable, found.allowable_w_m2, fluid_k, bank.coupling_w_m2k(43, fluid_k), air)
    assert at_limit.film_k == pytest.approx(873.15, abs=0.1)


def test_paths_run_as_the_plant_file_says(solar_two):
    layout = Layout.of(solar_two)
    assert layout.panel[0, ::24].tolist() == [12, 11, 10, 9, 8, 7, 19, 20, 21, 22, 23, 24]
    assert np.sign(np.diff(layout.y_m[1, :48])).tolist() == [1] * 23 + [0] + [-1] * 23
    cells = np.random.default_rng(0).random(layout.order.shape)
    assert layout.in_cells(layout.as_maps(cells)).max(axis=-1) == pytest.approx(cells)


def point(plant, t_out_k, time=np.nan):
    given = {"flow_kg_s": 5, "t_in_k": INLET_K, "t_out_k": t_out_k, "flux_w_m2": 4e5, "ambient_k": AIR_K, "wind_m_s": 0}
    arrays = {key: np.array([float(value)]) for key, value in given.items()}
    return stated(plant, **arrays, wall_moments=np.ones((1, 4)), time=time)


def test_the_tube_model_supplies_a_load_slope_where_none_is_stated(plant):
    unstated = changed(plant, power_on={"load_slopes": []})
    slope, slope_u, full_flux_w_m2 = np.ravel(load_slope(unstated, point(plant, 613.15)))
    # The one-dimensional model gives 0.24. The field sees more of the hot crown, by at most pi / 2.
    assert 0.24 < slope < 0.24 * math.pi / 2
    assert (slope_u, full_flux_w_m2) == pytest.approx((0.3 * slope, 600e3))
    assert np.isnan(load_slope(unstated, point(plant, INLET_K - 1))).all()
    assert ("tube model (Rod" in slope_origin(unstated), "plant file" in slope_origin(plant)) == (True, True)
    assert slope_origin(changed(unstated, tubes=None)) is None


def test_the_modelled_slope_follows_the_coatings_records(plant):
    unstated = changed(plant, power_on={"load_slopes": []})
    recorded = changed(
        unstated, calibrations=[{"instrument": "emittance", "valid_from": to_datetime(T0), "value": 0.4}]
    )
    old, before, after, restated = (
        load_slope(each, point(plant, 613.15, float(time)))[0][0]
        for each, time in (
            (unstated, T0),
            (recorded, T0 - 1),
            (recorded, T0),
            (changed(unstated, receiver={"emittance": 0.4}), T0),
        )
    )
    assert old == before > after == restated
