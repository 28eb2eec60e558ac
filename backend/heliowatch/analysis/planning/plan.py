"""Makes the plan for a test."""

from dataclasses import dataclass

import numpy as np

from heliowatch.analysis.evaluation import Budget
from heliowatch.analysis.kpis import METHODS
from heliowatch.analysis.pairing import find_pairs
from heliowatch.analysis.planning import instruments, notes, placement, temperatures
from heliowatch.analysis.planning.flux_range import FluxRange, breaches, find_range
from heliowatch.analysis.planning.operation import Conditions, Operation, operate
from heliowatch.analysis.planning.prediction import expected_means, power_on_u_w, predict
from heliowatch.analysis.planning.request import Request
from heliowatch.analysis.planning.what_if import what_if
from heliowatch.arrays import Bools
from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

RANKED = tuple(f"{result}_{method}" for method in METHODS for result in ("efficiency", "loss"))


@dataclass(frozen=True)
class Plan:
    """Levels are in rising order of flux. `plant` has the uncertainties of the what-if, if there is one.

    `placed_u_w` is what the instruments give the power-on loss on these levels, and `even_u_w` on as many levels
    spread evenly over the range. `as_stated` ranks the same levels with the plant file's own uncertainties.
    """

    plant: Plant
    conditions: Conditions
    within: FluxRange
    levels: Operation
    pairs: Bools
    budgets: list[dict[str, Budget]]
    placed_u_w: float | None
    even_u_w: float | None
    rankings: dict[str, instruments.Ranking | None]
    as_stated: dict[str, instruments.Ranking | None]
    cautions: list[str]
    assumptions: list[str]


def make_plan(stated: Plant, request: Request) -> Plan:
    conditions = request.conditions(stated)
    plant = what_if(stated, request.uncertainty, request.time)
    within = temperatures.forbidden(plant, conditions) or find_range(plant, conditions)
    if isinstance(within, str):
        raise HeliowatchError(
            f"{temperatures.describe(conditions)} cannot be run: {within}. "
            f"{temperatures.what_would_work(plant, conditions)}"
        )
    if request.flux_w_m2 is None:
        levels = within.operation[
            placement.place(plant, conditions, within, _count(plant, conditions, within, request))
        ]
    else:
        levels = operate(plant, conditions, np.sort(request.flux_w_m2))
        _check_levels(plant, conditions, within, levels)
    means = expected_means(plant, conditions, levels)
    even = expected_means(plant, conditions, within.operation[placement.evenly(within, len(means))])
    budgets = predict(plant, conditions, levels)
    rankings = _rank(budgets)
    return Plan(
        plant=plant,
        conditions=conditions,
        within=within,
        levels=levels,
        pairs=find_pairs(plant, means) & bool(plant.tags_for(Role.FLUX)),
        budgets=budgets,
        placed_u_w=power_on_u_w(plant, means),
        even_u_w=power_on_u_w(plant, even),
        rankings=rankings,
        as_stated=_rank(predict(stated, conditions, levels)) if request.uncertainty else rankings,
        cautions=notes.cautions(plant, conditions, within, levels),
        assumptions=notes.assumptions(plant, conditions),
    )


def _count(plant: Plant, conditions: Conditions, within: FluxRange, request: Request) -> int:
    """The default number gives way to a narrow range; one that was asked for does not."""
    most = placement.most_levels(plant, within)
    if request.levels is None or request.levels <= most:
        return min(request.count, most)
    sentence = (
        f"The flux can run {within}. Levels must be {placement.apart_percent(plant):g} % apart to count as different "
        f"loads, so ask for at most {most}, not {request.levels}."
    )
    raise HeliowatchError(" ".join(filter(None, [sentence, notes.no_room_for_a_pair(plant, conditions, within)])))


def _rank(budgets: list[dict[str, Budget]]) -> dict[str, instruments.Ranking | None]:
    return {name: instruments.rank([level[name] for level in budgets]) for name in RANKED}


def _check_levels(plant: Plant, conditions: Conditions, within: FluxRange, levels: Operation) -> None:
    for limit, where in breaches(plant, levels).items():
        if where.any():
            raise HeliowatchError(
                f"A level of {levels.flux_w_m2[where][0] / 1e3:g} kW/m² does not meet {limit.label}. "
                f"At {temperatures.describe(conditions)} the flux can run {within}."
            )
