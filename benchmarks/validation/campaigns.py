"""One simulated test campaign on HPMS-II, put through the analysis of a finished test and set against the truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from benchmarks.validation.references import COLD, HOT, HPMS2_AIR_C
from heliowatch.analysis.finished import analyse_levels, search
from heliowatch.analysis.frames import reduce_frame
from heliowatch.analysis.kpis import methods_agree
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.arrays import Floats, floats
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.loading import load_example
from heliowatch.plant.schema import Plant
from heliowatch_simulators.history import History, record
from heliowatch_simulators.optics import CENTRED, FluxShape
from heliowatch_simulators.scenarios import RATED_DNI_W_M2, Conditions, Programme, haze
from heliowatch_simulators.simulation import Simulation

START = 1_782_036_000
# The ramp, a minute to settle, and the plant file's steadiness period.
LEVEL_S = 270
_SAMPLE_PERIOD_S, _FRAME_PERIOD_S = 5, 40
# The paper's lowest levels lie right at the least flow. With a duller coating they could not reach their outlet.
_FREE_PUMP_KG_S = 1.0

CASES = {
    f"{rows[0].t_in_c}-{rows[0].t_out_c} °C": Programme(
        rows[0].t_in_c, rows[0].t_out_c, tuple(row.flux_kw_m2 for row in rows), LEVEL_S
    )
    for rows in (COLD, HOT)
}
METHODS = ("power_on", "power_on_corrected", "semi_analytical")
# The published power-on efficiency again, with the band that it has if no error is shared between levels.
INDEPENDENT = "efficiency_power_on_independent"
MEASURES = (*(f"{what}_{method}" for what in ("efficiency", "loss") for method in METHODS), INDEPENDENT)


@dataclass(frozen=True)
class Flaw:
    """A way in which a campaign departs from what its plant file states.

    `readings` falsifies what was recorded, and `stated` the plant file that the analysis is given. `aim` gives the
    flux's shape at each level, from 0 at the first to 1 at the last.
    """

    name: str
    readings: Callable[[History, np.random.Generator], History] = lambda recorded, rng: recorded
    stated: Callable[[Plant], Plant] = lambda plant: plant
    aim: Callable[[float], FluxShape] | None = None
    pump_limited: bool = False


NO_FLAW = Flaw("Nothing")


@dataclass(frozen=True)
class Outcome:
    """Arrays end in an axis of the programme's levels. Where there is no result, the error and its U95 are NaN.

    `disagree` is 1 where Heliowatch says that the two methods do not agree.
    """

    errors: dict[str, Floats]
    u95: dict[str, Floats]
    disagree: Floats

    @classmethod
    def stack(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        return cls(
            {name: floats([each.errors[name] for each in outcomes]) for name in MEASURES},
            {name: floats([each.u95[name] for each in outcomes]) for name in MEASURES},
            floats([each.disagree for each in outcomes]),
        )


@cache
def example() -> Plant:
    return load_example("hpms2")


def restated(plant: Plant, table: str, **keys: Any) -> Plant:
    return plant.model_copy(update={table: getattr(plant, table).model_copy(update=keys)})


def run_campaign(programme: Programme, seed: int, flaws: Sequence[Flaw] = (NO_FLAW,)) -> list[Outcome]:
    """The seed draws the errors. Flaws that leave the receiver as it is share one simulation."""
    simulated = cache(lambda aim, pump_limited: _simulate(programme, seed, aim, pump_limited))
    return [
        _analyse(
            flaw.stated(example()),
            flaw.readings(simulated(flaw.aim, flaw.pump_limited), np.random.default_rng([seed, 1])),
            len(programme.fluxes_kw_m2),
        )
        for flaw in flaws
    ]


def _simulate(programme: Programme, seed: int, aim: Callable[[float], FluxShape] | None, pump_limited: bool) -> History:
    def scenario(time: float) -> Conditions:
        # The receiver warms up at the first level.
        elapsed_s = float(min(max(time - START, programme.ramp_s), programme.round_s - 1))
        return programme.conditions(elapsed_s, RATED_DNI_W_M2 * haze(time), HPMS2_AIR_C, 0.0)

    plant = example() if pump_limited else restated(example(), "limits", min_flow_kg_s=_FREE_PUMP_KG_S)
    simulation, count = Simulation(plant, scenario, START, seed=seed), len(programme.fluxes_kw_m2)
    parts = []
    for level in range(count):
        simulation.aim(aim(level / (count - 1)) if aim else CENTRED)
        parts.append(record(simulation, START + (level + 1) * LEVEL_S, _SAMPLE_PERIOD_S, _FRAME_PERIOD_S))
    return replace(
        parts[0],
        time=np.concatenate([part.time for part in parts]),
        tags={name: np.concatenate([part.tags[name] for part in parts]) for name in parts[0].tags},
        views={name: {t: p for part in parts for t, p in part.views[name].items()} for name in parts[0].views},
        truth=[truth for part in parts for truth in part.truth],
    )


def _recording(plant: Plant, recorded: History) -> Recording:
    assert plant.camera is not None
    frames = [reduce_frame(plant.camera, time, pixels) for time, pixels in recorded.frames.items()]
    time, moments, seen = (floats([getattr(frame, name) for frame in frames]) for name in ("time", "moments", "seen"))
    tags = {name: Series.of(recorded.time, values) for name, values in recorded.tags.items()}
    return Recording(tags, FrameSeries(time, moments, seen))


def _analyse(plant: Plant, recorded: History, count: int) -> Outcome:
    """The analysis is told nothing of the programme. The truth is taken over the seconds that it chose for a level."""
    levels, _ = search(plant, _recording(plant, recorded), int(recorded.time[0]), int(recorded.time[-1]))
    errors, u95 = ({name: np.full(count, np.nan) for name in MEASURES} for _ in range(2))
    disagree = np.zeros(count)
    powers_w = floats([(truth.incident_w, truth.delivered_w, truth.loss_w) for truth in recorded.truth])
    for level in analyse_levels(plant, levels):
        number = ((level.start + level.end) // 2 - START) // LEVEL_S
        incident_w, delivered_w, loss_w = powers_w[(recorded.time >= level.start) & (recorded.time <= level.end)].mean(
            0
        )
        independent = replace(level.kpis["efficiency_power_on"], u=level.u_independent["efficiency_power_on"])
        for name in MEASURES:
            reading = independent if name == INDEPENDENT else level.kpis[name]
            if reading.value is not None and reading.u is not None:
                errors[name][number] = reading.value - (loss_w if name.startswith("loss") else delivered_w / incident_w)
                u95[name][number] = COVERAGE_FACTOR * reading.u
        disagree[number] = methods_agree(level.kpis["loss_difference"]) is False
    return Outcome(errors, u95, disagree)
