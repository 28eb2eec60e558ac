import math

import numpy as np
import pytest

from heliowatch.physics.tube_loads import MATERIALS
from heliowatch.physics.tube_section import cross_section, view_factors

FINE = tuple(np.linspace(0, 180, 61))


@pytest.mark.parametrize("pitch", [1.0, 1.05, 1.4])
def test_view_factors_close_and_are_reciprocal(pitch):
    lengths, factors = view_factors(pitch)
    assert factors.min() > -1e-12
    assert factors.sum(axis=1) == pytest.approx(1)
    assert lengths[:, None] * factors == pytest.approx((lengths[:, None] * factors).T)


@pytest.mark.parametrize("pitch", [1.05, 1.4, 2.0])
def test_view_factors_against_hottels_formulas(pitch):
    lengths, factors = view_factors(pitch, FINE)
    ratio, count = 1 / pitch, len(FINE) - 1
    plane_to_row = 1 - math.sqrt(1 - ratio**2) + ratio * math.atan(math.sqrt(pitch**2 - 1))
    assert 2 * factors[-1, :count].sum() == pytest.approx(plane_to_row, rel=5e-4)
    tube_to_tube = (math.sqrt(pitch**2 - 1) + math.asin(ratio) - pitch) / math.pi
    shared = (lengths[:count, None] * factors[:count, count + 1 : -1]).sum()
    assert shared / math.pi == pytest.approx(tube_to_tube, rel=1e-3)


def test_an_isothermal_row_before_a_refractory_wall_emits_as_hottel_found():
    """The grey-plane emittance of a tube row with a re-radiating back: 1 / (1 / F_bar + (B / pi d) (1 / e - 1))."""
    pitch, emittance = 1.4, 0.87
    direct = 1 - math.sqrt(1 - pitch**-2) + math.atan(math.sqrt(pitch**2 - 1)) / pitch
    with_wall = direct * (2 - direct)
    assert -cross_section(pitch, 1.0, FINE).exchange.sum() == pytest.approx(with_wall, rel=1e-3)
    # His formula takes one radiosity all round, which overstates the rear's share a little.
    lumped = 1 / (1 / with_wall + pitch / math.pi * (1 / emittance - 1))
    assert emittance < -cross_section(pitch, emittance, FINE).exchange.sum() < lumped


def test_the_crown_takes_the_whole_flux_and_touching_tubes_let_none_through():
    section = cross_section(1.0, 0.87)
    assert section.sunlit[0] / section.surface[0] == pytest.approx(1, abs=1e-3)
    assert (section.sunlit.sum(), section.sunlit[-1]) == pytest.approx((1, 0), abs=1e-6)


def test_stress_for_each_kelvin_and_the_end_of_the_table():
    found = MATERIALS["316H"].stress_pa_k(np.array([773.15, 873.15, 1073.15]))
    assert found[:2] == pytest.approx([160e9 * 20.2e-6 / 1.38, 150e9 * 20.95e-6 / 1.38])
    assert np.isnan(found[2])
