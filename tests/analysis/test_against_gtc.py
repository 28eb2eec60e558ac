"""The whole measurement model, written again value by value and pixel by pixel in GTC."""

import itertools

import numpy as np
import pytest
from GTC import ureal

from heliowatch.analysis.finished import analyse_levels, level_budgets, search
from tests.support.recordings import T0, as_recording, changed, plateaus
from tests.support.references import COLD

PIXELS_C = np.random.default_rng(3).uniform(330, 450, (6, 4))


def in_gtc(rows, level):
    def relative(u):
        return ureal(1, u)

    flow_gain, cp_gain, t_in, t_out = relative(0.03), relative(0.02), ureal(290, 2), ureal(340, 2)
    absorptance, offset = 0.93 * relative(0.02), ureal(0, 0.5)
    powers, fluxes = [], []
    for row in rows:
        rise = (1443 + 0.172 * (t_in + t_out) / 2) * (t_out - t_in + ureal(0, 0.1))
        powers.append(row.flow_kg_s * flow_gain * relative(0.005) * cp_gain * rise)
        fluxes.append(row.flux_kw_m2 * relative(0.006 / 2**0.5) + offset)
    pairs = [(h, lo) for h, lo in itertools.permutations(range(len(rows)), 2) if fluxes[h].x >= 1.5 * fluxes[lo].x]
    ratios = [fluxes[h] / fluxes[lo] for h, lo in pairs]
    excess = sum(powers[h] - ratio * powers[lo] for (h, lo), ratio in zip(pairs, ratios, strict=True))
    intercept, power, slope = excess / (sum(ratios) - len(pairs)), powers[level], ureal(0.24, 0.06)
    corrected = intercept
    for _ in range(12):
        load = (power + corrected) / absorptance / (600e3 * 0.5888 * 2.2)
        corrected = intercept / (1 - slope) * (1 - slope + slope * load)
    published = intercept + ureal(0, corrected.x - intercept.x)

    camera, ambient, emittance, h = ureal(273.15, 20), ureal(283.15, 2), 0.8 * relative(0.02), 8.5 * relative(1)
    pixel_area = 0.5888 * 2.2 * relative(0.02) / PIXELS_C.size
    walls = [camera + float(pixel) for pixel in PIXELS_C.ravel()]
    radiative = sum(emittance * 5.670374419e-8 * (wall**4 - ambient**4) * pixel_area for wall in walls)
    convective = sum(h * (wall - ambient) * pixel_area for wall in walls)
    losses = {"power_on": published, "power_on_corrected": corrected, "semi_analytical": radiative + convective}
    return {
        "thermal_power": power,
        "loss_radiative": radiative,
        "loss_convective": convective,
        "loss_difference": radiative + convective - published,
        **{f"loss_{method}": loss for method, loss in losses.items()},
        **{f"efficiency_{method}": absorptance * power / (power + loss) for method, loss in losses.items()},
    }


@pytest.fixture(scope="module")
def analysed(plant):
    plant = changed(plant, receiver={"fixed_convection_w_m2k": 8.5})
    time, columns = plateaus(COLD)
    recording = as_recording(plant, time, columns, dict.fromkeys(time[::30], PIXELS_C))
    return plant, search(plant, recording, T0, int(time[-1]))[0]


@pytest.mark.parametrize("level", range(len(COLD)))
def test_every_kpi_and_its_uncertainty(analysed, level):
    ours, expected = analyse_levels(*analysed)[level].kpis, in_gtc(COLD, level)
    assert ours.keys() == expected.keys()
    for name, number in expected.items():
        assert ours[name].value == pytest.approx(number.x, rel=1e-9), name
        assert ours[name].u == pytest.approx(number.u, rel=1e-5), name


def test_budgets_are_ranked_and_add_up(analysed):
    budgets = level_budgets(*analysed, 2)
    for budget in budgets.values():
        sizes = [line.u for line in budget.contributions]
        assert sizes == sorted(sizes, reverse=True)
        assert np.linalg.norm(sizes) == pytest.approx(budget.reading.u)
    power_on = budgets["efficiency_power_on"]
    assert (power_on.contributions[0].source.name, power_on.contributions[0].source_u) == ("absorptance", 0.02)
    assert "flow" not in [line.source.name for line in power_on.contributions]  # its gain cancels
    assert power_on.u_independent > 2 * power_on.reading.u
