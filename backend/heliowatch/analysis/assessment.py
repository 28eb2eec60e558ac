"""A test's findings, less what was excluded, taken through both methods."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliowatch.analysis.alignment import aligned
from heliowatch.analysis.evaluation import Batch
from heliowatch.analysis.exclusions import Exclusion
from heliowatch.analysis.finished import Arrangement, LevelResult, arrange, notes_on, results_of
from heliowatch.analysis.kpis import METHODS
from heliowatch.analysis.measurement import model_for
from heliowatch.analysis.pairing import Pairing
from heliowatch.analysis.survey import MOST_LEVELS, MOST_RUNS, Findings
from heliowatch.arrays import Ints, Texts
from heliowatch.errors import HeliowatchError
from heliowatch.physics.power_on import continuous_loss_w
from heliowatch.physics.uncertainty import Contribution, Model, propagate
from heliowatch.plant.schema import Plant

RESULTS = tuple(f"{quantity}_{method}" for quantity in ("efficiency", "loss") for method in METHODS)


def budgeted(plant: Plant) -> tuple[str, ...]:
    """The results that a test gives budgets for, and checks by Monte Carlo."""
    return ("thermal_power", "efficiency") if plant.field else RESULTS


@dataclass(frozen=True)
class Pair:
    """Levels count from 1. `loss_w` is what this pair would give by itself."""

    high: int
    low: int
    ratio: float
    loss_w: float
    excluded: str | None


@dataclass(frozen=True)
class Effect:
    """The numbers of the levels that an exclusion bears on. With none, it has lapsed."""

    exclusion: Exclusion
    levels: list[int]


@dataclass(frozen=True)
class Assessment:
    """`levels` and `excluded`, which holds the reasons, follow the findings' levels."""

    findings: Findings
    arranged: Arrangement | None
    levels: list[LevelResult]
    excluded: list[str | None]
    pairs: list[Pair]
    effects: list[Effect]


def assess(findings: Findings, exclusions: Sequence[Exclusion]) -> Assessment:
    plant, levels = findings.plant, findings.levels
    most, noun = (MOST_RUNS, "runs") if plant.field else (MOST_LEVELS, "levels")
    if len(levels) > most:
        raise HeliowatchError(f"The range holds {len(levels)} {noun}, and a test at most {most}. Shorten it.")
    if not levels:
        return Assessment(findings, None, [], [], [], [Effect(exclusion, []) for exclusion in exclusions])
    excluded = np.full(len(levels), None, dtype=object)
    barred = np.full((len(levels), len(levels)), None, dtype=object)
    for exclusion in exclusions:
        excluded[exclusion.levels(levels)] = exclusion.reason
        barred[exclusion.pairs(levels)] = exclusion.reason
    arranged = arrange(plant, levels, excluded.astype(bool), barred.astype(bool))
    results = results_of(plant, arranged)

    # A pair's exclusion has not lapsed just because one of its levels is now excluded too.
    possible = arranged.pairs | arrange(plant, levels).pairs
    effects = []
    for exclusion in exclusions:
        pairs = exclusion.pairs(levels) & possible
        touched = exclusion.levels(levels) | pairs.any(axis=0) | pairs.any(axis=1)
        effects.append(Effect(exclusion, (np.flatnonzero(touched) + 1).tolist()))

    formed = [pair for batch in arranged.batches for pair in _pairs(plant, arranged, batch.index, barred)]
    findings = replace(findings, notes=findings.notes + notes_on(plant, results))
    return Assessment(findings, arranged, results, excluded.tolist(), formed, effects)


def _pairs(plant: Plant, arranged: Arrangement, index: Ints, barred: Texts) -> Iterator[Pair]:
    """Those of one group, whose levels are restated for the same sensors as the method itself takes them."""
    means, fluid = aligned(arranged.points.averages[index]), plant.loop.properties
    power_w = means.flow_kg_s * fluid.rise_j_kg(means.t_in_k, means.t_out_k)
    first_is_high = np.array([[False, True], [False, False]])
    for both in np.argwhere(arranged.pairs[np.ix_(index, index)]):
        (high, low), flux_w_m2 = index[both].tolist(), means.flux_w_m2[both]
        loss_w = continuous_loss_w(power_w[both], flux_w_m2, first_is_high)[0]
        yield Pair(high + 1, low + 1, float(flux_w_m2[0] / flux_w_m2[1]), float(loss_w), barred[high, low])


def incident_flux_w_m2(plant: Plant, level: LevelResult, method: str) -> float | None:
    """(P + L) / a over the area, which is P over the efficiency. The radiometers see only the aperture's edges."""
    if plant.field:
        return None
    power_w, efficiency = level.kpis["thermal_power"].value, level.kpis[f"efficiency_{method}"].value
    return power_w / efficiency / plant.receiver.area_m2 if power_w and efficiency else None


def model_of(plant: Plant, arranged: Arrangement, batch: Batch, index: Ints, *, independent: bool = False) -> Model:
    pairing = batch.pairing if isinstance(batch.pairing, Pairing) else None
    return model_for(plant, arranged.points.averages[index], pairing, independent=independent)


def contributions(assessment: Assessment, *, independent: bool) -> list[dict[str, list[Contribution]]]:
    """For each level, the ranked budget of each of the `budgeted` results that it has."""
    found: list[dict[str, list[Contribution]]] = [{} for _ in assessment.levels]
    arranged = assessment.arranged
    for batch in arranged.batches if arranged else ():
        assert arranged is not None
        with np.errstate(divide="ignore", invalid="ignore"):  # only in results that are withheld
            model = model_of(assessment.findings.plant, arranged, batch, batch.index, independent=independent)
            estimates = propagate(model)
        for point, index in enumerate(batch.index.tolist()):
            kpis = assessment.levels[index].kpis
            names = [name for name in budgeted(assessment.findings.plant) if kpis[name].value is not None]
            found[index] = {name: estimates[name].budget(point) for name in names}
    return found
