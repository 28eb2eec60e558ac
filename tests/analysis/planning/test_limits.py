import re

import numpy as np
import pytest
from pydantic import ValidationError

from heliowatch.analysis.planning.plan import make_plan
from heliowatch.analysis.planning.request import Request
from heliowatch.errors import HeliowatchError
from tests.support.recordings import changed
from tests.support.references import COLD, HOT


def flux_where(rows, column, value):
    return np.interp(value, [getattr(row, column) for row in rows], [row.flux_kw_m2 for row in rows])


@pytest.mark.parametrize(
    ("rows", "limits", "end", "key", "flux", "within"),
    [  # The table's temperatures are rounded to 1 K, which is worth 12 kW/m2 of wall and 50 of film.
        (COLD, {}, "below", "min_flow_kg_s", flux_where(COLD, "flow_kg_s", 3.2), 1),
        (COLD, {}, "above", "max_mean_flux_kw_m2", 600, 0),
        (COLD, {"min_mean_flux_kw_m2": 250.5}, "below", "min_mean_flux_kw_m2", 251, 0),
        (COLD, {"max_flow_kg_s": 7}, "above", "max_flow_kg_s", flux_where(COLD, "flow_kg_s", 7), 1),
        (COLD, {"max_wall_c": 415}, "above", "max_wall_c", 420, 12),
        (HOT, {"max_film_c": 618}, "above", "max_film_c", 350, 50),
    ],
)
def test_the_limit_that_binds(paper, plan_for, rows, limits, end, key, flux, within):
    found = plan_for(changed(paper, limits=limits), rows[0].t_in_c, rows[0].t_out_c, levels=2).within
    assert getattr(found, end).key == f"limits.{key}"
    assert (found.lowest_w_m2 if end == "below" else found.highest_w_m2) / 1e3 == pytest.approx(flux, abs=within)


def test_loose_limits_end_where_the_model_or_the_analysis_does(paper, plan_for):
    loose = changed(paper, limits={"min_flow_kg_s": 0.01, "min_mean_flux_kw_m2": 0})
    assert plan_for(loose).within.below.key == "averaging.min_flux_kw_m2"
    plan = plan_for(loose, 290, 450)
    assert plan.within.below.key == "turbulent_flow"
    # Re = 3000 in each of two tubes of 32.8 mm, with 3.5 mPa s at the inlet.
    assert plan.levels.flow_kg_s[0] == pytest.approx(2 * 3000 * np.pi * 0.0328 * 3.5e-3 / 4, rel=0.01)


def test_a_peak_lowers_the_top_of_the_range(paper, plan_for):
    uniform, peaked = (plan_for(paper, 550, 585, peak_to_mean=ratio, levels=3) for ratio in (1, 1.3))
    assert peaked.within.above.key == "limits.max_film_c"
    assert peaked.within.highest_w_m2 < uniform.within.highest_w_m2
    assert peaked.levels.flow_kg_s[0] == uniform.levels.flow_kg_s[0]
    assert "A real spot reaches it sooner" in plan_for(paper, 550, 590).cautions[0]


def test_parallel_paths_share_the_flow(paper, plan_for):
    paths, tubes = (
        plan_for(changed(paper, tubes=layout)).levels
        for layout in ({"parallel_paths": 2}, {"panels": 4, "tubes_per_panel": 4})
    )
    assert paths.max_film_k == pytest.approx(tubes.max_film_k)
    assert paths.max_film_k[-1] > plan_for(paper).levels.max_film_k[-1] + 20


@pytest.mark.parametrize(
    ("t_in_c", "t_out_c", "limits", "cause"),
    [
        (290, 565, {}, "meets the minimum flow of 3.2 kg/s"),
        (290, 295, {}, "meets the maximum flow of 12.8 kg/s"),
        (550, 600, {}, "meets the film limit of 620 °C"),
        (290, 340, {"max_wall_c": 395}, r"minimum flow of 3.2 kg/s needs at least 211 kW/m², but the wall limit"),
        (280, 340, {}, "inlet is below the minimum fluid temperature of 290 °C"),
        (560, 610, {}, "outlet is above the maximum fluid temperature of 600 °C"),
        (580, 605, {"max_fluid_c": 650}, "known only from 260 to 600 °C"),
        (340, 290, {}, "at least 1 K above the inlet"),
    ],
)
def test_a_refusal_names_the_limit_and_what_it_offers_works(paper, plan_for, t_in_c, t_out_c, limits, cause):
    plant = changed(paper, limits=limits)
    with pytest.raises(HeliowatchError, match=cause) as refused:
        plan_for(plant, t_in_c, t_out_c)
    offers = re.findall(r"(\d+) → (\d+) °C \((\d+) to (\d+) kW/m²\)", str(refused.value))
    assert offers
    for inlet, outlet, low, high in (map(int, offer) for offer in offers):
        plan = plan_for(plant, inlet, outlet, levels=2)
        assert plan.levels.flux_w_m2.tolist() == [low * 1e3, high * 1e3]
        assert plan.budgets[0]["efficiency_power_on"].reading.value


def test_a_range_too_narrow_for_a_pair_still_gets_the_other_method(paper, plan_for):
    plan = plan_for(paper, 290, 410)
    assert len(plan.budgets) == 3
    assert plan.rankings["efficiency_power_on"] is None
    assert plan.rankings["efficiency_semi_analytical"]
    assert "a power-on pair needs 1.5. What would work: 290 → 380 °C" in plan.cautions[0]
    with pytest.raises(HeliowatchError, match=r"ask for at most 3, not 6\..* What would work"):
        plan_for(paper, 290, 410, levels=6)


def test_a_level_of_ones_own_is_held_to_the_limits(paper, plan_for):
    with pytest.raises(HeliowatchError, match=r"210 kW/m² does not meet the minimum flow of 3\.2 kg/s.* from 211"):
        plan_for(paper, flux_w_m2=(600e3, 210e3))
    assert "only 1.52 times the lowest" in plan_for(paper, flux_w_m2=(380e3, 250e3)).cautions[0]


def test_the_default_outlet_leaves_the_widest_range(paper, plan_for):
    plan = make_plan(paper, Request(ambient_c=10))
    t_out_c = plan.conditions.t_out_k - 273.15
    assert plan.conditions.t_in_k == 290 + 273.15
    assert all(plan_for(paper, 290, t_out_c + step).within.ratio < plan.within.ratio for step in (-10, 10))


@pytest.mark.parametrize(
    ("tables", "sentence"),
    [
        ({"tubes": None, "limits": None}, r"Add \[tubes\] and \[limits\] to the plant file of hpms2"),
        ({"limits": None}, r"Add \[limits\] to"),
        ({"tubes": {"tubes_per_panel": 16}}, r"128 tubes are 4.71 m wide together, but the receiver's face is 0.589"),
        ({"limits": {"max_film_c": 200}}, "No other temperatures were found"),
    ],
)
def test_a_plant_that_cannot_be_planned_for(paper, tables, sentence):
    with pytest.raises(HeliowatchError, match=sentence):
        make_plan(changed(paper, **tables), Request())


@pytest.mark.parametrize(
    ("tables", "sentence"),
    [
        ({"tubes": {"wall_thickness_m": 2}}, "wall_thickness_m below 0.0184"),
        ({"tubes": {"parallel_paths": 3}}, "share the 8 panels evenly"),
        ({"limits": {"min_flow_kg_s": 20}}, "min_flow_kg_s below max_flow_kg_s"),
    ],
)
def test_mistakes_in_the_two_tables(plant, tables, sentence):
    with pytest.raises(ValidationError, match=sentence):
        changed(plant, **tables)
